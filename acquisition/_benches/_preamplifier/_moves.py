"""Moving the gate and the drain's supply behind their filters, and reading what flows."""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Estimate
from ..._measure._bias import IN_COMPLIANCE, LoadedBias, UnreachableError
from ..._measure._tone import mean_of
from ..._plan._schema import Plan
from ..._rig._rig import Rig

READING_S = 0.02
READINGS, MOST_READINGS = 4, 32
# ln I_D rises by no more than this for each volt on the gate, at room temperature.
STEEPEST_PER_V = 40.0
# The drain's filter has charged when it draws no more than this, whatever the device draws.
_CHARGED_A = 1e-14
# The device's drain may stand this share above its voltage while both supplies move.
_OVERSHOOT = 0.1


@dataclass(frozen=True)
class Within:
    """How near their ends the filters must be before a move counts as done."""

    gate_v: float
    charging_a: float

    @classmethod
    def share(cls, share: float, current_a: float, per_v: float = STEEPEST_PER_V) -> "Within":
        """Neither filter then changes a reading of this current by more than this share."""
        return cls(share / per_v, share * abs(current_a))


def move(rig: Rig, gate_v: float, supply_v: float, within: Within) -> None:
    wait_until(rig, start_move(rig, gate_v, supply_v, within))


def start_move(rig: Rig, gate_v: float, supply_v: float, within: Within) -> float:
    """Returns the time at which both filters will have settled.

    A supply that falls goes before the gate, and one that rises goes after it. On the way the
    device then has no more current, and hardly more voltage, than at one end of the move.
    """
    plan, clock, limits = rig.plan, rig.bench.clock, rig.plan.limits
    gate_v = min(max(gate_v, -limits.gate_v), limits.gate_v)
    supply_v = min(max(supply_v, -limits.drain_v), limits.drain_v)
    gate_step, supply_step = abs(gate_v - rig.gate_smu.volts), abs(supply_v - rig.drain_smu.volts)
    charged_v = max(within.charging_a, _CHARGED_A) * plan.bench.preamplifier.drain_filter_ohm
    moves = [
        (rig.gate_smu, gate_v, gate_step, within.gate_v),
        (rig.drain_smu, supply_v, supply_step, charged_v),
    ]
    if abs(supply_v) < abs(rig.drain_smu.volts):
        moves.reverse()
    ready = clock.now()
    for supply, volts, step, near_v in moves:
        supply.move_to(volts)
        ready = max(ready, clock.now() + settling_seconds(plan, step, near_v))
        if supply is moves[0][0] and gate_step > plan.bench.preamplifier.gate_step_v:
            clock.sleep(_head_start_seconds(plan, step, supply_step))
    return ready


def _head_start_seconds(plan: Plan, first_step: float, supply_step: float) -> float:
    """Until the first move is so far on that the rest of the supply's step could do no harm."""
    harmless_v = _OVERSHOOT * min(plan.bias.drain_voltage_v)
    if supply_step <= harmless_v:
        return 0.0
    return settling_seconds(plan, first_step, first_step * harmless_v / supply_step)


def wait_until(rig: Rig, time: float) -> None:
    rig.bench.clock.sleep(max(time - rig.bench.clock.now(), 0.0))


def settling_seconds(plan: Plan, step_v: float, within_v: float) -> float:
    """At the compliance first, and then freely. The gate's filter is taken to be as the drain's."""
    if step_v <= within_v:
        return 0.0
    inrush = step_v / plan.bench.preamplifier.drain_filter_ohm
    limited = max(inrush / plan.limits.current_a - 1, 0.0)
    return (limited + math.log(step_v / within_v)) * plan.bench.filter_time_s


def read_current(rig: Rig, count: int = READINGS) -> Estimate:
    readings = [rig.bench.drain_smu.measure() for _ in range(count)]
    if any(reading.in_compliance for reading in readings):
        raise UnreachableError(IN_COMPLIANCE)
    amperes = np.array([reading.amperes for reading in readings])
    if not np.isfinite(amperes).all():
        raise UnreachableError("the drain SMU's reading overflowed; check its range")
    return mean_of(amperes, "A")


def readings_for(supply_v: float, drain_v: float) -> int:
    """V_DS is a small difference where the filter drops most of the supply, and needs more."""
    ratio = abs(supply_v / drain_v) if drain_v else math.inf
    return round(min(max(ratio / 2, READINGS), MOST_READINGS))


def at_terminals(rig: Rig, current: float, input_ohms: float) -> LoadedBias:
    """Gate and drain voltages against the source, which the input resistance lifts."""
    source, supply = current * input_ohms, rig.drain_smu.volts
    drain = supply - current * rig.plan.bench.preamplifier.drain_filter_ohm - source
    return LoadedBias(rig.gate_smu.volts - source, supply, drain, current)


def source_lift(plan: Plan, drop_v: float) -> float:
    """What the gate adds for the drop in the input resistance. The plan's limits allow no more."""
    most = plan.bench.preamplifier.gate_step_v
    return min(max(drop_v, -most), most)
