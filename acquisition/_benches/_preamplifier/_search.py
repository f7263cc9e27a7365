"""Finding the gate voltage at which a wanted current flows at a wanted drain voltage."""

import math
from itertools import pairwise

import numpy as np

from fetnoise.data import Estimate
from ..._measure._bias import gate_from_sweep
from ..._plan._points import CurrentBias
from ..._rig._rig import Rig
from ._moves import STEEPEST_PER_V, Within, at_terminals, move, read_current, readings_for
from ._ranges import widest
from ._regulate import DRAIN_AIM
from ._swept import swept_at

# The filter's capacitor can supply more than the compliance, so the gate only creeps up.
_STRIDE_V = 0.1
_MOST_REFINEMENTS = 25
# A start from the sweep's own current needs this much room for a threshold that has drifted.
_ROOM_FOR_DRIFT = 4.0
# The last point is a start if its drain voltage is within this share.
_SAME_DRAIN = 0.1
# Below this share of the wanted current, a reading may be leakage or noise.
_CLEAR_OF_FLOOR = 0.01
# A trial settles to this share of the current, or to this share of the last miss.
_SETTLED, _SETTLED_OF_MISS = 1e-3, 0.01

# A gate voltage, as for an n-channel device, and the logarithm of how far its conductance is off.
Trial = tuple[float, float]


def search(rig: Rig, wanted: CurrentBias, sign: int) -> tuple[Estimate, float]:
    """Leaves the nearest gate voltage on, with the supply at V_DS + I_D·R.

    Returns the current there, and roughly d ln I/dV_G.
    """
    plan, ohms = rig.plan.bias, widest(rig).input_ohms
    series = rig.plan.bench.preamplifier.drain_filter_ohm + ohms
    supply = wanted.drain_v + wanted.current_a * series
    gate, per_v, trials = _start(rig, wanted, sign)
    count, low, high = readings_for(supply, wanted.drain_v), plan.gate_from_v, math.inf
    share = _settling_share(trials)
    for _ in range(int((plan.gate_to_v - low) / _STRIDE_V) + _MOST_REFINEMENTS):
        # The filter's charging current would pass for the device's, and so for a change of V_DS.
        least_a = min(wanted.current_a, wanted.drain_v / series)
        move(rig, sign * gate, sign * supply, Within.share(share, least_a, per_v))
        reading = read_current(rig, count)
        now = at_terminals(rig, reading.value, ohms)
        current, drain = sign * now.current_a / wanted.current_a, sign * now.drain_v
        if abs(current - 1) <= plan.tolerance and abs(drain / wanted.drain_v - 1) <= DRAIN_AIM:
            break
        low, high = (gate, high) if current < 1 else (low, gate)
        aim = gate + _STRIDE_V
        if current > 0 and drain > 0:
            # Unlike the current, the conductance follows the gate however much the filter drops.
            trials.append((gate, math.log(current * wanted.drain_v / drain)))
            per_v = _slope(trials, per_v)
            aim = _aim(trials, per_v)
        share = _settling_share(trials)
        aim = min(aim if low < aim < high else (low + high) / 2, max(aim, gate + _STRIDE_V))
        if (aim := min(aim, plan.gate_to_v)) == gate:
            break
        gate = aim
    return reading, per_v


def _settling_share(trials: list[Trial]) -> float:
    """A trial that will not be the last need not settle as far."""
    return max(_SETTLED, _SETTLED_OF_MISS * abs(trials[-1][1])) if trials else _SETTLED


def _start(rig: Rig, wanted: CurrentBias, sign: int) -> tuple[float, float, list[Trial]]:
    """The first gate voltage, the slope of ln I there, and what the last point has shown."""
    plan = rig.plan
    roomy = _ROOM_FOR_DRIFT * wanted.current_a <= plan.limits.current_a
    below = gate_from_sweep(rig, wanted.current_a / 2, sign)
    gate = gate_from_sweep(rig, wanted.current_a, sign) if roomy else below
    if gate is not None and (swept := swept_at(rig, sign * gate, sign * wanted.drain_v)):
        return gate, swept.per_v, []
    if last := _last_point(rig, wanted, sign):
        gate = min(_aim([last], STEEPEST_PER_V), plan.bias.gate_to_v)
        return max(gate, plan.bias.gate_from_v), STEEPEST_PER_V, [last]
    # A sweep at a lower drain voltage would lead to too much current.
    swept_v = abs(rig.sweep.drain_voltage_v or 0.0) if rig.sweep else 0.0
    if below is None or swept_v < (1 - _SAME_DRAIN) * wanted.drain_v:
        below = plan.bias.gate_from_v
    return below, STEEPEST_PER_V, []


def _last_point(rig: Rig, wanted: CurrentBias, sign: int) -> Trial | None:
    """The bias that is still on, if it is one of this device at about this drain voltage."""
    if not rig.drain_smu.volts:
        return None
    last, gate = at_terminals(rig, read_current(rig).value, 0.0), sign * rig.gate_smu.volts
    current, drain = sign * last.current_a / wanted.current_a, sign * last.drain_v / wanted.drain_v
    # The supply may still make up for a sensitive range's input, which has raised V_DS a little.
    if current <= 0 or not 1 - _SAME_DRAIN <= drain <= 1 + _SAME_DRAIN:
        return None
    return gate, math.log(current / drain)


def _secants(trials: list[Trial]) -> list[float]:
    return [(b[1] - a[1]) / (b[0] - a[0]) if a[0] != b[0] else 0.0 for a, b in pairwise(trials)]


def _slope(trials: list[Trial], known: float) -> float:
    """Two trials that are too close for a secant leave the slope as it was."""
    if len(trials) < 2 or abs(trials[-1][1] - trials[-2][1]) < 2 * DRAIN_AIM:
        return known
    return secant if (secant := _secants(trials)[-1]) > 0 else known


def _aim(trials: list[Trial], per_v: float) -> float:
    """Above the leakage ln I is concave, so a secant from below does not overshoot."""
    gate, miss = trials[-1]
    secants = _secants(trials[-3:])
    if secants and secants[-1] <= 2 * DRAIN_AIM / _STRIDE_V and miss < -1:
        return gate + _STRIDE_V
    bends = len(secants) == 2 and 0 < secants[1] < secants[0] and secants[1] == per_v
    if not (bends and trials[-3][1] > math.log(_CLEAR_OF_FLOOR)):
        return gate + min(-miss / per_v, _STRIDE_V)
    step = -miss / per_v
    # A parabola through the last three follows the bend, and may add a fifth to the current.
    gates, misses = np.transpose(trials[-3:])
    if len(set(misses)) == 3:
        bent = float(np.polyfit(misses, gates, 2)[-1]) - gate
        step = min(max(bent, step - 0.2 / per_v), step + 0.2 / per_v) if bent * step > 0 else step
    return gate + step
