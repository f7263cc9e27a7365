"""Campaigns made from each model, by summing along the channel, and the fits across them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from compare import approx
from scipy import constants

import fetnoise
from fetnoise.data import (
    Budget,
    DeviceResult,
    Estimate,
    PointResult,
    Settings,
    flag_code,
    process_rows,
)
from fetnoise.extraction import Fitted, digest_devices, digest_points, join_results
from fetnoise.extraction._stats._random_effects import Observed, regress
from fetnoise.physics import N_PROCESS, ChargeSheet, flicker_noise, slice_channel

N, PHI_T, OXIDE_NM = 1.4, constants.k * 300 / constants.e, 10.0
CAPACITANCE = 3.9 * constants.epsilon_0 / (OXIDE_NM * 1e-9)
FLAT_BAND, OMEGA, ALPHA, TRAPS, EXCESS = 5e-10, 2.0, 2e-6, 3e16, 1.2
AREAS = (16, 32, 64, 128, 128, 256, 512, 1024)
WIDE = np.geomspace(0.03, 100, 6)


def channel(inversion):
    """I_D/g_m, and the mean of Q_i/C'ox, from I_D·dx ∝ (2q + 1)·dq in saturation."""
    source = np.roots([1, 1, -inversion]).max()
    charge = source * (np.arange(200) + 0.5) / 200
    mean = np.average(charge, weights=2 * charge + 1)
    return N * PHI_T * inversion / source, 2 * N * PHI_T * mean


def number(area, inversion):
    return FLAT_BAND * (1 + OMEGA * channel(inversion)[0]) ** 2


def hooge(area, inversion):
    id_over_gm, charge_v = channel(inversion)
    return ALPHA * constants.e / (charge_v * CAPACITANCE) * id_over_gm**2 * 1e12


def law(area, inversion):
    return FLAT_BAND * area**-0.2 * inversion**0.1


def campaign(model, seed=0, areas=AREAS, levels=lambda area: WIDE, scatter=0.2, oxide=OXIDE_NM):
    """3 % for each point, 2 % that all share, and for each device 1 % in n and 4 % in IC."""
    rng = np.random.default_rng(seed)

    def off(sigma):
        return float(np.exp(rng.normal(0, sigma)))

    def measured(value, sigma):
        return Estimate(value, value * sigma)

    gain, budget, whole = off(0.02), Budget(averaging=0.03, gain=0.02), np.hypot(0.03, 0.02)
    devices, points = [], []
    for row, area in enumerate(areas):
        own, specific = off(scatter), off(0.04)
        devices.append(
            DeviceResult(
                device=str(row),
                polarity="n",
                width_um=area / 4,
                length_um=4,
                temperature_k=300,
                oxide_thickness_nm=oxide,
                n=measured(N * off(0.01), 0.01),
            )
        )
        for inversion in levels(area):
            id_over_gm, charge_v = channel(inversion)
            # 4kT·µ·Q/L² over 4kT·g_m, with I_D = 2n·β·φt²·IC.
            thermal = charge_v * id_over_gm / (2 * N * PHI_T**2 * inversion)
            error = own * gain * off(0.03)
            points.append(
                PointResult(
                    device=str(row),
                    device_row=row,
                    point_row=len(points),
                    drain_current_a=1e-6,
                    transconductance_s=measured(1e-6 / id_over_gm, 0.0),
                    inversion_coefficient=measured(inversion * specific, 0.04),
                    nf_v2um2=measured(model(area, inversion) * error, whole),
                    trap_density_per_ev_cm3=oxide and measured(TRAPS * error, whole),
                    thermal_factor=measured(EXCESS * thermal * gain * off(0.03), whole),
                    flicker_budget=budget,
                    white_budget=budget,
                )
            )
    return devices, points


def trend(devices, points):
    fitted = Fitted(devices, digest_devices(devices), points, digest_points(points))
    (found,) = join_results(fitted, [], Settings()).trends
    return found


def codes(found):
    return set(map(flag_code, found.flags))


THERMAL = dict.fromkeys(("thermal_ratio", "thermal_ratio_weak", "thermal_ratio_strong"), EXCESS)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (number, {"flat_band_v2um2": FLAT_BAND, "omega_per_v": OMEGA} | THERMAL),
        (hooge, {"hooge_alpha": ALPHA, "trap_density_per_ev_cm3": TRAPS}),
        (law, {"area_exponent": -0.2, "inversion_exponent": 0.1}),
    ],
)
def test_errors_cover_and_the_verdict_is_right(model, truth):
    repeats = [trend(*campaign(model, seed)) for seed in range(100)]
    for name, true in truth.items():
        pulls = np.array([((e := getattr(r, name)).value - true) / e.sigma for r in repeats])
        print(name, f"{np.mean(abs(pulls) < 1):.2f} {pulls.mean():.2f} {pulls.std():.2f}")
        # Three standard deviations of a share of 100.
        assert np.mean(abs(pulls) < 1) == approx(0.683, abs=0.14), name
        assert abs(pulls.mean()) < 0.35, name
    assert ("traps_not_favoured" in codes(repeats[0])) == (model is hooge)
    if model is not law:
        assert {each.verdict for each in repeats} == {model.__name__}


