"""What a card must do for devices with so few traps that their spectra show bumps."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fetnoise.data import Estimate, PointResult
from ._card_point import CardPoint, is_resolved

_BUMPY_SHARE = 0.2
# Currents within about this much of ln I are one bias, for dies that differ a little.
_ONE_BIAS = 1.0


def bias_class(point: CardPoint) -> int:
    return round(math.log(point.current_a) / _ONE_BIAS)


def show_few_traps(results: Sequence[PointResult]) -> bool:
    return sum(bool(each.lorentzians) for each in results) > _BUMPY_SHARE * len(results)


def shift_to_the_mean(points: Sequence[CardPoint], levels: Sequence[float]) -> Estimate:
    """ln(arithmetic/geometric mean) of the levels, among dies of one size and bias.

    Such dies scatter with a long tail, so a fit of logarithms reads far below their mean. Those
    too faint to have a logarithm count in the arithmetic mean.
    """
    groups = defaultdict(list)
    for point, level in zip(points, levels, strict=True):
        bias = bias_class(point)
        groups[point.width_um, point.length_um, bias].append((level, is_resolved(point)))
    shift, variance, count = 0.0, 0.0, 0
    for members in groups.values():
        every, resolved = np.array([x for x, _ in members]), [x for x, seen in members if seen]
        if resolved and every.mean() > 0:
            shift += len(every) * (math.log(every.mean()) - np.log(resolved).mean())
            variance += len(every) * every.var() / every.mean() ** 2
            count += len(every)
    return Estimate(float(shift) / (count or 1), math.sqrt(variance) / (count or 1))
