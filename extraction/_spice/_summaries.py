"""What every kind of card takes from its points: their devices, slope and deviation."""

import math

import numpy as np

from fetnoise.data import Array, Deviation, Estimate
from .._stats._random_effects import Observed, Rows, regress
from ._card_point import CardPoint


def device_numbers(points: list[CardPoint]) -> Rows:
    """A transistor that was swept at several biases has several rows, and one number."""
    numbers: dict[object, int] = {}
    places = ((d.device, d.lot, d.wafer, d.die_x, d.die_y) for d in (p.device for p in points))
    return np.array([numbers.setdefault(place, len(numbers)) for place in places])


def mean_exponent(points: list[CardPoint], devices: Rows) -> Estimate | None:
    """The mean over the points that have one."""
    found = {row: p.result.exponent for row, p in enumerate(points) if p.result.exponent}
    if not found:
        return None
    values, sigmas = np.array([(each.value, each.sigma) for each in found.values()]).T
    return regress(Observed(values, sigmas, devices[list(found)]), widened=False).constant("1")


def deviation(log_ratios: Array) -> Deviation:
    excess = np.expm1(log_ratios)
    rms, worst = math.sqrt(np.mean(excess**2)), float(np.abs(excess).max())
    return Deviation(rms, worst, float(excess.min()), float(excess.max()))
