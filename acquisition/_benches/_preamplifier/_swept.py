"""What the device's sweep, which has no filter in its way, says of a bias."""

import math
from dataclasses import dataclass

import numpy as np

from ..._rig._rig import Rig

_SAME_DRAIN = 0.02
# The slope is a secant over at least this much on either side.
_REACH_V = 0.015
# A sweep with fewer readings gives no slope that could be relied on.
_FEWEST_READINGS = 20


@dataclass(frozen=True)
class Swept:
    """A current's magnitude, and roughly how fast its logarithm rises with the gate."""

    current_a: float
    per_v: float


def swept_at(rig: Rig, gate_v: float, drain_v: float) -> Swept | None:
    """None unless the sweep was taken at this drain voltage, and rises through this gate voltage.

    Both voltages are signed.
    """
    sweep, sign = rig.sweep, math.copysign(1, drain_v)
    if not (sweep and sweep.drain_voltage_v) or sweep.gate_voltage.size < _FEWEST_READINGS:
        return None
    gates, currents = sign * sweep.gate_voltage, sign * sweep.drain_current
    if abs(drain_v / sweep.drain_voltage_v - 1) > _SAME_DRAIN:
        return None
    if not gates[0] <= sign * gate_v <= gates[-1] + _REACH_V / 10:
        return None
    first = max(int(np.searchsorted(gates, sign * gate_v - _REACH_V)) - 1, 0)
    near = slice(first, int(np.searchsorted(gates, sign * gate_v + _REACH_V)) + 1)
    gates, currents = gates[near], currents[near]
    if currents.min() <= 0 or currents[-1] <= currents[0]:
        return None
    logs = np.log(currents)
    return Swept(
        math.exp(np.interp(sign * gate_v, gates, logs)),
        float((logs[-1] - logs[0]) / (gates[-1] - gates[0])),
    )
