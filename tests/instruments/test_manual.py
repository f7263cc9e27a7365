"""Amplifiers set by hand, and one range in rehearsals of gate steps at V_DS = 50 mV."""

import numpy as np
import pytest
import tomli_w
from compare import approx

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise._bench._emulate import emulated_bench
from fetnoise.instruments import WallClock, check_driver
from fetnoise.instruments._manual import ManualAmplifier, ManualPreamplifier

# No range of the simulator's own has these figures. It takes 8 µA.
RANGE = {
    "amperes_per_volt": 1e-6,
    "bandwidth_hz": 200e3,
    "noise_a_per_root_hz": 130e-15,
    "input_ohms": 60,
    "limit_v": 10,
}
SMUS = {"driver": "keithley2600", "address": "unused", "smua": ["gate_smu"], "smub": ["drain_smu"]}
READOUTS = {
    "analyser": {"driver": "sr785", "address": "unused"},
    "digitiser": {
        "driver": "nidaqmx",
        "stimulus": "ao0",
        "amplified_input": "ai0",
        "stimulus_input": "ai1",
    },
}


def gate_steps(readout, **changes):
    preamplifier = {"driver": "manual_preamplifier"} | RANGE | changes
    return {
        "format": 1,
        "temperature_k": 300,
        "bench": {
            "kind": "preamplifier",
            "filter_time_s": 0.05,
            "preamplifier": {"readout": readout, "drain_filter_ohm": 100},
            "instruments": {"smus": SMUS, "femto": preamplifier, "readout": READOUTS[readout]},
        },
        "limits": {"gate_v": 3.5, "drain_v": 1, "current_a": 1e-3},
        "bias": {"voltages": [{"gate_v": v, "load_v": 0.05} for v in (0.9, 1.1, 3.0, 1.3)]},
        "spectrum": {"blocks": 400},
        "calibration": {"times_longer": 2},
        "devices": [{"name": "M1", "polarity": "n", "width_um": 4, "length_um": 2}],
    }


@pytest.mark.parametrize("readout", READOUTS)
def test_gate_steps_give_the_simulators_values_or_a_flag(readout, tmp_path, monkeypatch):
    path, out = tmp_path / "plan.toml", tmp_path / "out.h5"
    with emulated_bench(tomli_w.dumps(gate_steps(readout)), path, seed=0) as (text, wiring):
        path.write_text(text)
        monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
        assert fetnoise.doctor(path).passed
        points = fetnoise.run(path, out).points
    too_large, fitting = points.iloc[2], points.drop(index=2)
    assert "least sensitive range takes" in str(too_large["flags"])
    assert np.isnan(too_large.nf_v2um2)
    truth = true_values(out).set_index(fitting.index)
    for name in ("white", "nf_v2um2", "transconductance_s"):
        pulls = (fitting[name] - truth[name]) / fitting[f"{name}_sigma"]
        assert np.all(abs(pulls) < 3.5), name
    assert list(fitting.nf_v2um2) == approx(list(truth.nf_v2um2), rel=0.15)


def test_it_conforms_without_an_offset_current():
    assert check_driver(ManualPreamplifier, ManualPreamplifier.Options(**RANGE)) == []


def test_an_offset_that_is_wrong_is_still_found():
    class Stuck(ManualPreamplifier):
        def set_offset(self, amperes):
            return abs(amperes)

    assert "-1e-09 A was taken as" in check_driver(Stuck, Stuck.Options(**RANGE))[0]


def test_a_gain_in_place_of_its_inverse_is_refused(tmp_path):
    (tmp_path / "plan.toml").write_text(tomli_w.dumps(gate_steps("analyser", amperes_per_volt=1e6)))
    with pytest.raises(fetnoise.InputError, match="write its inverse, 1e-06"):
        fetnoise.dry_run(tmp_path / "plan.toml")


def test_an_amplifiers_limit_is_no_setting_of_a_calibration():
    amplifier = ManualAmplifier(ManualAmplifier.Options(gain=100, limit_v=4, coupling_time_s=5))
    assert (amplifier.limit_v(), amplifier.settings()) == (4, {"gain": 100, "description": ""})
