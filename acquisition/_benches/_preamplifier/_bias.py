"""Bias and conductances from two source-measure units behind low-pass filters."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fetnoise.data import Estimate, Flags
from ..._measure._bias import (
    IN_COMPLIANCE,
    NEAR_ENOUGH,
    UNSETTLED,
    LoadedBias,
    gate_from_sweep,
    nearest_was,
)
from ..._measure._tone import mean_of
from ..._plan._schema import DirectBias, Plan
from ..._rig._rig import Rig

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
_FIRST_STEP_V = 0.004
# The steps for the conductances, as shares of the current and of the drain's supply.
_CURRENT_STEP = 0.1
_DRAIN_STEP = 0.05
_PAIRS = 8
# What the curvature over such a step, and the meter's own scale, leave in g_m.
_STEP_ERROR = 0.003
_NO_STEPS = "no_gate_steps: the current did not follow the gate; check its contact and its filter"


class UnreachableError(Exception):
    """The reason why a bias cannot be had. It ends the point, not the run."""


@dataclass(frozen=True)
class Slopes:
    """The device's own conductances, without the resistances in series with it."""

    gate: Estimate | None
    drain: float
    flags: Flags = ()

    @property
    def source(self) -> float:
        return (self.gate.value if self.gate else 0.0) + self.drain


def read_current(rig: Rig) -> Estimate:
    readings = [rig.bench.drain_smu.measure() for _ in range(_READINGS)]
    if any(reading.in_compliance for reading in readings):
        raise UnreachableError(IN_COMPLIANCE)
    amperes = np.array([reading.amperes for reading in readings])
    if not np.isfinite(amperes).all():
        raise UnreachableError("the drain SMU's reading overflowed; check its range")
    return mean_of(amperes, "A")


def set_bias(rig: Rig, wanted: float | DirectBias, sign: int, input_ohms: float) -> LoadedBias:
    if isinstance(wanted, DirectBias):
        # With the drain raised last, whatever flows comes through the SMU's compliance.
        _move_drain(rig, 0.0)
        _move_gate(rig, sign * wanted.gate_v)
        _move_drain(rig, sign * wanted.load_v)
        return _settled(rig, input_ohms)
    # The search must come from below, so it starts where the sweep had half the current.
    start = gate_from_sweep(rig, wanted / 2, sign)
    start = rig.plan.bias.gate_from_v if start is None else start
    _move_gate(rig, sign * start)
    _move_drain(rig, sign * rig.plan.load_voltage(wanted))
    _search(rig, wanted, sign, start)
    bias = _settled(rig, input_ohms)
    if abs(sign * bias.current_a / wanted - 1) > max(NEAR_ENOUGH, rig.plan.bias.tolerance):
        raise UnreachableError(nearest_was(bias))
    return bias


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
        _move_gate(rig, sign * gate)


def _settled(rig: Rig, input_ohms: float) -> LoadedBias:
    current, flags = read_current(rig), Flags((UNSETTLED,))
    for _ in range(_MOST_WAITS):
        rig.bench.clock.sleep(2 * rig.plan.bench.filter_time_s)
        before, current = current, read_current(rig)
        allowed = _SETTLED_CHANGE * abs(current.value) + 2 * math.hypot(before.sigma, current.sigma)
        if abs(current.value - before.value) <= allowed:
            flags = ()
            break
    return replace(at_terminals(rig, current.value, input_ohms), flags=flags)


def at_terminals(rig: Rig, current: float, input_ohms: float) -> LoadedBias:
    """Gate and drain voltages against the source, which the input resistance lifts."""
    source, supply = current * input_ohms, rig.drain_smu.volts
    drain = supply - current * rig.plan.bench.series_ohm - source
    return LoadedBias(rig.gate_smu.volts - source, supply, drain, current)


