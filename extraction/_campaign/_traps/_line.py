"""A weighted straight line, and how far its points bend away from it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from fetnoise.data import Array, Estimate

CLEAR = 3.0
# The chance of three standard deviations either way.
_UNLIKELY = 0.0027


@dataclass(frozen=True)
class Line:
    """At `centre`, the errors of `level` and `slope` are independent."""

    centre: float
    level: Estimate
    slope: Estimate
    # Whether the points bend or scatter beyond their errors.
    poor: bool = False

    def at(self, x: float) -> Estimate:
        run = x - self.centre
        sigma = math.hypot(self.level.sigma, self.slope.sigma * run)
        return Estimate(self.level.value + self.slope.value * run, sigma)


def fit_line(x: Array, y: Array, sigma: Array) -> Line:
    """`x` has two different values at least. Scatter beyond `sigma` widens the errors."""
    weight = sigma**-2.0
    centre, level = (float(np.average(each, weights=weight)) for each in (x, y))
    run = x - centre
    leverage = float(weight @ run**2)
    slope = float(weight @ (run * y)) / leverage
    left = y - level - slope * run
    misfit, freedom = float(weight @ left**2), len(x) - 2
    scale = math.sqrt(max(1.0, misfit / freedom)) if freedom else 1.0
    # The part of a parabola that no line can stand in for.
    bend = run**2 - np.average(run**2, weights=weight) - run * (weight @ run**3) / leverage
    bent = abs(weight @ (bend * left)) > CLEAR * math.sqrt(weight @ bend**2)
    return Line(
        centre,
        Estimate(level, scale / math.sqrt(weight.sum())),
        Estimate(slope, scale / math.sqrt(leverage)),
        bool(freedom and (bent or chdtrc(freedom, misfit) < _UNLIKELY)),
    )


def is_clear(estimate: Estimate) -> bool:
    return abs(estimate.value) > CLEAR * estimate.sigma
