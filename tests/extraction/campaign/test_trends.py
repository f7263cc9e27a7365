"""The fits across campaigns whose noise is summed over slices of the channel, or trap by trap."""

import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from channels import CampaignFiles, Channel
from compare import approx
from scipy import constants

import fetnoise
from fetnoise.data import (
    Budget,
    DeviceResult,
    Estimate,
    Lorentzian,
    PointResult,
    Settings,
    flag_code,
    has_flag,
    process_rows,
)
from fetnoise.extraction import Fitted, digest_devices, digest_points, join_results
from fetnoise.extraction._campaign._channel import with_channel
from fetnoise.extraction._campaign._trends import fit_trend
from fetnoise.extraction._stats._random_effects import Observed, regress
from fetnoise.physics import N_PROCESS, ChargeSheet, flicker_noise, slice_channel, white_noise

GATES = (0.35, 0.45, 0.55, 0.7, 0.9, 1.1, 1.3, 1.5, 1.7)
LINEAR, SATURATED = 0.05, 2.0
NUMBER, HOOGE = Channel(omega=2.0), Channel(traps=0, hooge_alpha=2e-6)
LENGTHS = (1, 2, 4, 8, 16, 32)


@cache
def summed(channel, gate, drain):
    """I_D, g_m, f·S_Id and the white level."""
    parts = (channel.current, channel.transconductance, channel.flicker, channel.white)
    return tuple(part(gate, drain) for part in parts)


def campaign(channel, drain, seed=0, lengths=LENGTHS, gates=lambda _: GATES, scatter=0.2, **device):
    """3 % for each point, 2 % that all share, and for each sweep 1 % in n and 4 % in I_spec."""
    rng = np.random.default_rng(seed)

    def measured(value, sigma, shared=0.0):
        return Estimate(value * np.exp(rng.normal(0, sigma)), value * np.hypot(sigma, shared))

    gain, budget = np.exp(rng.normal(0, 0.02)), Budget(averaging=0.03, gain=0.02)
    devices, points = [], []
    for row, length in enumerate(lengths):
        one, own = replace(channel, length_um=length), np.exp(rng.normal(0, scatter))
        described = {
            "polarity": "n",
            "width_um": one.width_um,
            "length_um": length,
            "temperature_k": 300,
            "oxide_thickness_nm": one.oxide_nm,
            "n": measured(one.n, 0.01),
            "specific_current_a": measured(one.specific_current, 0.04),
        }
        devices.append(fit := DeviceResult(device=str(row), **described | device))
        for gate in gates(length):
            current, gm, flicker, white = summed(one, gate, drain)
            point = PointResult(
                device=str(row),
                device_row=row,
                point_row=len(points),
                drain_voltage_v=drain,
                drain_current_a=current,
                transconductance_s=Estimate(gm, 0.0),
                nf_v2um2=measured(one.area_um2 * flicker / gm**2 * own * gain, 0.03, 0.02),
                white=measured(white * gain, 0.03, 0.02),
                flicker_budget=budget,
                white_budget=budget,
            )
            points.append(with_channel(point, "sid", fit, fit.oxide_thickness_nm))
    return devices, points


def trend(devices, points):
    return fit_trend(digest_devices(devices), digest_points(points), "n", 300)


def codes(found):
    return set(map(flag_code, found.flags))


def agrees(estimate, true, sigmas=1.96):
    return abs(estimate.value - true) < sigmas * estimate.sigma


def extracted(manifest, store):
    assert fetnoise.import_files(manifest, store) == []
    return fetnoise.extract(store)


OF_NUMBER = {
    "trap_density_per_ev_cm3": NUMBER.traps,
    "flat_band_v2um2": NUMBER.flat_band_v2um2,
    "omega_per_v": 2.0,
    "scattering_v_s_per_c": 2.0 / (NUMBER.mobility * NUMBER.capacitance),
    "thermal_ratio": 1.0,
    "area_exponent": 0.0,
}


