"""Plans that could give no result are refused, and a band gives a fit over that band."""

import pytest

import fetnoise
from fetnoise._bench._demo import true_values

PREAMPLIFIER = {"kind": "preamplifier", "load": None}
ANALYSER = PREAMPLIFIER | {"preamplifier": {"readout": "analyser"}}
SLOW = {"rate_hz": 3000, "block": 32768, "blocks": 10}


def with_manual(**figures):
    manual = {"driver": "manual_preamplifier", "amperes_per_volt": 1e-6, "bandwidth_hz": 2e4}
    manual |= {"noise_a_per_root_hz": 6e-13, "input_ohms": 100, "limit_v": 5} | figures
    units = {"driver": "keithley2600", "address": "GPIB0::26::INSTR"}
    units |= {"smua": ["gate_smu"], "smub": ["drain_smu"]}
    daq = {"driver": "nidaqmx", "device": "Dev1", "amplified_input": "ai0"}
    return PREAMPLIFIER | {"instruments": {"sim": None, "amp": manual, "smu": units, "daq": daq}}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"bench": PREAMPLIFIER, "spectrum": SLOW}, "aliases add .* remove spectrum.rate_hz"),
        ({"spectrum": SLOW}, "aliases add .* remove spectrum.rate_hz"),
        ({"bias": {"currents_a": [1e-4, 2e-4]}}, "no bias is within reach"),
        ({"bench": PREAMPLIFIER | {"preamplifier": {"bandwidth_hz": 2e6}}}, "no range .* 1e\\+06"),
        (
            {"bench": PREAMPLIFIER | {"preamplifier": {"readout": "analyser", "spans_hz": [2e5]}}},
            "the analyser ends at",
        ),
        ({"calibration": {"gain_file": "gain.csv"}}, "gain_file runs from 0.01 to 0.1 Hz"),
    ],
)
def test_refused_before_anything_is_connected(plan_file, tmp_path, changes, said):
    (tmp_path / "gain.csv").write_text("frequency,gain\n0.01,900\n0.03,990\n0.1,1000\n")
    path, hookups = plan_file(**changes), []
    with pytest.raises(fetnoise.InputError, match=f"could give no result, because .*{said}"):
        fetnoise.dry_run(path)
    with pytest.raises(fetnoise.InputError, match=said):
        fetnoise.run(path, tmp_path / "out.h5", hook=hookups.append)
    assert not hookups and not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({"amperes_per_volt": 1e-8}, r"takes at most 4[.\d]*e-08 A"),
        ({"input_ohms": 1e7}, "would load the channel"),
        ({"bandwidth_hz": 2000}, "bandwidth_hz to 2000 or less"),
    ],
)
def test_a_range_that_cannot_serve_is_refused(plan_file, figures, said):
    with pytest.raises(fetnoise.InputError, match=said):
        fetnoise.dry_run(plan_file(bench=with_manual(**figures)))


def test_a_bench_that_may_have_its_own_filter_is_only_warned(plan_file, caplog):
    fetnoise.dry_run(plan_file(bench=with_manual()))
    assert not caplog.text
    fetnoise.dry_run(plan_file(bench=with_manual(), spectrum=SLOW))
    assert "Unless the bench has a low-pass filter" in caplog.text


def test_one_bias_within_reach_is_enough(plan_file):
    assert len(fetnoise.dry_run(plan_file(bias={"currents_a": [1e-6, 1e-4]})).steps) == 4


def test_with_precision_the_time_is_an_upper_bound(plan_file):
    assert not fetnoise.dry_run(plan_file()).upper_bound
    assert fetnoise.dry_run(plan_file(precision={"nf": 0.05, "max_seconds": 9})).upper_bound


@pytest.mark.parametrize(
    ("bench", "band"), [(ANALYSER, [0.1, 1000]), (PREAMPLIFIER, [5, 2000]), ({}, [10, 1e5])]
)
def test_a_band_is_fitted_as_asked_and_meets_the_truth(plan_file, tmp_path, bench, band):
    path = plan_file(
        bench=bench,
        bias={"drain_voltage_v": 0.05},
        spectrum={"band_hz": band, "blocks": None},
        devices=[{"name": "n1", "polarity": "n", "width_um": 4, "length_um": 2}],
    )
    store = tmp_path / "out.h5"
    point = fetnoise.run(path, store).points.iloc[0]
    assert 0.6 * band[0] < point.band_low_hz <= band[0]
    assert band[1] <= point.band_high_hz < 1.1 * band[1]
    assert (point.total_low_hz, point.total_high_hz) == (point.band_low_hz, point.band_high_hz)
    truth = true_values(store).nf_v2um2[0]
    assert abs(point.nf_v2um2 - truth) < 3 * point.nf_v2um2_sigma < 0.5 * truth
    narrower = fetnoise.extract(store, band=(200, 800)).points.iloc[0]
    assert narrower.band_low_hz >= 200
