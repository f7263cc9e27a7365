"""Each flag of a bench is raised by its fault, on the simulator, and not without it."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest

from fetnoise.acquisition import (
    connect_input,
    floor_step,
    method_of,
    plan_steps,
    start_watch,
    take_step,
)
from fetnoise.acquisition._measure._sweep import measure_sweep
from fetnoise.acquisition._plan._points import DirectBias
from fetnoise.data import GainTable, flag_code, has_flag
from fetnoise.instruments import Hookup

LARSON = {"load": {"gain": 1.5}}
PREAMPLIFIER = {"kind": "preamplifier", "load": None}
ANALYSER = PREAMPLIFIER | {"preamplifier": {"readout": "analyser"}}
SMALL_CAPACITOR = ANALYSER | {"filter_time_s": 1e-3}


def flat(gain):
    return GainTable(np.array([1.0, 2e5]), np.full(2, gain))


def directly(gate_v, load_v):
    return {"currents_a": [], "voltages": [{"gate_v": gate_v, "load_v": load_v}]}


@pytest.fixture
def codes(make_rig):
    """The codes of a whole run. `fault` is done to the rig once it is calibrated."""

    def run(gain=None, fault=lambda rig: None, **changes):
        rig, _ = make_rig(**{"spectrum": {"blocks": 30}} | changes)
        first, *others = plan_steps(rig.plan, gain)
        made = [*take_step(rig, first)]
        fault(rig)
        made += [each for step in others for each in take_step(rig, step)]
        made += [getattr(each, "spectrum", None) for each in made]
        return {flag_code(text) for each in made for text in getattr(each, "flags", ())}

    return run


@pytest.mark.parametrize(("bench", "gain"), [(LARSON, 1e3), (ANALYSER, 1e6)])
def test_a_sound_bench_raises_none(codes, bench, gain):
    assert codes(flat(gain), bench=bench) == set()


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("bias_drifted", {"sim": {"threshold_drift_v_per_s": 3e-4}, "spectrum": {"blocks": 1000}}),
        ("bias_unreachable", {"bias": {"gate_to_v": 0.5}}),
        ("clipped", {"sim": {"n": {"nf_v2um2": 1e-4}}}),
        ("drain_clipped", {"bias": directly(0.0, 12.0), "limits": {"drain_v": 13}}),
        ("no_gate_tone", {"bias": directly(0.0, 5.0)}),
    ],
)
def test_faults_on_larsons_bench(codes, code, changes):
    assert code in codes(flat(1e3), **changes)


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        (
            "drain_filter",
            {"bias": directly(1.2, 0.08), "bench": SMALL_CAPACITOR},
        ),
        ("no_gate_steps", {"bias": directly(-1.0, 1.0)}),
        # The gain table serves only the 1 µA/V range, and the limit forbids an offset.
        ("no_range", {"bias": {"currents_a": [1e-4]}, "limits": {"current_a": 1.5e-4}}),
    ],
)
def test_faults_on_the_preamplifiers_bench(codes, code, changes):
    assert code in codes(flat(1e6), **{"bench": ANALYSER} | changes)


@pytest.mark.parametrize(("bench", "gain"), [(LARSON, 1.25e3), (ANALYSER, 1.25e6)])
def test_a_gain_that_is_not_the_stated_one(codes, bench, gain):
    assert codes(flat(gain), bench=bench, bias={"currents_a": []}) == {"gain_differs"}


def test_a_thermal_gain_at_a_wrong_temperature(codes):
    found = codes(bench=ANALYSER, sim={"temperature_k": 200}, spectrum={"blocks": 400})
    assert "thermal_gain_differs" in found


def test_a_leak_on_the_open_input(make_rig):
    rig, _ = make_rig(spectrum={"blocks": 30})
    connect, leak = rig.bench.fixture.connect, Hookup("resistor", resistance_ohm=1e7)
    rig.bench.fixture.connect = lambda hookup: connect(leak if hookup.kind == "open" else hookup)
    (calibration,) = method_of(rig.plan).calibrate(rig, flat(1e3))
    assert has_flag(calibration.flags, "open_input")


def test_a_stimulus_switch_that_sticks_open(codes):
    def stick(rig):
        rig.bench.switches.set_closed = lambda switch, closed: None

    assert "no_impedance" in codes(flat(1e3), stick)


def test_a_drain_that_drifts_from_its_voltage_during_the_record(codes):
    bias = {"currents_a": [], "gate_voltages_v": [1.1], "drain_voltage_v": 0.05}
    plan = {"bench": PREAMPLIFIER, "bias": bias, "spectrum": {"blocks": 3000}}
    assert "drain_voltage_missed" not in codes(flat(1e6), **plan)
    assert "drain_voltage_missed" in codes(flat(1e6), sim={"threshold_drift_v_per_s": 3e-3}, **plan)


def test_a_point_that_never_is_precise_enough(codes):
    def never(rig):
        rig.stopping_rule = lambda point, calibration: False

    found = codes(flat(1e3), never, precision={"nf": 0.01, "max_seconds": 0.2})
    assert found == {"precision_not_reached"}


@pytest.mark.parametrize("bench", [LARSON, PREAMPLIFIER])
def test_a_bias_that_keeps_moving(make_rig, bench):
    rig, _ = make_rig(bench=bench, sim={"threshold_drift_v_per_s": 2e-3})
    bias = method_of(rig.plan).hold(rig, rig.plan.devices[0], DirectBias(gate_v=0.9, load_v=6.0))
    assert has_flag(bias.flags, "bias_unsettled")


@pytest.mark.parametrize(
    ("code", "meter", "fault", "kept"),
    [
        ("compliance", "drain_smu", {"in_compliance": True}, 5),
        ("overflow", "drain_smu", {"amperes": nan}, 5),
        ("gate_leaks", "gate_smu", {"in_compliance": True}, 9),
    ],
)
def test_faults_in_a_sweep_above_two_volts(make_rig, code, meter, fault, kept):
    rig, _ = make_rig(sweep={"step_v": 0.5})
    smu = getattr(rig.bench, meter)
    measure = smu.measure
    smu.measure = lambda: replace(measure(), **(fault if rig.gate_smu.volts > 2.1 else {}))
    sweep = measure_sweep(rig, rig.plan.sweep, rig.plan.devices[0])
    assert (list(map(flag_code, sweep.flags)), len(sweep.gate_voltage)) == ([code], kept)


def test_a_floor_that_clips_is_flagged_while_watching(make_rig):
    rig, _ = make_rig(sim={"bursts_per_s": 50, "burst_v": 1.0})
    take_step(rig, floor_step(rig.plan))
    connect_input(rig)
    assert has_flag(start_watch(rig).flags, "floor_clipped")
