"""EF: the slope of the mean spectrum, which is not the mean slope where traps make bumps."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Estimate, PointResult
from ..._spectrum._curves import excess_density
from ..._stats._random_effects import Rows, student
from .._card_point import CardPoint, is_resolved
from .._summaries import mean_exponent

_WIDEST_ERROR = 0.1
# The power laws speak for the spectra if they hold all but this share of the noise.
_SMALL_BUMPS = 0.1
_FEWEST_DEVICES = 5
_STEPS = 129


def fit_exponent(points: list[CardPoint], devices: Rows, model: Array) -> Estimate | None:
    """None if the data do not fix it. `model` is about the mean noise power at each point."""
    if np.mean([_bump_share(p) for p in points if is_resolved(p)]) < _SMALL_BUMPS:
        found = mean_exponent(points, devices)
    else:
        found = _of_mean_spectrum(points, devices, model)
    return found if found and found.sigma <= _WIDEST_ERROR else None


def power(point: CardPoint) -> Estimate:
    """The drain current's excess noise power in the point's band."""
    span = point.result.reference_hz * math.log(point.band.high_hz / point.band.low_hz)
    return Estimate(point.total.value * span, point.total.sigma * span, "A^2")


def _bump_share(point: CardPoint) -> float:
    """How much of the noise the fitted power law misses."""
    law = replace(point.result, lorentzians=())
    held = _curve_power(law, point.band.low_hz, point.band.high_hz) * point.to_drain
    return min(abs(1 - held / power(point).value), 1)


def _curve_power(result: PointResult, low_hz: float, high_hz: float) -> float:
    frequency = np.geomspace(low_hz, high_hz, _STEPS)
    per_log = excess_density(result, frequency) * frequency
    return float(np.mean(per_log[1:] + per_log[:-1]) / 2 * math.log(high_hz / low_hz))


def _of_mean_spectrum(points: list[CardPoint], devices: Rows, model: Array) -> Estimate | None:
    """From the mean power in the lower and upper halves of the band, with the jackknife's error."""
    count = int(devices.max()) + 1
    if count < _FEWEST_DEVICES:
        return None
    low, high = np.array([(p.band.low_hz, p.band.high_hz) for p in points]).T
    halves = zip(points, low, np.sqrt(low * high), strict=True)
    lower = np.array([_curve_power(p.result, *half) * p.to_drain for p, *half in halves])
    upper = np.array([power(point).value for point in points]) - lower
    sums = np.array([np.bincount(devices, half / model) for half in (lower, upper)]).T
    others = sums.sum(axis=0) - sums
    if others.min() <= 0:
        return None
    half_span = float(np.mean(np.log(high / low))) / 2
    value = 1 + math.log(sums[:, 0].sum() / sums[:, 1].sum()) / half_span
    each = np.log(others[:, 0] / others[:, 1]) / half_span
    return Estimate(value, math.sqrt((count - 1) * each.var()) * student(count - 1, 1), "1")