@pytest.mark.parametrize("model", [number, hooge])
@pytest.mark.parametrize("centre", [0.02, 2, 200])
def test_a_narrow_range_is_undecided(model, centre):
    for seed in range(5):
        found = trend(*campaign(model, seed, levels=lambda _: centre * np.array([0.9, 1, 1.1])))
        assert (found.verdict, found.omega_per_v, found.inversion_exponent) == (
            "undecided",
            None,
            None,
        )
        assert {"model_undecided", "no_number_fit", "no_inversion_exponent"} <= codes(found)


@pytest.mark.parametrize("model", [number, hooge])
def test_small_scattered_campaigns_never_get_the_wrong_verdict(model):
    rng, verdicts = np.random.default_rng(1), []
    for seed in range(150):
        low, span, count = 10 ** rng.uniform(-2, 2), rng.uniform(0, 3), rng.integers(1, 5)
        found = trend(
            *campaign(
                model,
                seed,
                areas=AREAS[: rng.integers(1, 9)],
                levels=lambda _: low * 10 ** rng.uniform(0, span, count),  # noqa: B023
                scatter=0.5,
            )
        )
        verdicts.append(found.verdict)
    print(model.__name__, "undecided:", verdicts.count("undecided"))
    assert set(verdicts) == {model.__name__, "undecided"}


@pytest.mark.parametrize("gates", [(0.5, 1.5), (0.75, 1.2), (1.0, 3.0)])
def test_the_trapping_integral_is_not_taken_for_hooges_model(gates):
    sheet, gate = ChargeSheet(N_PROCESS, 16, 8), np.linspace(*gates, 8)
    current, gm = sheet.current(gate, 5.0), sheet.transconductance(gate, 5.0)
    nf = 16 * 8 * 1e3 * flicker_noise(slice_channel(sheet, gate, 5.0)) / gm**2
    inversion = current / (2 * N * sheet.beta(5.0) * PHI_T**2)
    table = dict(zip(inversion, nf, strict=True))
    found = trend(*campaign(lambda _, level: table[level], levels=lambda _: inversion))
    assert found.verdict == "number"


def test_an_even_mixture_is_neither():
    found = trend(*campaign(lambda *at: np.sqrt(number(*at) * hooge(*at))))
    assert found.verdict == "undecided"
    assert any("neither model" in flag for flag in found.flags)


def test_area_and_inversion_that_move_together_give_no_exponent():
    found = trend(*campaign(law, levels=lambda area: [100 / area] * 2))
    assert (found.area_exponent, found.inversion_exponent) == (None, None)
    assert {"no_area_exponent", "no_inversion_exponent"} <= codes(found)


@pytest.mark.parametrize("areas", [(64,), (64, 64, 64), (16, 256)])
def test_too_few_areas_give_the_inversion_exponent_alone(areas):
    found = trend(*campaign(law, areas=areas))
    assert found.area_exponent is None
    assert found.inversion_exponent.value == approx(0.1, abs=0.015)


def test_two_devices_at_one_bias_each_give_no_trend():
    found = trend(
        *campaign(number, areas=(64, 65), levels=lambda a: 30.0 ** (a - 64) * np.r_[1, 1.01, 1.02])
    )
    assert (found.omega_per_v, found.inversion_exponent) == (None, None)
    assert found.verdict == "undecided"


def test_without_the_oxide_the_shapes_are_still_compared():
    found = trend(*campaign(hooge, oxide=None))
    assert (found.verdict, found.hooge_alpha, found.trap_density_per_ev_cm3) == (
        "hooge",
        None,
        None,
    )
    assert {"no_hooge_alpha", "no_trap_density"} <= codes(found)


@pytest.mark.parametrize("model", [number, hooge])
def test_the_curves_run_through_the_model(model):
    found = trend(*campaign(model, scatter=0))
    x, y = (getattr(found, f"{model.__name__}_curve{end}") for end in ("_gm_over_id", ""))
    for inversion in WIDE:
        ratio, order = channel(inversion)[0], np.argsort(x)
        drawn = np.exp(np.interp(-np.log(ratio), np.log(x[order]), np.log(y[order])))
        assert drawn == approx(model(1, inversion) / ratio**2, rel=0.1)
    assert found.thermal_curve[[0, -1]] == approx([N / 2, 2 * N / 3], rel=0.04)