@pytest.mark.parametrize("drain", [LINEAR, 0.3, SATURATED])
@pytest.mark.parametrize(
    ("channel", "verdict", "truth"),
    [(NUMBER, "number", OF_NUMBER), (HOOGE, "hooge", {"hooge_alpha": HOOGE.hooge_alpha})],
)
def test_errors_cover_and_the_verdict_is_right(channel, verdict, truth, drain):
    repeats = [trend(*campaign(channel, drain, seed)) for seed in range(30)]
    for name, true in truth.items():
        found = [getattr(each, name) for each in repeats]
        assert np.mean([agrees(each, true) for each in found]) >= 0.85, name
        # The mean of 30 devices' levels is itself unsure by 1.5 %.
        assert np.mean([each.value for each in found]) == approx(
            true, rel=0.05, abs=0.05 * (not true)
        )
    assert {each.verdict for each in repeats} == {verdict}
    assert not any(each.access_ohm2 for each in repeats)
    assert ("traps_not_favoured" in codes(repeats[0])) == (verdict == "hooge")
    assert ("hooge_capped" in codes(repeats[0])) == (verdict == "hooge" and drain == SATURATED)


def test_saturation_alone_makes_no_omega():
    found = trend(*campaign(Channel(), SATURATED))
    assert abs(found.omega_per_v.value) < 0.15
    assert found.inversion_exponent.value > 10 * found.inversion_exponent.sigma


def test_access_noise_is_told_from_omega():
    channel = Channel(access=1e-4)
    found = trend(*campaign(channel, 0.01, lengths=(1, 1, 2), scatter=0))
    assert found.access_ohm2.value == approx(1e-4, rel=0.1)
    assert agrees(found.omega_per_v, 0, sigmas=3)
    assert (found.access_width_um, found.access_limit_ohm2, found.verdict) == (10, None, "number")


def test_access_noise_that_cannot_be_told_from_omega_widens_its_error_or_is_flagged():
    channel = Channel(access=3e-6)
    for seed in range(10):
        few = campaign(channel, 0.01, seed, (1,), lambda _: (0.4, 0.45, 0.5, 1.55, 1.6))
        found = trend(*few)
        assert agrees(found.omega_per_v, 0, 3) or "access_not_separated" in codes(found)
    some = campaign(NUMBER, 0.3, lengths=(1,), gates=lambda _: (0.35, 0.45, 0.55, 1.3, 1.7))
    assert "access_not_separated" in codes(trend(*some))


@pytest.mark.parametrize("channel", [NUMBER, HOOGE])
@pytest.mark.parametrize("centre", [0.35, 0.6, 1.5])
def test_a_narrow_range_is_undecided_and_gives_a_density_with_omegas_share(channel, centre):
    found = trend(*campaign(channel, SATURATED, gates=lambda _: centre + np.r_[-3e-3, 0, 3e-3]))
    assert (found.verdict, found.omega_per_v, found.inversion_exponent) == ("undecided", None, None)
    assert {"model_undecided", "no_number_fit", "no_inversion_exponent"} <= codes(found)
    assert "omega_assumed" in codes(found)
    if channel is NUMBER:
        assert agrees(found.trap_density_per_ev_cm3, NUMBER.traps)


@pytest.mark.parametrize(("channel", "verdict"), [(NUMBER, "number"), (HOOGE, "hooge")])
def test_small_scattered_campaigns_never_get_the_wrong_verdict(channel, verdict):
    rng, verdicts = np.random.default_rng(1), set()
    for seed in range(100):
        first, count, drain = (
            rng.integers(0, 7),
            rng.integers(1, 5),
            rng.choice([LINEAR, SATURATED]),
        )
        gates = {length: rng.choice(GATES[first:], count) for length in LENGTHS}
        lengths = LENGTHS[: rng.integers(1, 7)]
        verdicts.add(trend(*campaign(channel, drain, seed, lengths, gates.get, 0.5)).verdict)
    assert verdicts == {verdict, "undecided"}


def test_an_even_mixture_is_neither():
    (devices, number), (_, hooge) = (campaign(each, SATURATED) for each in (Channel(), HOOGE))
    levels = (
        np.sqrt(a.nf_v2um2.value * b.nf_v2um2.value) for a, b in zip(number, hooge, strict=True)
    )
    mixed = [
        replace(p, nf_v2um2=Estimate(nf, 0.04 * nf)) for p, nf in zip(number, levels, strict=True)
    ]
    found = trend(devices, mixed)
    assert found.verdict == "undecided"
    assert any("neither model" in flag for flag in found.flags)


