"""The errors of a fit, source by source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
import scipy

from fetnoise.data import Array, Budget
from ._model import Bins
from ._scatter import Scatter

_RIDGE = 1e-13


@dataclass(frozen=True)
class Errors:
    """The parameters' covariance, split by source."""

    parts: dict[str, Array]

    @cached_property
    def covariance(self) -> Array:
        return reduce(np.add, self.parts.values())

    def sigma(self, place: int) -> float:
        return math.sqrt(abs(self.covariance[place, place]))

    def sigma_given(self, place: int, other: int) -> float:
        """The error that would be left if another parameter were known."""
        covariance = self.covariance
        explained = covariance[place, other] ** 2 / (covariance[other, other] or 1.0)
        return math.sqrt(abs(covariance[place, place] - explained))

    def budget(self, place: int, value: float) -> Budget:
        parts = self.parts.items()
        return Budget(**{name: math.sqrt(abs(part[place, place])) / value for name, part in parts})


def propagate(bins: Bins, parameters: Array, free: Sequence[int], scatter: Scatter) -> Errors:
    model, gradient = bins.evaluate(parameters)
    gradient = gradient.take(free, 0)
    own = bins.own_variance(model)
    weighted = gradient / (own + bins.floor_variance)
    # How each parameter moves with each bin.
    influence = np.zeros((len(parameters), len(bins)))
    influence[list(free)] = solve_scaled(weighted.dot(gradient.T), np.eye(len(free))).dot(weighted)
    return errors_from_influence(bins, influence, own, scatter)


def errors_from_influence(bins: Bins, influence: Array, own: Array, scatter: Scatter) -> Errors:
    scale = scatter.scale * (scatter.misfit or 1.0)
    count = len(influence)
    rows = np.concatenate([influence * np.sqrt(own), influence * np.sqrt(bins.floor_variance)])
    both = scale * _correlated_square(rows, bins, scatter.correlation)
    parts = {"averaging": both[:count, :count], "baseline": both[count:, count:]}
    if shifts := bins.source.shifts:
        moved = np.array([shift for _, shift in shifts]).take(bins.index, 1) @ influence.T
        for (name, _), square in zip(shifts, moved[:, :, None] * moved[:, None], strict=True):
            parts[name] = parts[name] + square if name in parts else square
    return Errors(parts)


def solve_scaled(matrix: Array, right: Array) -> Array:
    """Solve with a symmetric matrix whose rows differ by many orders of magnitude."""
    # Cholesky's method does not mind the scales, but it fails on a matrix that is singular.
    _, solution, failed = scipy.linalg.lapack.dposv(matrix * _ridge(len(matrix)), right)
    if not failed:
        return solution
    size = np.sqrt(matrix.diagonal())[:, None]
    size[size == 0] = 1.0
    balanced = matrix / size / size.T + _RIDGE * np.eye(len(matrix))
    return scipy.linalg.lapack.dgesv(balanced, right / size)[2] / size


@cache
def _ridge(count: int) -> Array:
    return 1 + _RIDGE * np.eye(count)


def _correlated_square(rows: Array, bins: Bins, correlation: Array) -> Array:
    """Covariance of sums over bins; with a Hann window, 1.94 times that of independent bins."""
    if not len(correlation):
        return rows.dot(rows.T)
    spread = np.zeros((len(rows), bins.index[-1] - bins.index[0] + 1))
    spread[:, bins.index - bins.index[0]] = rows
    total = spread @ spread.T
    for lag, rho in enumerate(correlation.tolist(), start=1):
        cross = spread[:, lag:] @ spread[:, :-lag].T
        total += rho * (cross + cross.T)
    return total
