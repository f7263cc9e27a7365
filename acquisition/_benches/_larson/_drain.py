"""Holding the drain at a voltage, by trimming the far end of the load resistor."""

import math
from dataclasses import replace

import numpy as np

from ..._measure._bias import DRAIN_TOLERANCE, LoadedBias, UnreachableError, drain_flags, drain_miss
from ..._plan._points import GateBias
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._demands import load_voltage
from ._settling import apply_bias, apply_seconds

# Shares of the drain voltage: what a current's search accepts, and what the load is trimmed to.
DRAIN_ACCEPTED, _DRAIN_AIMED = 0.015, 0.005
_MOST_TRIMS = 25
# Where the channel saturates the drain suddenly follows the load, which so may only double.
_MOST_GROWTH = 2
_TYPICAL_TRIMS_AFTER_A_SWEEP, _TYPICAL_TRIMS = 2, 5
_TYPICAL_STEP_V = 0.1


def hold_gate(rig: Rig, wanted: GateBias, sign: int) -> LoadedBias:
    plan, gate, drain = rig.plan, sign * wanted.gate_v, sign * wanted.drain_v
    ohms, most = plan.bench.load_resistance_ohm, load_voltage(plan, wanted)
    first = min(wanted.drain_v + ohms * _current_from_sweep(rig, wanted.gate_v, sign), most)
    if wanted.gate_v < sign * rig.gate.volts and first < abs(rig.load.volts):
        # A channel that closes first would let the drain rise to the last point's load voltage.
        apply_bias(rig, rig.gate.volts, sign * first)
    bias = trim_load(rig, gate, drain, first, most)
    if drain_miss(bias, drain) < -DRAIN_TOLERANCE and math.isclose(
        rig.load.asked_v or 0, sign * most
    ):
        raise UnreachableError(
            f"the drain is at {bias.drain_v:.3g} V with {bias.load_v:.3g} V on the load, the most "
            "that the limits and bench.load allow; fit a smaller load resistor and give it as "
            "bench.load_resistance_ohm, or ask for a lower gate voltage"
        )
    return bias


def _current_from_sweep(rig: Rig, gate_v: float, sign: int) -> float:
    """A magnitude, and zero if no sweep tells."""
    if rig.sweep is None or not rig.sweep.gate_voltage.size:
        return 0.0
    gates, currents = sign * rig.sweep.gate_voltage, sign * rig.sweep.drain_current
    return max(float(np.interp(gate_v, gates, currents)), 0.0)


def trim_load(rig: Rig, gate_v: float, drain_v: float, load: float, most: float) -> LoadedBias:
    """Secants of the load's magnitude, from `load` and never above `most`, for a signed drain."""
    sign, target = math.copysign(1, drain_v), abs(drain_v)
    low, high = 0.0, math.inf
    last_load, last_drain = 0.0, 0.0
    for _ in range(_MOST_TRIMS):
        bias = apply_bias(rig, gate_v, sign * load)
        given, drain = sign * bias.load_v, sign * bias.drain_v
        if abs(drain_miss(bias, drain_v)) <= _DRAIN_AIMED or given == last_load:
            break
        low, high = (load, high) if drain < target else (low, load)
        # The drain cannot move further than the load does.
        slope = min((drain - last_drain) / (given - last_load), 1.0)
        aim = given + (target - drain) / slope if slope > 0 else math.inf
        if high < math.inf and not low < aim < high:
            aim = (low + high) / 2
        if (aim := min(aim, _MOST_GROWTH * load, most)) == load:
            break
        last_load, last_drain, load = given, drain, aim
    return replace(bias, flags=bias.flags + drain_flags(bias, drain_v))


def regulation_seconds(plan: Plan) -> float:
    trims = _TYPICAL_TRIMS_AFTER_A_SWEEP if plan.sweep else _TYPICAL_TRIMS
    return trims * apply_seconds(plan, _TYPICAL_STEP_V)