def test_untrusted_and_unsaturated_points_are_left_out():
    devices, points = campaign(number)
    found = trend(devices, [*points[:2], *(replace(p, flags=("bias_drifted: x",)) for p in points)])
    assert found.number_points == 2
    assert not any(isinstance(value, Estimate) for value in vars(found).values())
    found = trend([replace(device, drain_voltage_v=0.05) for device in devices], points)
    assert (found.thermal_ratio, found.verdict) == (None, "undecided")
    assert "no_inversion_level" in codes(found)


def test_the_regression_is_generalised_least_squares():
    rng = np.random.default_rng(0)
    device, x, sigma = np.repeat([3.0, 5, 9], 4), rng.normal(size=12), rng.uniform(1, 2, 12)
    # Far less scatter than the errors allow, so that none is added to them.
    y = 1 + 2 * x + rng.normal(0, 0.1, 12)
    fit = regress(Observed(y, np.hypot(sigma, 0.5), device, np.full(12, 0.5), 0.7), x)
    covariance = np.diag(sigma**2) + 0.5**2 + 0.7**2 * (device == device[:, None])
    design = np.column_stack([np.ones(12), x])
    weighted = np.linalg.solve(covariance, design).T
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(weighted @ design))
    np.testing.assert_allclose(fit.coefficients, np.linalg.solve(weighted @ design, weighted @ y))


def imported(manifest, store):
    assert fetnoise.import_files(manifest, store) == []
    fetnoise.extract(store)
    return fetnoise.load(store)


def test_sky130_as_drain_current_and_referred_to_the_gate(field_data, tmp_path, cli):
    folder = field_data / "ngspice-sky130"
    results = imported(folder / "manifest.csv", tmp_path / "sid.h5")
    n = results.trends.set_index("polarity").loc["n"]
    # BSIM4's flicker noise is from traps, and goes as 1/area.
    assert n.verdict == "number"
    assert abs(n.area_exponent) < min(0.1, n.area_exponent_sigma)
    expected = pd.read_csv(folder / "expected.csv").set_index("file")
    weak = expected.loc[["n_16x8_125nA.csv", "n_32x8_125nA.csv"]]
    # In weak inversion the theory is shot noise.
    assert n.thermal_ratio_weak == approx(weak.white.mean() / (2 * constants.e * 125e-9), rel=0.15)
    assert len(results.to_json()["trends"][0]["number_curve"]) > 1
    assert "number fluctuation, not Hooge" in cli("show", tmp_path / "sid.h5").out

    manifest = pd.read_csv(folder / "manifest.csv")
    for file in manifest.file:
        table = pd.read_csv(folder / file, comment="#")
        if file in expected.index:
            table.iloc[:, 1] /= expected.transconductance_s[file] ** 2
            table.columns = ["frequency (Hz)", "Svg (V^2/Hz)"]
        table.to_csv(tmp_path / file, index=False)
    manifest.to_csv(tmp_path / "manifest.csv", index=False)
    referred = imported(tmp_path / "manifest.csv", tmp_path / "svg.h5")
    assert set(referred.points.unit) == {"V^2/Hz"}
    gate = referred.trends.set_index("polarity").loc["n"]
    assert gate.verdict == "number"
    for name in ("thermal_ratio", "flat_band_v2um2", "hooge_level_v_um2"):
        assert gate[name] == approx(n[name], rel=0.02)


def test_what_a_campaign_lacks_is_flagged():
    few = trend(*campaign(number, areas=(16,), levels=lambda _: [1, 2]))
    assert {"no_thermal_trend", "no_nf_trend", "no_hooge_fit"} <= codes(few)
    devices, points = campaign(number, levels=lambda _: [1, 2, 20])
    assert not {"no_thermal_trend", "mixed_oxides"} & codes(trend(devices, points))
    devices[0] = replace(devices[0], oxide_thickness_nm=4)
    assert {"thermal_end_missing", "mixed_oxides"} <= codes(trend(devices, points))


def test_a_wandering_thermometer_splits_neither_the_process_nor_the_dies():
    devices, points = campaign(number)
    kelvins = [3.7, 4.2, 4.7, 4.2, 6.0, 6.1, 5.9, 6.0]
    devices = [
        replace(device, device="m", die_x=row, die_y=0, temperature_k=kelvins[row])
        for row, device in enumerate(devices)
    ]
    points = [point for point in points if point.device_row]
    fitted = Fitted(devices, digest_devices(devices), points, digest_points(points))
    found = join_results(fitted, [], Settings())
    assert [(each.temperature_k, each.devices) for each in found.process] == [(4.2, 4), (6, 4)]
    assert [(each.temperature_k, each.dies) for each in found.dies] == [(4.2, 4), (6, 4)]
    assert process_rows(found) == [0] * 4 + [1] * 4
    assert [codes(each) for each in found.dies] == [{"dies_missing"}, set()]
    assert "no_nf" in codes(found.devices[0])
    assert "not_pooled" in codes(found.process[0])
