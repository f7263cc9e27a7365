"""How fast the current's logarithm follows the gate, from as few steps as its error allows."""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Estimate
from ..._rig._rig import Rig
from ._moves import MOST_READINGS, READINGS, Within, move, read_current

# The relative error of g_m at which the steps end.
GM_ERROR = 0.003
# The largest step changes the current by this share.
_CURRENT_STEP = 0.07
# Each pair's size, as a share of the largest step. The sizes differ, so that the source's rounding
# shows as scatter, and the order alternates, so that a drift cancels.
_PAIRS = (1.0, -0.8, -0.95, 0.85, -0.9, 0.97, 0.83, -0.92)
_FEWEST_PAIRS = 2
# Each level settles to this share of the distance between a pair's two.
_SETTLED = math.exp(-8)
# What is left of the settling, and the scales of the source and the meter.
_SCALE_ERROR = 0.002
# Levels that scatter by more than this many times their readings' variance need more pairs.
_EXCESS = 3.0
# A current near the meter's floor is not worth more readings than this.
_ENOUGH_READINGS = 128


@dataclass(frozen=True)
class _Level:
    offset_v: float
    current: Estimate
    readings: int


def step_gate(
    rig: Rig, gate_v: float, supply_v: float, at_bias: Estimate, guess: float | None, wanted: float
) -> Estimate:
    """d ln I/dV_G in 1/V, as for an n-channel device, through whatever is in series.

    `guess` is a rough value, and `wanted` the relative error to reach. Without a current it is 0.
    """
    sign, most = math.copysign(1, supply_v), rig.plan.bench.preamplifier.gate_step_v
    found, levels = Estimate(0.0, 0.0, "1/V"), [_Level(0.0, at_bias, READINGS)]

    def take(offset: float, step: float, per_v: float) -> bool:
        near_v, count = 2 * step * _SETTLED, _readings(levels, step * per_v, wanted)
        within = Within(near_v, near_v * per_v * abs(at_bias.value))
        move(rig, gate_v + sign * offset, supply_v, within)
        levels.append(_Level(sign * (rig.gate_smu.volts - gate_v), read_current(rig, count), count))
        return levels[-1].current.value * at_bias.value > 0

    # The first level lies below the bias, where any step is harmless, and tells how far to go.
    per_v = guess or _CURRENT_STEP / most
    first = step = min(_CURRENT_STEP / per_v, most)
    if not (take(-step, step, per_v) and levels[1].offset_v):
        return found
    seen = math.log(levels[1].current.value / at_bias.value) / levels[1].offset_v
    per_v = seen if seen > 0 else per_v
    step = min(_CURRENT_STEP / per_v, most)
    offsets = [side * size * step for size in _PAIRS for side in (-1, 1)]
    if 0.7 < first / step < 1.2:
        del offsets[0]
    else:
        del levels[1]
    for offset in offsets:
        if not take(offset, step, per_v):
            return Estimate(0.0, 0.0, "1/V")
        if len(levels) % 2 and len(levels) > 2 * _FEWEST_PAIRS:
            found, scattered = _fit(levels)
            spent = sum(each.readings for each in levels) >= _ENOUGH_READINGS
            if found.relative_sigma <= wanted or (spent and not scattered):
                break
    return found


def _variance(levels: list[_Level]) -> float:
    """Of one reading's logarithm."""
    each = [level.current.relative_sigma**2 * level.readings for level in levels]
    return float(np.average(each, weights=[level.readings - 1 for level in levels]))


def _readings(levels: list[_Level], change: float, wanted: float) -> int:
    """A reading costs far less time than a step, so a small change gets more of them."""
    room = wanted**2 - _SCALE_ERROR**2 - (change**2 / 3) ** 2
    needed = _variance(levels) / change**2 / room / _FEWEST_PAIRS
    return math.ceil(min(max(needed, READINGS), MOST_READINGS))


def _fit(levels: list[_Level]) -> tuple[Estimate, bool]:
    """A parabola through ln I, and whether the levels scatter more than their readings explain."""
    offsets = np.array([each.offset_v for each in levels])
    weights = np.sqrt([each.readings for each in levels])
    logs = np.log([abs(each.current.value) for each in levels]) * weights
    design = np.vander(offsets, 3) * weights[:, None]
    solver = np.linalg.pinv(design)
    terms, noise = solver @ logs, _variance(levels)
    scatter = float(np.sum((design @ terms - logs) ** 2)) / (len(levels) - 3)
    scattered = scatter > _EXCESS * noise
    sigma = math.sqrt(scatter if scattered else noise) * float(np.linalg.norm(solver[1]))
    slope = float(terms[1])
    # The cubic term is largest for a current that rises in a straight line.
    cubic = slope**3 * float(solver[1] @ (offsets**3 * weights)) / 3
    return Estimate(slope, math.hypot(sigma, cubic, slope * _SCALE_ERROR), "1/V"), scattered