def measure_slopes(rig: Rig, bias: LoadedBias, input_ohms: float) -> Slopes:
    gate, most = rig.gate_smu.volts, rig.plan.bench.preamplifier.gate_step_v
    efficiency = _log_slope(rig, gate, min(_FIRST_STEP_V, most)) * math.copysign(1, bias.current_a)
    step = _CURRENT_STEP / max(efficiency, _CURRENT_STEP / most)
    # Steps of different sizes put the source's rounding into the scatter; their order alternates
    # so that a drift cancels.
    steps = step * np.linspace(0.8, 1.0, _PAIRS) * (-1) ** np.arange(_PAIRS)
    seen = mean_of(bias.current_a * np.array([_log_slope(rig, gate, each) for each in steps]), "S")
    _move_gate(rig, gate)
    at_bias = read_current(rig).value
    _move_drain(rig, bias.load_v * (1 - _DRAIN_STEP))
    lowered = read_current(rig).value
    drain = max((at_bias - lowered) / (bias.load_v - rig.drain_smu.volts), 0.0)
    _move_drain(rig, bias.load_v)
    # Both were seen through the series resistances, which leave this share of them.
    left = 1 - max(0.0, seen.value) * input_ohms - drain * (input_ohms + rig.plan.bench.series_ohm)
    if left < 0.2:
        raise UnreachableError(
            "the drain's filter sets the current, not the device; use a smaller filter resistor"
        )
    if not seen.value > 5 * seen.sigma:
        return Slopes(None, drain / left, (_NO_STEPS,))
    # A drain step in one direction only gives what they take to a few percent.
    relative = math.hypot(seen.relative_sigma, _STEP_ERROR, _DRAIN_STEP * (1 - left) / left)
    return Slopes(Estimate(seen.value / left, relative * seen.value / left, "S"), drain / left)


def _log_slope(rig: Rig, gate: float, step: float) -> float:
    """d ln I/dV_G, which a finite step gets exactly in weak inversion. Zero without a current."""
    volts, amperes = [], []
    for offset in (-step, step):
        _move_gate(rig, gate + offset)
        volts.append(rig.gate_smu.volts)
        amperes.append(read_current(rig).value)
    if amperes[0] * amperes[1] <= 0 or volts[0] == volts[1]:
        return 0.0
    return math.log(amperes[1] / amperes[0]) / (volts[1] - volts[0])


def restore_current(rig: Rig, bias: LoadedBias, slopes: Slopes, gate: float) -> float:
    """Make up, from this gate voltage, for what another range's input resistance takes."""
    _move_gate(rig, gate)
    current = read_current(rig).value
    if not slopes.gate or abs(current / bias.current_a - 1) <= rig.plan.bias.tolerance / 2:
        return current
    most = rig.plan.bench.preamplifier.gate_step_v
    _move_gate(rig, gate + min(max((bias.current_a - current) / slopes.gate.value, -most), most))
    return read_current(rig).value


def at_current(
    slopes: Slopes, measured_at: float, current: float, input_ohms: float
) -> Estimate | None:
    """g_m goes as the current's square root in strong inversion, and as the current in weak.

    Out of saturation it goes as the drain voltage, of which the input resistance takes a little.
    """
    if not (gm := slopes.gate) or current * measured_at <= 0:
        return None
    scale = (current / measured_at) ** 0.75
    relative = math.hypot(gm.relative_sigma, (scale - 1) / 3, slopes.drain * input_ohms)
    return Estimate(gm.value * scale, gm.value * scale * relative, gm.unit)


def _move_gate(rig: Rig, volts: float) -> None:
    step = abs(volts - rig.gate_smu.volts)
    rig.gate_smu.move_to(volts)
    settling = _GATE_SETTLING + math.log(max(step / _STRIDE_V, 1.0))
    rig.bench.clock.sleep(settling * rig.plan.bench.filter_time_s)


def _move_drain(rig: Rig, volts: float) -> None:
    step = abs(volts - rig.drain_smu.volts)
    rig.drain_smu.move_to(volts)
    rig.bench.clock.sleep(_charging_seconds(rig.plan, step))


def _charging_seconds(plan: Plan, step: float) -> float:
    """At the compliance first, and then until the filter's current is lost in the device's."""
    inrush = step / plan.bench.series_ohm
    time_constants = inrush / plan.limits.current_a + math.log(max(inrush / _CHARGED_A, 1.0))
    return time_constants * plan.bench.filter_time_s


def search_seconds(plan: Plan) -> float:
    return _TYPICAL_TRIALS * _trial_seconds(plan)


def slopes_seconds(plan: Plan) -> float:
    return (2 * _PAIRS + 6) * _trial_seconds(plan) + 3 * _charging_seconds(plan, 1.0)


def _trial_seconds(plan: Plan) -> float:
    return _GATE_SETTLING * plan.bench.filter_time_s + _READINGS * _READING_S
