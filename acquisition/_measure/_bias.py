"""What every bench needs to hold a bias."""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Flags, flag
from fetnoise.instruments import BenchError
from .._plan._schema import Plan
from .._rig._rig import Rig

# One step of the gate's converter can be coarser than the plan's tolerance.
_NEAR_ENOUGH = 0.05
# The share of the wanted drain voltage within which a bench holds it.
DRAIN_TOLERANCE = 0.02
IN_COMPLIANCE = "a source-measure unit is at limits.current_a; look for a short"


class UnreachableError(BenchError):
    """Made with the reason why a bias cannot be had. It ends a point, but not a run."""

    def __str__(self) -> str:
        return f"the bias cannot be reached: {self.args[0]}"


@dataclass(frozen=True)
class LoadedBias:
    gate_v: float
    load_v: float
    drain_v: float
    current_a: float
    flags: Flags = ()


def drain_miss(bias: LoadedBias, drain_v: float) -> float:
    return bias.drain_v / drain_v - 1


def drain_flags(bias: LoadedBias, wanted_v: float | None) -> Flags:
    if wanted_v is None or abs(drain_miss(bias, wanted_v)) <= DRAIN_TOLERANCE:
        return ()
    return (flag("drain_voltage_missed", f"{bias.drain_v:.4g} V, not {wanted_v:.4g} V"),)


def drift_flags(plan: Plan, before: float, after: float) -> Flags:
    if abs(after - before) <= plan.bias.drift_tolerance * abs(before + after) / 2:
        return ()
    return (flag("bias_drifted", f"from {before:.4g} to {after:.4g} A"),)


def require_near(bias: LoadedBias, current: float, tolerance: float = 0.0) -> None:
    if not abs(bias.current_a / current - 1) <= max(_NEAR_ENOUGH, tolerance):
        raise UnreachableError(
            f"the nearest was {bias.current_a:.3g} A with the gate at {bias.gate_v:.3f} V; check "
            "the contacts and the polarity, or widen bias.gate_from_v and gate_to_v"
        )


def gate_from_sweep(rig: Rig, current: float, sign: int) -> float | None:
    """Where the device's sweep last rises through this current, within the search's range."""
    if rig.sweep is None:
        return None
    gate, drain = sign * rig.sweep.gate_voltage, sign * rig.sweep.drain_current
    below = np.flatnonzero(drain < current)
    if not len(below) or (last := below[-1]) == len(drain) - 1:
        return None
    logs = np.log(np.maximum(drain[last : last + 2], 1e-3 * current))
    found = float(np.interp(math.log(current), logs, gate[last : last + 2]))
    return min(max(found, rig.plan.bias.gate_from_v), rig.plan.bias.gate_to_v)
