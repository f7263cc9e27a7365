"""The fit, on campaigns that plain ngspice netlists simulate from small cards."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from card_campaign import GATES, simulate_campaign, small_card, true_points, with_noise
from compare import approx

import fetnoise
from fetnoise.data import InputError, flag, flag_code, read_kit
from fetnoise.extraction import confirm_unified, fit_unified
from fetnoise.extraction._spice._ngspice import Evaluator, Ngspice

TRUE = {"noia": 3e41, "noib": 2e25, "noic": 8e8, "ef": 0.9}
ELSEWHERE = [(10, 1, gate, drain, 0) for gate in (0.45, 0.8, 1.3, 1.8) for drain in (0.3, 1.8)]


@pytest.fixture
def evaluator(program, tmp_path):
    def make(text=None):
        (tmp_path / "kit.lib").write_text(text or small_card(), encoding="utf-8")
        kit = read_kit(tmp_path / "kit.lib")
        return Evaluator(Ngspice(program("ngspice")), kit, kit.transistor())

    return make


def analysed(manifest):
    fetnoise.import_files(manifest, manifest.with_name("store.h5"), workers=1)
    return fetnoise.extract(manifest.with_name("store.h5"), workers=1)._analysis


@pytest.fixture
def stepped(program, tmp_path):
    """The analysis of one device, with its gate stepped at 50 mV."""
    program("ngspice")

    def make(card=None, **options):
        options = {"noise": TRUE, "drains": (0.05,), **options}
        return analysed(simulate_campaign(tmp_path / "run", card or small_card(), "nch", **options))

    return make


def codes(card):
    return {flag_code(each) for each in card.flags}


def over_truth(card, text=None, polarity="n"):
    ours, true = (
        true_points(text or small_card(), "nch", ELSEWHERE, noise=noise, polarity=polarity).flicker
        for noise in (card.fitted, TRUE)
    )
    return (ours / true).to_numpy()


@pytest.mark.parametrize("polarity", ["n", "p"])
def test_a_stepped_gate_at_50_mv_gives_the_noise_in_saturation(stepped, evaluator, polarity):
    text = small_card(polarity=polarity)
    card = fit_unified(stepped(text, polarity=polarity), evaluator(text))
    assert over_truth(card, text, polarity) == approx(np.ones(8), rel=0.05)
    for name, true in TRUE.items():
        assert getattr(card, name).value == approx(true, abs=3 * getattr(card, name).sigma)
    between = {(each.first, each.second): each.coefficient for each in card.correlations}
    assert between["noib", "noic"] < -0.7
    assert card.deviation_after.rms < 0.04 < 1 < card.deviation_before.rms
    assert "one_device" in codes(card)
    assert not codes(card) & {"parameters_of_kit", "unified_misfit", "card_dc_differs"}


def test_a_slow_die_is_matched_by_its_current_and_its_shift_is_stated(stepped, evaluator):
    card = fit_unified(stepped(threshold_shift_v=0.05), evaluator())
    assert over_truth(card) == approx(np.ones(8), rel=0.08)
    assert card.dc[0].threshold_shift_v.value == approx(0.05, abs=0.002)
    assert card.dc[0].current.highest > 1
    assert "card_dc_differs" in codes(card)


def test_micropower_points_leave_noib_and_noic_and_name_the_bias(stepped, evaluator):
    card = fit_unified(stepped(gates=(0.3, 0.35, 0.4, 0.45, 0.5)), evaluator())
    assert set(card.fitted) == {"noia", "ef"}
    assert (card.noib.value, card.noic.value, card.predicted_sigma) == (3e25, 9e9, None)
    assert any("NOIB and NOIC; measure up to the rated gate voltage" in f for f in card.flags)


def test_noise_that_the_model_cannot_follow_is_flagged(stepped, evaluator):
    analysis = stepped()
    points = [
        replace(p, total_flicker=replace(p.total_flicker, value=p.total_flicker.value * 2))
        if row % 2
        else p
        for row, p in enumerate(analysis.points)
    ]
    assert "unified_misfit" in codes(fit_unified(replace(analysis, points=points), evaluator()))


def test_currents_beyond_the_card_are_counted_under_one_reason(stepped, evaluator):
    analysis = stepped()
    points = [
        replace(p, drain_current_a=p.drain_current_a * 9) if p.gate_voltage_v > 1 else p
        for p in analysis.points
    ]
    card = fit_unified(replace(analysis, points=points), evaluator())
    assert len(card.points) == 5
    (said,) = (each for each in card.flags if flag_code(each) == "points_left_out")
    assert "3 with no result" in said
    assert said.count("beyond the card's reach") == 1


def test_a_kf_card_is_switched_and_a_sagging_drain_is_one_curve(stepped, evaluator):
    analysis = stepped()
    points = [
        replace(p, drain_voltage_v=0.05 - 4e-4 * row, flags=(flag("gm_disagrees"),))
        for row, p in enumerate(analysis.points)
    ]
    kit = evaluator(small_card().replace("fnoimod=1", "fnoimod=0"))
    card = fit_unified(replace(analysis, points=points), kit)
    assert [(each.drain_voltage_v, each.points) for each in card.dc] == [(0.05, 8)]
    assert "unified_selected" in codes(card)


def test_noise_that_would_turn_negative_is_flagged(stepped, evaluator):
    analysis = stepped(noise={"noia": 3e41, "noib": -9e24, "noic": 0}, gates=GATES[:6])
    kit = evaluator(with_noise(small_card(), {"noib": 0, "noic": 0}))
    assert "noise_kept_positive" in codes(fit_unified(analysis, kit))


def test_low_gate_voltages_that_refute_the_kit_leave_the_prediction_loose(stepped, evaluator):
    analysis = stepped(noise={"noia": 3e41, "noib": 0, "noic": 0}, gates=GATES[:5])
    kit = evaluator(with_noise(small_card(), {"noib": 3e26, "noic": 9e10}))
    assert "prediction_loose" in codes(fit_unified(analysis, kit))


def test_a_match_far_along_a_flat_curve_is_flagged(stepped, evaluator):
    text = small_card().replace("rdsw=200", "rdsw=20000 prwg=0")
    analysis = stepped(text, threshold_shift_v=0.15, gates=GATES[2:])
    assert "poorly_matched" in codes(fit_unified(analysis, evaluator(text)))


def test_a_library_without_the_fitted_noise_is_refused(stepped, evaluator):
    card = fit_unified(stepped(), evaluator())
    again = confirm_unified(card, evaluator(with_noise(small_card(), card.fitted)))
    assert again.deviation_after.rms == approx(card.deviation_after.rms, rel=0.01)
    with pytest.raises(InputError, match="times the fitted noise"):
        confirm_unified(card, evaluator())


def test_the_other_polarity_is_refused(stepped, evaluator):
    with pytest.raises(InputError, match="no p-channel point"):
        fit_unified(stepped(), evaluator(small_card(polarity="p")))


def test_corners_are_the_percentiles_of_the_dies(stepped, evaluator):
    analysis, kit = stepped(gates=GATES[3::2], dies=40, die_scatter=0.5), evaluator()
    card = fit_unified(analysis, kit)
    assert [corner.percentile for corner in card.corners] == [10, 50, 90]
    scale = over_truth(card)[2]
    for corner, normal in zip(card.corners, (-1.2816, 0, 1.2816), strict=True):
        true = np.exp(0.5 * normal - 0.5**2 / 2)
        assert corner.factor.value * scale == approx(true, abs=3 * corner.factor.sigma * scale)
    assert card.corners[2].factor.value > 2 * card.corners[0].factor.value
    assert not codes(card) & {"few_dies", "unified_misfit"}
    few = fit_unified(replace(analysis, points=list(analysis.points)[:30]), kit)
    assert [corner.percentile for corner in few.corners] == [50]
    assert "few_dies" in codes(few)


def trap_lot(folder, dies, seed, per_decade=1.5):
    """Each die has a Poisson number of Lorentzians, whose mean spectrum is the card's 1/f."""
    rng, frequency, rows = np.random.default_rng(seed), np.logspace(0, 4, 81), []
    biases = [(10, 1, gate, 0.05, 0) for gate in (0.6, 1.0, 1.8)]
    truth = true_points(small_card(), "nch", biases, noise=TRUE | {"ef": 1})
    for die in range(dies):
        for point in truth.itertuples():
            corner = 10 ** rng.uniform(-3, 6, (rng.poisson(9 * per_decade), 1))
            bumps = (corner / (corner**2 + frequency**2)).sum(axis=0)
            mean = point.flicker * 1e3 * bumps * 2 / np.pi * np.log(10) / per_decade + point.white
            density = mean * rng.gamma(200, 1 / 200, len(frequency))
            rows.append(
                (f"{len(rows)}.csv", f"d{die}", point.gate_voltage_v, point.drain_current_a)
            )
            spectrum = pd.DataFrame({"Frequency (Hz)": frequency, "Sid (A^2/Hz)": density})
            spectrum.to_csv(folder / rows[-1][0], index=False)
    manifest = pd.DataFrame(rows, columns=["file", "device", "gate_voltage_v", "drain_current_a"])
    stated = {"polarity": "n", "width_um": 10, "length_um": 1, "drain_voltage_v": 0.05}
    manifest.assign(averages=200, **stated).to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv", truth


