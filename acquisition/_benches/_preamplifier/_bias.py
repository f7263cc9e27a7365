"""Holding a bias with two source-measure units behind low-pass filters."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import Estimate, Flags, flag
from ..._measure._bias import (
    IN_COMPLIANCE,
    LoadedBias,
    UnreachableError,
    gate_from_sweep,
    require_near,
)
from ..._measure._tone import mean_of
from ..._plan._hookup import device_hookup
from ..._plan._points import CurrentBias, WantedBias, supply_v
from ..._plan._schema import DevicePlan, Plan
from ..._rig._rig import Rig
from ._ranges import connect, park, widest

_READINGS = 4
_READING_S = 0.02
# Time constants in which a step of the gate is complete to 0.03 %.
_GATE_SETTLING = 8
# The drain's filter has charged when it draws no more than this.
_CHARGED_A = 1e-12
_SETTLED_CHANGE = 1e-3
_MOST_WAITS = 60
# The filter's capacitor can supply more than the compliance, so the gate only creeps up.
_STRIDE_V = 0.1
_MOST_REFINEMENTS = 25
_TYPICAL_TRIALS = 14


def read_current(rig: Rig) -> Estimate:
    readings = [rig.bench.drain_smu.measure() for _ in range(_READINGS)]
    if any(reading.in_compliance for reading in readings):
        raise UnreachableError(IN_COMPLIANCE)
    amperes = np.array([reading.amperes for reading in readings])
    if not np.isfinite(amperes).all():
        raise UnreachableError("the drain SMU's reading overflowed; check its range")
    return mean_of(amperes, "A")


def hold(rig: Rig, device: DevicePlan, wanted: WantedBias) -> LoadedBias:
    connect(rig, device_hookup("noise", device))
    sign, filter_ohm = device.sign, rig.plan.bench.preamplifier.drain_filter_ohm
    supply = supply_v(rig.plan, wanted, filter_ohm)
    if not isinstance(wanted, CurrentBias):
        # With the drain raised last, whatever flows comes through the SMU's compliance.
        move_drain(rig, 0.0)
        move_gate(rig, sign * wanted.gate_v)
        move_drain(rig, sign * supply)
        return _settled(rig)
    # The search must come from below, so it starts where the sweep had half the current.
    start = gate_from_sweep(rig, wanted.current_a / 2, sign)
    start = rig.plan.bias.gate_from_v if start is None else start
    move_gate(rig, sign * start)
    move_drain(rig, sign * supply)
    _search(rig, wanted.current_a, sign, start)
    bias = _settled(rig)
    require_near(bias, sign * wanted.current_a, rig.plan.bias.tolerance)
    return bias


def give_up(rig: Rig) -> None:
    rig.power_down()
    park(rig)


def _search(rig: Rig, target: float, sign: int, gate: float) -> None:
    """Secants of ln I. Above the leakage that curve is concave, so they do not overshoot."""
    plan = rig.plan.bias
    low = plan.gate_from_v
    high, previous = math.inf, None
    for _ in range(int((plan.gate_to_v - low) / _STRIDE_V) + _MOST_REFINEMENTS):
        share = sign * read_current(rig).value / target
        if abs(share - 1) <= plan.tolerance:
            return
        low, high = (gate, high) if share < 1 else (low, gate)
        miss = math.log(share) if share > 0 else None
        aim = gate + _STRIDE_V
        if (
            previous
            and miss is not None
            and (slope := (miss - previous[1]) / (gate - previous[0])) > 0
        ):
            aim = min(aim, gate - miss / slope)
        aim = min(aim if low < aim < high else (low + high) / 2, plan.gate_to_v)
        if aim == gate:
            return
        previous, gate = None if miss is None else (gate, miss), aim
        move_gate(rig, sign * gate)


def _settled(rig: Rig) -> LoadedBias:
    current, flags = read_current(rig), Flags((flag("bias_unsettled"),))
    for _ in range(_MOST_WAITS):
        rig.bench.clock.sleep(2 * rig.plan.bench.filter_time_s)
        before, current = current, read_current(rig)
        allowed = _SETTLED_CHANGE * abs(current.value) + 2 * math.hypot(before.sigma, current.sigma)
        if abs(current.value - before.value) <= allowed:
            flags = ()
            break
    return replace(at_terminals(rig, current.value, widest(rig).input_ohms), flags=flags)


def at_terminals(rig: Rig, current: float, input_ohms: float) -> LoadedBias:
    """Gate and drain voltages against the source, which the input resistance lifts."""
    source, supply = current * input_ohms, rig.drain_smu.volts
    drain = supply - current * rig.plan.bench.preamplifier.drain_filter_ohm - source
    return LoadedBias(rig.gate_smu.volts - source, supply, drain, current)


def move_gate(rig: Rig, volts: float) -> None:
    step = abs(volts - rig.gate_smu.volts)
    rig.gate_smu.move_to(volts)
    settling = _GATE_SETTLING + math.log(max(step / _STRIDE_V, 1.0))
    # A low compliance slows a large step. The gate's filter is taken to be like the drain's.
    inrush = step / rig.plan.bench.preamplifier.drain_filter_ohm
    settling += max(inrush / rig.plan.limits.current_a - 1, 0.0)
    rig.bench.clock.sleep(settling * rig.plan.bench.filter_time_s)


def move_drain(rig: Rig, volts: float) -> None:
    step = abs(volts - rig.drain_smu.volts)
    rig.drain_smu.move_to(volts)
    rig.bench.clock.sleep(charging_seconds(rig.plan, step))


def charging_seconds(plan: Plan, step: float) -> float:
    """At the compliance first, and then until the filter's current is lost in the device's."""
    inrush = step / plan.bench.preamplifier.drain_filter_ohm
    time_constants = inrush / plan.limits.current_a + math.log(max(inrush / _CHARGED_A, 1.0))
    return time_constants * plan.bench.filter_time_s


def search_seconds(plan: Plan) -> float:
    return _TYPICAL_TRIALS * trial_seconds(plan)


def trial_seconds(plan: Plan) -> float:
    return _GATE_SETTLING * plan.bench.filter_time_s + _READINGS * _READING_S
