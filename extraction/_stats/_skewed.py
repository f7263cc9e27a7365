"""The mean, percentiles and spread of a sample that may be far from normal."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from fetnoise.data import Array, Estimate
from ._random_effects import student

# Half of a 95 % interval, in standard deviations.
_REACH, _TAIL = 1.96, 0.025
_FEWEST_FOR_A_SPREAD = 5


@dataclass(frozen=True)
class Interval:
    """A value and the bounds of its 95 % interval."""

    value: float
    low: float
    high: float
    sigma: float

    def estimate(self, unit: str) -> Estimate:
        return Estimate(self.value, self.sigma, unit)

    def with_shared_error(self, relative: float) -> "Interval":
        """Widened by an error of scale that the whole sample shares."""
        value, error = self.value, relative * self.value
        below, above = (math.hypot(end - value, _REACH * error) for end in (self.low, self.high))
        return Interval(value, value - below, value + above, math.hypot(self.sigma, error))


def skewed_mean(values: Array, errors: Array | float = 0.0) -> Interval:
    """The unweighted mean, as an estimate of the population's.

    `errors` are each value's own. The scatter beyond them gets Student's interval, corrected for
    skewness as in Hall, "On the removal of skewness by transformation". The sigma is that of a
    symmetric interval of the same width.
    """
    count, mean = len(values), float(np.mean(values))
    own = float(np.mean(np.square(errors)))
    known = _REACH * math.sqrt(own / count)
    below = above = known
    if count > 1 and (variance := float(values.var(ddof=1))) > own:
        skewness = float(np.mean((values - mean) ** 3)) / variance**1.5
        error, reach = math.sqrt((variance - own) / count), student(count - 1, _REACH)
        below, above = (
            math.hypot(known, error * _studentised(side, skewness / math.sqrt(count)))
            for side in (reach, -reach)
        )
    return Interval(mean, mean - below, mean + above, (below + above) / (2 * _REACH))


def _studentised(normal: float, skew: float) -> float:
    """The inverse of Hall's cubic, in a form that holds at no skew too."""
    shifted = normal - skew / 6
    root = math.cbrt(1 + skew * shifted)
    return 3 * shifted / (root**2 + root + 1)


def percentile(values: Array, share: float) -> Interval | None:
    """The value below which `share` of the population lies, if the sample can bound it.

    The bounds are two of the values, chosen by the binomial law, so they hold for any
    distribution. That takes 6 values for the median, and 36 for the 10th or 90th percentile.
    The sigma is that of a symmetric interval that holds both bounds.
    """
    count = len(values)
    at_most = scipy.special.bdtr(np.arange(count), count, share)
    first, last = np.searchsorted(at_most, [_TAIL, 1 - _TAIL])
    if first == 0 or last == count:
        return None
    ordered = np.sort(values)
    low, high = float(ordered[first - 1]), float(ordered[last])
    value = float(np.quantile(ordered, share, method="median_unbiased"))
    return Interval(value, low, high, max(value - low, high - value) / _REACH)


def relative_spread(values: Array, errors: Array) -> Estimate | None:
    """The standard deviation beyond the values' own errors, over the mean.

    Its error is the jackknife's. There is none where the errors explain all of the scatter.
    """
    count, mean = len(values), float(np.mean(values))
    if count < _FEWEST_FOR_A_SPREAD or mean <= 0:
        return None
    away, own = values / mean - 1, np.square(errors / mean)
    excess = away.var(ddof=1) - own.mean()
    # The same two numbers, with each value left out in turn.
    means = 1 - away / (count - 1)
    variances = (away @ away - away**2 * count / (count - 1)) / (count - 2)
    excesses = variances - (own.sum() - own) / (count - 1)
    if excess <= 0 or means.min() <= 0:
        return None
    spread, spreads = math.sqrt(excess), np.sqrt(np.maximum(excesses, 0)) / means
    # A sample that has missed the tail looks too sure, so a gamma law of this spread sets a floor.
    least = spread * math.sqrt((1 + spread**2) / (2 * (count - 1)))
    return Estimate(spread, max(math.sqrt((count - 1) * spreads.var()), least), "1")