def test_a_lot_of_small_devices_gives_the_mean_of_its_traps(evaluator, tmp_path):
    kit = evaluator(with_noise(small_card(), {"ef": 0.8}))
    manifest, truth = trap_lot(tmp_path, dies=30, seed=0)
    analysis = analysed(manifest)
    card = fit_unified(analysis, kit)
    biases = [(10, 1, gate, 0.05, 0) for gate in truth.gate_voltage_v]
    ours = true_points(small_card(), "nch", biases, noise=card.fitted)
    at_100_hz = ours.flicker * 10**card.ef.value / (truth.flicker * 10)
    # Each spectrum holds about six traps, so the mean of 90 is known to 4 %.
    assert at_100_hz.mean() == approx(1, abs=0.13)
    assert card.ef.value == approx(1, abs=3 * card.ef.sigma)
    one = fit_unified(replace(analysis, points=list(analysis.points)[:3]), kit)
    assert "ef" not in one.fitted
    assert "ef_of_kit" in codes(one)


def test_three_measured_spectra_cannot_fix_all_three(field_data, evaluator, tmp_path):
    rows = [
        {"file": field_data / "gf180-noise" / f"nfet_w10_l0p28_vd{drain}_vg{gate}.csv"}
        | {"drain_voltage_v": drain, "gate_voltage_v": gate}
        for drain, gate in [(1.8, 1.8), (3.3, 1.8), (3.3, 3.3)]
    ]
    stated = {"device": "nfet", "polarity": "n", "width_um": 10, "length_um": 0.28}
    pd.DataFrame(rows).assign(**stated).to_csv(tmp_path / "manifest.csv", index=False)
    kit = evaluator((field_data / "gf180-card" / "model.lib").read_text(encoding="utf-8"))
    card = fit_unified(analysed(tmp_path / "manifest.csv"), kit)
    assert {"parameters_of_kit", "matched_by_gate", "gm_of_card", "dc_not_compared"} <= codes(card)
    assert card.deviation_after.rms < card.deviation_before.rms