def test_area_and_inversion_that_move_together_give_no_exponent():
    found = trend(
        *campaign(
            NUMBER,
            SATURATED,
            gates=lambda at: [0.35 - 0.02 * np.log(at)] * 2,
            specific_current_a=Estimate(1e-6, 1e-9),
        )
    )
    assert (found.area_exponent, found.inversion_exponent) == (None, None)
    assert {"no_area_exponent", "no_inversion_exponent"} <= codes(found)


@pytest.mark.parametrize("lengths", [(4,), (4, 4, 4), (1, 16)])
def test_too_few_areas_give_the_inversion_exponent_alone(lengths):
    found = trend(*campaign(HOOGE, LINEAR, lengths=lengths, gates=lambda _: np.r_[0.2:0.36:0.03]))
    assert found.area_exponent is None
    # In weak inversion g_m/I_D is constant, and Hooge's noise goes as 1/charge.
    assert found.inversion_exponent.value == approx(-1, abs=0.03)


def test_two_devices_at_one_bias_each_give_no_trend():
    gates = {4: (0.6, 0.601, 0.602), 4.1: (1.5, 1.501, 1.502)}
    found = trend(*campaign(NUMBER, SATURATED, lengths=tuple(gates), gates=gates.get))
    assert (found.omega_per_v, found.inversion_exponent, found.verdict) == (None, None, "undecided")


def test_without_the_oxide_the_shapes_are_still_compared():
    found = trend(*campaign(HOOGE, LINEAR, oxide_thickness_nm=None))
    assert (found.verdict, found.hooge_alpha, found.trap_density_per_ev_cm3) == (
        "hooge",
        None,
        None,
    )
    assert {"no_hooge_alpha", "no_oxide"} <= codes(found)


@pytest.mark.parametrize("drain", [LINEAR, SATURATED])
def test_without_a_sweep_the_current_and_the_transconductance_give_the_density(drain):
    devices, points = campaign(NUMBER, drain, scatter=0, n=None, specific_current_a=None)
    assert all(has_flag(p.flags, "charge_from_gm") and not p.inversion_coefficient for p in points)
    assert {p.region for p in points} == {"linear" if drain == LINEAR else "saturation"}
    found = trend(devices, points)
    assert found.trap_density_per_ev_cm3.value == approx(NUMBER.traps, rel=0.07)
    assert agrees(found.omega_per_v, 2, sigmas=3)
    assert {"no_inversion_level", "no_scattering"} <= codes(found)


def test_a_points_region_follows_its_own_charge():
    _, points = campaign(Channel(), 0.4, lengths=(2,))
    saturated = [Channel().saturation_voltage(gate) < 0.4 for gate in GATES]
    assert [p.region == "saturation" for p in points] == saturated
    assert 0 < sum(saturated) < len(GATES)
    for point in points:
        assert agrees(point.trap_density_per_ev_cm3, Channel().traps, sigmas=3)
    assert not points[0].flags
    assert has_flag(points[-1].flags, "density_includes_mobility")


def test_white_noise_that_is_not_the_channels_gives_no_thermal_factor():
    (device,), (point, *_) = campaign(NUMBER, SATURATED, lengths=(2,))
    foreign = replace(point, thermal_factor=None, flags=("white_not_channel: x",))
    assert point.thermal_factor
    assert with_channel(foreign, "sid", device, 5).thermal_factor is None


@pytest.mark.parametrize("drain", [LINEAR, SATURATED])
@pytest.mark.parametrize(("channel", "name"), [(NUMBER, "number"), (HOOGE, "hooge")])
def test_the_curves_run_through_the_noise(channel, name, drain):
    found = trend(*campaign(channel, drain, scatter=0))
    x, y = (getattr(found, f"{name}_curve{end}") for end in ("_gm_over_id", ""))
    for gate in GATES[2:]:
        current, gm, flicker, white = summed(channel, gate, drain)
        drawn = np.exp(np.interp(np.log(gm / current), np.log(x), np.log(y)))
        assert drawn == approx(channel.area_um2 * flicker / current**2, rel=0.1)
    assert found.thermal_curve[-1] == approx(white / (4 * constants.k * 300 * gm), rel=0.05)


