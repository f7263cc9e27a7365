import h5py
import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise.data import Store


@pytest.fixture
def run(plan_file, tmp_path):
    return lambda **changes: fetnoise.run(plan_file(**changes), tmp_path / "out.h5")


def test_an_unreachable_current_is_reported_and_the_run_goes_on(run):
    points = run(bias={"currents_a": [20e-6, 1e-6]}).points
    assert "bias_unreachable" in points["flags"][0]
    assert list(points.white.notna()) == [False, True]


def test_a_point_keeps_its_operating_point_and_its_times(run):
    (point,) = run(bias={"currents_a": [1e-6]}).points.itertuples()
    assert point.body_voltage_v == 0
    assert 0 < point.gate_voltage_v < point.drain_voltage_v
    assert 0 < point.sampling_time_s < point.elapsed_s
    assert "sweep" not in point.flags


def test_a_drifting_bias_is_reported_and_not_pooled(run):
    results = run(sim={"threshold_drift_v_per_s": 3e-4}, spectrum={"blocks": 1000})
    assert "bias_drifted" in results.points["flags"][0]
    assert results.points.nf_v2um2.notna().all()
    assert results.devices.nf_v2um2.isna().all()


def test_a_clipped_record_gives_no_levels_and_the_run_goes_on(run):
    devices = [{"name": p, "polarity": p, "width_um": 16, "length_um": 8} for p in "np"]
    points = run(sim={"n": {"nf_v2um2": 1e-4}}, devices=devices).points
    assert "clipped: " in points["flags"][0]
    assert list(points.white.notna()) == [False, True]


def test_voltages_set_directly(run):
    results = run(bias={"currents_a": [], "voltages": [{"gate_v": 0.9, "load_v": 6}]})
    (point,), (true,) = results.points.itertuples(), true_values(results.store).itertuples()
    assert point.white == approx(true.white, abs=4 * point.white_sigma)
    with Store(results.store) as store:
        assert store.points()[0].gate_voltage_v == approx(0.9, abs=2e-4)


def test_a_sweep_with_n_of_six(run):
    results = run(sweep={}, sim={"n": {"ideality": 6}})
    (device,), (true,) = results.devices.itertuples(), true_values(results.store).itertuples()
    assert device.n == approx(6, rel=0.02)
    assert device.threshold_current_a == approx(true.threshold_current_a, rel=0.05)


@pytest.mark.parametrize(
    "changes",
    [
        {"spectrum": {"window": "blackmanharris"}},
        {"bench": {"load_resistance_ohm": 2e6}},
        {"temperature_k": 350},
    ],
)
def test_other_settings_give_the_true_levels(run, changes):
    results = run(**changes)
    (point,), (true,) = results.points.itertuples(), true_values(results.store).itertuples()
    assert point.white == approx(true.white, abs=4 * point.white_sigma)
    assert point.nf_v2um2 == approx(true.nf_v2um2, abs=4 * point.nf_v2um2_sigma)
    assert point.white_sigma < 0.04 * point.white


def test_a_load_that_is_not_what_the_plan_says_shows_in_the_transconductance(run):
    points = run(sweep={}, sim={"load_resistance_ohm": 2e6}).points
    assert "gm_disagrees" in points["flags"][0]


def test_a_gain_file_takes_the_place_of_the_measurement(run, tmp_path):
    (tmp_path / "gain.csv").write_text("Frequency (Hz),Gain\n1,2000\n200000,2000\n")
    results = run(sim={"effects": {"gain_variation": False}}, calibration={"gain_file": "gain.csv"})
    # The file states twice the true gain, so the noise reads a quarter.
    assert results.points.white[0] == approx(true_values(results.store).white[0] / 4, rel=0.15)


def test_kept_traces_give_the_stored_spectrum(run):
    with h5py.File(run(spectrum={"keep_traces": True, "preset": "thesis"}).store) as file:
        again = fetnoise.psd(file["points/trace/samples"][:], file["points/trace/rate"][0])
        np.testing.assert_allclose(again.density, file["points/spectrum/density"], rtol=1e-5)


def test_the_self_test_fails_on_a_bench_that_is_wrong(plan_file):
    long = {"spectrum": {"blocks": 1000}, "calibration": {"times_longer": 8}}
    assert fetnoise.check(plan_file(**long)).passed
    wrong = fetnoise.check(plan_file(**long, sim={"temperature_k": 315}))
    assert not wrong.passed
    assert wrong.ratio.value == approx(1.05, abs=0.015)


def test_a_point_ends_when_it_is_precise_enough_or_says_that_it_is_not(plan_file, tmp_path):
    def run(name, nf):
        plan = plan_file(precision={"nf": nf, "max_seconds": 3})
        results = fetnoise.run(plan, tmp_path / name)
        with Store(results.store) as store:
            return results.points.iloc[0], store.points()[0].sampling_time_s

    point, seconds = run("easy.h5", 0.03)
    assert 0.02 < point.nf_v2um2_sigma / point.nf_v2um2 <= 0.03
    assert (seconds < 1.5, point["flags"]) == (True, "")
    point, seconds = run("hard.h5", 0.001)
    assert seconds == approx(3, rel=0.001)
    assert "precision_not_reached" in point["flags"]


def test_the_budget_adds_up_to_the_error_bar(run, cli):
    results = run()
    (point,) = results.to_json()["points"]
    for name, budget in (("white", "white_budget"), ("nf_v2um2", "flicker_budget")):
        total = np.hypot.reduce(list(point[budget].values()))
        assert total == approx(point[name]["sigma"] / point[name]["value"])
    assert min(point["flicker_budget"].values()) > 0
    assert "baseline" in cli("show", results.store, "--budget").out


def test_bursts_on_the_bench_are_counted_and_do_not_move_the_levels(run):
    bursts = {"bursts_per_s": 3, "burst_s": 2e-3, "burst_v": 3e-4}
    results = run(sim=bursts, spectrum={"blocks": 500})
    (point,), (true,) = results.points.itertuples(), true_values(results.store).itertuples()
    assert "bursts_rejected" in point.flags
    assert point.white == approx(true.white, abs=3.5 * point.white_sigma)
    assert point.nf_v2um2 == approx(true.nf_v2um2, abs=3.5 * point.nf_v2um2_sigma)
    assert point.white_sigma < 0.02 * point.white


def test_a_load_voltage_at_the_very_reach_of_its_output_still_takes_the_tone(run):
    points = run(bench={"load": {"gain": 1.0, "limit_v": 6.02}}).points
    assert points.white.notna().all()
