"""Setting a bias through the load resistor, and waiting until it has settled."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fetnoise.data import Flags
from .._plan._schema import Plan
from .._rig._rig import Rig
from ._capture import Capture

# A whole number of mains cycles, at 50 and at 60 Hz.
READING_S = 0.1
_READING_RATE_HZ = 10_000.0
# A gate voltage this close to its final value gives the current to 0.1 % in weak inversion.
_SETTLED_V = 3e-5
_SETTLED_CHANGE = 1e-3
_READING_NOISE_V = 1e-4
_MOST_READINGS = 60
_MOST_HALVINGS = 28
_FIRST_REACH_V = 0.004
_TYPICAL_LAST_STEP_V = 1e-3
# One step of the gate's converter can be coarser than the plan's tolerance.
NEAR_ENOUGH = 0.05
IN_COMPLIANCE = "a source-measure unit is at limits.current_a; look for a short"
UNSETTLED = "bias_unsettled: the drain kept moving; check the contacts and bench.filter_time_s"


@dataclass(frozen=True)
class LoadedBias:
    gate_v: float
    load_v: float
    drain_v: float
    current_a: float
    flags: Flags = ()


def drift_flags(plan: Plan, before: float, after: float) -> Flags:
    if abs(after - before) <= plan.bias.drift_tolerance * abs(before + after) / 2:
        return ()
    return (
        f"bias_drifted: the current went from {before:.4g} to {after:.4g} A during the point; "
        "let the device and the room settle, and repeat it",
    )


def nearest_was(bias: LoadedBias) -> str:
    return (
        f"the nearest was {bias.current_a:.3g} A with the gate at {bias.gate_v:.3f} V; check the "
        "contacts and the polarity, or widen bias.gate_from_v and gate_to_v"
    )


def read_bias(rig: Rig) -> LoadedBias:
    capture = Capture(rig.bench.digitiser, ["drain"], _READING_RATE_HZ)
    samples = round(READING_S * capture.rate)
    drain = sum(float(block.sum(dtype=float)) for block in capture.blocks(samples)) / samples
    current = (rig.load.volts - drain) / rig.plan.bench.load_resistance_ohm
    clipped = "drain_clipped: the drain voltage is beyond the digitiser's range; lower it"
    return LoadedBias(rig.gate.volts, rig.load.volts, drain, current, (clipped,) * capture.clipped)


def apply_bias(rig: Rig, gate_v: float, load_v: float) -> LoadedBias:
    step = max(abs(gate_v - rig.gate.volts), abs(load_v - rig.load.volts), _SETTLED_V)
    rig.gate.move_to(gate_v)
    rig.load.move_to(load_v)
    # A drain that sits on a rail looks settled while the gate still moves, so wait out the
    # filters first, and only then watch the drain.
    filter_time = rig.plan.bench.filter_time_s
    rig.bench.clock.sleep(filter_time * math.log(step / _SETTLED_V))
    bias = read_bias(rig)
    for _ in range(_MOST_READINGS):
        rig.bench.clock.sleep(filter_time)
        before, bias = bias, read_bias(rig)
        allowed = _SETTLED_CHANGE * abs(bias.load_v - bias.drain_v) + _READING_NOISE_V
        if abs(bias.drain_v - before.drain_v) <= allowed:
            return bias
    return replace(bias, flags=(*bias.flags, UNSETTLED))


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


def find_bias(rig: Rig, current: float, sign: int) -> LoadedBias | str:
    """Bisect the gate for a current's magnitude. Returns the reason if it cannot be reached."""
    plan = rig.plan
    load = plan.load_voltage(current)
    if load > plan.bench.load.reach_v:
        return (
            f"it needs {load:.3g} V on the load, and that output reaches "
            f"{plan.bench.load.reach_v:.3g} V; use a smaller load or drain voltage"
        )

    def miss(bias: LoadedBias) -> float:
        return sign * bias.current_a / current - 1

    low, high = plan.bias.gate_from_v, plan.bias.gate_to_v
    guess = gate_from_sweep(rig, current, sign)
    trial, reach = ((low + high) / 2, math.inf) if guess is None else (guess, _FIRST_REACH_V)
    tried: dict[float, LoadedBias] = {}
    for _ in range(_MOST_HALVINGS):
        bias = apply_bias(rig, sign * trial, sign * load)
        if abs(miss(bias)) <= plan.bias.tolerance:
            return bias
        if bias.gate_v in tried:
            break
        tried[bias.gate_v] = bias
        low, high = (low, trial) if miss(bias) > 0 else (trial, high)
        # From the sweep's guess the steps grow until they have crossed the target, and then halve.
        trial = min(max((low + high) / 2, trial - reach), trial + reach)
        reach *= 4
    nearest = min(tried.values(), key=lambda bias: abs(miss(bias)))
    bias = apply_bias(rig, nearest.gate_v, sign * load)
    return bias if abs(miss(bias)) <= NEAR_ENOUGH else nearest_was(bias)


def search_seconds(plan: Plan) -> float:
    """About how long `find_bias` takes: it halves down to a millivolt or so."""
    filter_time = plan.bench.filter_time_s
    step = _FIRST_REACH_V if plan.sweep else plan.bias.gate_to_v - plan.bias.gate_from_v
    seconds = plan.bias.drain_voltage_v / plan.limits.ramp_v_per_s
    while (step := step / 2) > _TYPICAL_LAST_STEP_V:
        settling = filter_time * (1 + math.log(step / _SETTLED_V))
        seconds += step / plan.limits.ramp_v_per_s + settling + 2 * READING_S
    return seconds
