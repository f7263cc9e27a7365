import numpy as np
import pytest
from compare import approx

from fetnoise.acquisition._benches._larson._bias import hold
from fetnoise.acquisition._benches._larson._settling import apply_bias
from fetnoise.acquisition._measure._bias import UnreachableError
from fetnoise.acquisition._measure._sweep import measure_sweeps
from fetnoise.acquisition._plan._points import CurrentBias, GateBias, wanted_biases
from fetnoise.data import Sweep

P_DEVICE = [{"name": "p", "polarity": "p", "width_um": 4, "length_um": 32}]


def find_bias(rig, current):
    return hold(rig, rig.plan.devices[0], CurrentBias(current_a=current, drain_v=5.0))


@pytest.mark.parametrize("current", [0.125e-6, 4e-6])
@pytest.mark.parametrize("changes", [{}, {"devices": P_DEVICE}])
def test_bisection_reaches_the_current_that_the_model_has_at_that_gate(make_rig, current, changes):
    rig, transistor = make_rig(**changes)
    bias = find_bias(rig, current)
    assert transistor.sign * bias.current_a == approx(current, rel=0.006)
    assert transistor.sign * bias.drain_v == approx(5, abs=0.03)
    true = transistor.drain_current(bias.gate_v, bias.drain_v)
    assert bias.current_a == approx(true, rel=0.003)


@pytest.mark.parametrize("stated", [2.0, 0.7])
def test_slow_filters_are_waited_for_even_if_the_plan_understates_them(make_rig, stated):
    rig, transistor = make_rig(bench={"filter_time_s": stated}, sim={"filter_time_s": 2.0})
    gate = transistor.gate_voltage(1e-6, 5.0)
    bias = apply_bias(rig, gate, 6.0)
    assert bias.current_a == approx(1e-6, rel=0.01)


def test_eight_microamps_need_the_gain_after_the_load_output(make_rig):
    limits = {"drain_v": 14}
    rig, _ = make_rig(limits=limits)
    assert find_bias(rig, 8e-6).load_v == approx(13, abs=0.001)
    rig, _ = make_rig(limits=limits, bench={"load": {"gain": 1.0}})
    with pytest.raises(UnreachableError, match="needs 13 V on the load"):
        find_bias(rig, 8e-6)
    assert rig.load.volts == 0


def test_a_current_beyond_the_gates_range_is_reported(make_rig):
    rig, _ = make_rig(bias={"gate_to_v": 0.5})
    with pytest.raises(UnreachableError, match="nearest was"):
        find_bias(rig, 1e-6)


@pytest.mark.parametrize(("shift", "most"), [(0.0, 2), (0.3, 20), (-0.4, 20)])
def test_the_sweep_shortens_the_search_and_a_wrong_one_does_no_harm(make_rig, shift, most):
    rig, transistor = make_rig()
    gate = np.arange(0, 2, 0.01)
    rig.sweeps = (Sweep(gate + shift, transistor.drain_current(gate, 5.0)),)
    trials, move_to = [], rig.gate.move_to
    rig.gate.move_to = lambda volts: trials.append(volts) or move_to(volts)
    assert find_bias(rig, 1e-6).current_a == approx(1e-6, rel=0.006)
    assert len(trials) <= most


def true_drain(rig):
    return rig.bench.fixture.drain_voltage(np.array([rig.bench.clock.now()]))[0]


@pytest.mark.parametrize("drain", [0.05, 1.0])
@pytest.mark.parametrize("sweep", [None, {"step_v": 0.05}])
@pytest.mark.parametrize("changes", [{}, {"devices": P_DEVICE}])
def test_a_gate_voltage_holds_the_drain_at_the_device(make_rig, drain, sweep, changes):
    bias = {"currents_a": [], "gate_voltages_v": [0.2, 0.7, 0.9, 1.1], "drain_voltage_v": drain}
    rig, transistor = make_rig(bias=bias, sweep=sweep, **changes)
    (device,) = rig.plan.devices
    rig.sweeps = tuple(measure_sweeps(rig, device))
    rising = wanted_biases(rig.plan, device)
    for wanted in [*rising, *rising[::-1]]:
        held = hold(rig, device, wanted)
        assert not held.flags
        assert held.gate_v == approx(transistor.sign * wanted.gate_v, abs=1e-3)
        assert true_drain(rig) == approx(transistor.sign * drain, rel=0.02)


@pytest.mark.parametrize("limits", [{"drain_v": 1}, {"current_a": 1e-6}])
def test_a_gate_voltage_that_draws_too_much_for_the_load_is_out_of_reach(make_rig, limits):
    bias = {"currents_a": [], "gate_voltages_v": [3], "drain_voltage_v": 0.05}
    rig, _ = make_rig(bias=bias, limits=limits)
    (device,) = rig.plan.devices
    with pytest.raises(UnreachableError, match="smaller load resistor"):
        hold(rig, device, *wanted_biases(rig.plan, device))
    assert 0.89 < rig.load.volts <= 1 - rig.plan.tone.load_amplitude_v


@pytest.mark.parametrize("drain", [0.05, 0.15, 0.3])
@pytest.mark.parametrize("current", [0.125e-6, 1e-6, 4e-6])
def test_a_current_holds_a_low_drain_voltage(make_rig, drain, current):
    rig, _ = make_rig()
    held = hold(rig, rig.plan.devices[0], CurrentBias(current_a=current, drain_v=drain))
    assert true_drain(rig) == approx(drain, rel=0.02)
    assert held.current_a == approx(current, rel=0.02)
    assert held.load_v <= drain + current * 1e6 + 1e-3


def test_a_drain_voltage_finer_than_the_loads_steps_is_flagged(make_rig):
    rig, _ = make_rig()
    held = hold(rig, rig.plan.devices[0], GateBias(gate_v=0, drain_v=0.002))
    assert held.flags[0].startswith("drain_voltage_missed:")