@pytest.mark.parametrize("dies", [1, 30])
def test_bumps_never_give_a_confident_wrong_density(dies):
    """Each die holds a Poisson number of traps in four decades, each of which adds the same."""
    channel, rng, found = Channel(width_um=0.5, length_um=2), np.random.default_rng(0), []
    expected = channel.traps * channel.phi_t * channel.area_um2 * 1e-16 * np.log(1e4)
    bump = Lorentzian(Estimate(1, 0.1), Estimate(100, 1), "A^2/Hz")
    devices, points = campaign(channel, LINEAR, lengths=(2,) * dies, scatter=0)
    for _ in range(20):
        # Traps beyond the band leave a little in it.
        counts = (rng.poisson(expected, dies) + 0.05) / expected
        bumpy = [
            replace(
                p,
                nf_total_v2um2=Estimate(
                    total := p.nf_v2um2.value * counts[p.device_row], total / 30
                ),
                nf_v2um2=Estimate(total / 10, total / 300),
                lorentzians=(bump,),
                total_low_hz=1,
                total_high_hz=1e4,
            )
            for p in points
        ]
        found.append(trend(devices, bumpy))
    assert "few_traps" in codes(found[0])
    assert has_flag(with_channel(bumpy[0], "sid", devices[0], 5).flags, "density_from_total")
    densities = [each.trap_density_per_ev_cm3 for each in found]
    assert np.mean([agrees(each, channel.traps) for each in densities]) >= 0.85
    if dies > 1:
        assert np.mean([each.value for each in densities]) == approx(channel.traps, rel=0.1)


@pytest.mark.parametrize("drain", [LINEAR, 5.0])
def test_a_charge_sheet_whose_n_varies_shows_no_omega(tmp_path, drain):
    sheet, files = ChargeSheet(N_PROCESS, 16, 8), CampaignFiles(tmp_path)

    class Sheet(Channel):
        def current(self, gate, drain, body=0.0):
            return float(sheet.current(gate, drain))

        def density(self, frequency, gate, drain, body=0.0):
            sliced = slice_channel(sheet, np.array(gate), drain)
            return flicker_noise(sliced) * 1e3 / frequency + white_noise(sliced)

    channel = Sheet(width_um=16, length_um=8)
    files.add_sweep(channel, drain, gates=np.linspace(0, 4, 401))
    for gate in (0.6, 0.7, 0.8, 0.9, 1.1, 1.4, 1.8, 2.4, 3.0):
        files.add_spectrum(channel, gate, drain, averages=400)
    (found,) = extracted(files.write_manifest(), tmp_path / "s.h5").trends.itertuples()
    assert abs(found.omega_per_v) < min(0.1, 1.96 * found.omega_per_v_sigma)
    assert found.flat_band_v2um2 == approx(5e-10, abs=1.96 * found.flat_band_v2um2_sigma)
    assert found.thermal_ratio == approx(1, abs=1.96 * found.thermal_ratio_sigma)
    assert found.verdict == "number"


