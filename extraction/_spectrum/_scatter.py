"""How the bins scatter about a model, and whether it describes them at all."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from fetnoise.data import Array
from ._bins import Bins

_MOST_LAGS = 12
_GROUPS = 16
_LEAST_SCALE = 1e-24
_MISFIT_CHANCE = 1e-3
# Gain tables and bin shapes are not better than this, so a smaller deviation is no misfit.
_MODEL_ACCURACY = 0.005
# Stretches of this many bins show the scatter of a sum to within this factor, under any window.
_STRETCH, _STRETCH_MARGIN = 8, 3.0
_BEND = np.array([1.0, -2.0, 1.0])
_BEND_DEGREE = 4


@dataclass(frozen=True)
class Scatter:
    """How the bins scatter about a model."""

    # Measured over expected variance, where the expected is not known or not borne out.
    scale: float
    correlation: Array
    # χ² for each degree of freedom of broad groups of bins, if too large for chance; else None.
    misfit: float | None = None

    @cached_property
    def inflation(self) -> float:
        """How much the variance of a sum over many bins exceeds what their weights say."""
        return self.scale * (1 + 2 * float(self.correlation.sum()))


def judge_scatter(bins: Bins, expected: Array, fitted: int) -> Scatter:
    variance = bins.variance(expected)
    residual = (bins.density - expected) / np.sqrt(variance)
    stated = bins.source.measured.correlation
    correlation = _neighbour_correlation(residual) if stated is None else stated
    scale = float(residual @ residual) / max(1, len(bins) - fitted)
    # A stated number of averages stands unless the scatter is clearly larger.
    if bins.scatter_known:
        kurtosis = 2 + 6 * float((1 / bins.averages).sum()) / len(bins)
        spread = math.sqrt(kurtosis * (1 + 2 * (correlation @ correlation)) / len(bins))
        scale = scale if scale > 1 + 4 * spread else 1.0
    seen = judged = Scatter(max(scale, _LEAST_SCALE), correlation)
    # A gross misfit raises that scale and that correlation so far that it would hide behind them.
    plain = Scatter(1.0, np.empty(0) if stated is None else stated)
    least = 1.0 if bins.scatter_known else _LEAST_SCALE
    if seen.inflation > least * plain.inflation:
        most = replace(plain, scale=max(least, _most_inflation(residual) / plain.inflation))
        judged = min(seen, most, key=lambda each: each.inflation)
    misfit = _misfit(bins, expected, variance, judged.inflation, fitted)
    return replace(judged, misfit=misfit) if misfit else seen


def shows_a_window(residual: Array, log_frequency: Array) -> bool:
    """Whether neighbours are correlated, and not only bent alike by a model that is far off."""
    if not len(_neighbour_correlation(residual)):
        return False
    bend = np.polynomial.Chebyshev.fit(log_frequency, residual, _BEND_DEGREE, full=True)[0]
    return len(_neighbour_correlation(residual - bend(log_frequency))) > 0


def _most_inflation(residual: Array) -> float:
    """From second differences between short stretches, in which a broad misfit cancels."""
    width = min(_STRETCH, max(1, len(residual) // 20))
    bends = np.correlate(residual, _BEND.repeat(width))
    return _STRETCH_MARGIN * float(bends @ bends) / (6 * width * len(bends))


def _neighbour_correlation(residual: Array) -> Array:
    """Neighbours' correlation for an unknown window, as far as it stands out from chance."""

    # Differences across a few bins keep a broad misfit from passing for correlation.
    def half_square(lag: int) -> float:
        steps = residual[lag:] - residual[:-lag]
        return float(steps.dot(steps)) / len(steps) / 2

    lags = min(_MOST_LAGS, len(residual) // 8)
    if lags < 2 or (far := half_square(lags)) == 0:
        return np.empty(0)
    found: list[float] = []
    for lag in range(1, lags):
        rho = 1 - half_square(lag) / far
        if rho < (1.0 if found else 3.5) / math.sqrt(len(residual)):
            break
        found.append(rho)
    return np.array(found)


def _misfit(
    bins: Bins, expected: Array, variance: Array, inflation: float, fitted: int
) -> float | None:
    """Broad groups show a bump or a tilt that is far too small to see in single bins."""
    position = bins.centre_log_ratio
    group = ((position - position[0]) * ((_GROUPS - 1e-9) / (position[-1] - position[0]))).astype(
        int
    )
    level = expected + bins.smooth_floor
    weight = np.bincount(group, level**2 / variance)
    excess = np.bincount(group, (bins.density - expected) * level / variance)[weight > 0]
    weight = weight[weight > 0]
    # The cube root tames the skew of groups with few averages.
    deviation = 3 * (np.cbrt(1 + excess / weight) - 1) + inflation / (3 * weight)
    chi_square = float(deviation @ (deviation / (inflation / weight + _MODEL_ACCURACY**2)))
    freedom = len(weight) - fitted
    if freedom < 1 or scipy.special.chdtrc(freedom, chi_square) > _MISFIT_CHANCE:
        return None
    return chi_square / freedom