@pytest.mark.parametrize(("polarity", "theta", "drain"), [("n", 0.3, 0.05), ("p", 0.6, 0.02)])
def test_a_linear_campaign_from_its_files(tmp_path, cli, polarity, theta, drain):
    channel = Channel(polarity=polarity, theta=theta, omega=1.0, exponent=0.9, level_hz=1e3)
    files = CampaignFiles(tmp_path)
    files.add_device(channel, np.linspace(0.4, 1.7, 12), drain)
    results = extracted(files.write_manifest(), tmp_path / "s.h5")
    (found,), points = results.trends.itertuples(), results.points
    assert found.trap_density_per_ev_cm3 == approx(channel.traps, rel=0.05)
    assert found.omega_per_v == approx(1, rel=0.07)
    assert found.thermal_ratio == approx(1, rel=0.05)
    assert (found.verdict, found.reference_hz) == ("number", 1e3)
    assert "density_at_frequency" in found.flags
    assert set(points.region) == {"linear"}
    assert points.overdrive_v.iloc[-1] == approx(1.2, abs=0.1)
    source = channel.charge(1.7, 0) / (2 * channel.n * channel.phi_t)
    assert points.inversion_coefficient.iloc[-1] == approx(source * (source + 1), rel=0.1)
    assert "scattering coefficient" in cli("show", tmp_path / "s.h5").out


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("linear", {}),
        ("linear", {"omega": 0, "access": 1e-6}),
        ("hooge", {}),
        ("hooge", {"vd": 1.8}),
        ("regions", {}),
    ],
)
def test_the_experiments_that_labs_run(field_data, tmp_path, case, options):
    truth = runpy.run_path(str(field_data.parent / "experiments.py"))[case](tmp_path, **options)
    found = extracted(tmp_path / "manifest.csv", tmp_path / "s.h5").trends.iloc[0]
    assert found.verdict == truth["verdict"]
    for name in ("trap_density_per_ev_cm3", "hooge_alpha", "omega_per_v", "access_ohm2"):
        if name in truth and (truth[name] or name == "omega_per_v"):
            assert found[name] == approx(truth[name], abs=3 * found[f"{name}_sigma"])
            assert found[f"{name}_sigma"] < (0.15 * truth[name] or 0.25)


def test_untrusted_points_are_left_out():
    devices, points = campaign(NUMBER, SATURATED)
    found = trend(devices, [*points[:2], *(replace(p, flags=("bias_drifted: x",)) for p in points)])
    assert found.number_points == 2
    assert "no_trap_density" in codes(found)
    assert not any(isinstance(value, Estimate) for value in vars(found).values())


def test_what_a_campaign_lacks_is_flagged():
    few = trend(*campaign(NUMBER, SATURATED, lengths=(2,), gates=lambda _: GATES[2:4]))
    assert {"no_thermal_trend", "no_nf_trend", "no_hooge_fit"} <= codes(few)
    devices, points = campaign(NUMBER, SATURATED, gates=lambda _: GATES[2:])
    assert not {"no_thermal_trend", "mixed_oxides"} & codes(trend(devices, points))
    devices[0] = replace(devices[0], oxide_thickness_nm=4)
    assert {"thermal_end_missing", "mixed_oxides"} <= codes(trend(devices, points))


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


def test_sky130_as_drain_current_and_referred_to_the_gate(field_data, tmp_path, cli):
    folder = field_data / "ngspice-sky130"
    results = extracted(folder / "manifest.csv", tmp_path / "sid.h5")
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
    referred = extracted(tmp_path / "manifest.csv", tmp_path / "svg.h5")
    assert set(referred.points.unit) == {"V^2/Hz"}
    gate = referred.trends.set_index("polarity").loc["n"]
    assert gate.verdict == "number"
    for name in ("thermal_ratio", "flat_band_v2um2", "hooge_level_v_um2"):
        assert gate[name] == approx(n[name], rel=0.02)


def test_a_wandering_thermometer_splits_neither_the_process_nor_the_dies():
    devices, points = campaign(NUMBER, SATURATED, lengths=(2,) * 8)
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


def test_white_levels_that_show_only_by_chance_do_not_raise_the_thermal_ratio():
    channel, rng, ratios = Channel(), np.random.default_rng(0), []
    for _ in range(20):
        devices, points = campaign(channel, LINEAR, scatter=0, lengths=LENGTHS[:3])
        for row, point in enumerate(points):
            # Two points in three have a white level near the limit of what a fit resolves.
            true, share = point.thermal_factor.value, 0.45 if row % 3 else 0.1
            found = Estimate(true * rng.normal(1, share), true * share)
            points[row] = replace(
                point, thermal_factor=found if found.value > 3 * found.sigma else None
            )
        ratios.append(trend(devices, points).thermal_ratio.value)
    exact = trend(*campaign(channel, LINEAR, scatter=0, lengths=LENGTHS[:3])).thermal_ratio.value
    assert np.mean(ratios) == approx(exact, rel=0.025)
