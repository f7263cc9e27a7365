"""The errors of a fit, source by source."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
import scipy

from fetnoise.data import Array, Budget
from ._bins import Bins
from ._model import NoiseModel
from ._scatter import Scatter

_RIDGE = 1e-13


@dataclass(frozen=True)
class Errors:
    """The parameters' covariance, split by source."""

    names: list[str]
    parts: dict[str, Array]
    # How each parameter moves with each bin.
    influence: Array

    @cached_property
    def covariance(self) -> Array:
        return reduce(np.add, self.parts.values())

    def sigma(self, name: str) -> float:
        row = self.names.index(name)
        return math.sqrt(abs(self.covariance[row, row]))

    def sigma_of(self, slopes: Mapping[str, float]) -> float:
        """The error of any function of the parameters, from its derivatives by name."""
        gradient = np.array([slopes.get(name, 0.0) for name in self.names])
        return math.sqrt(abs(gradient.dot(self.covariance).dot(gradient)))

    def sigma_given(self, name: str, known: str) -> float:
        """The error that would be left if another parameter were known."""
        covariance, row, other = self.covariance, self.names.index(name), self.names.index(known)
        explained = covariance[row, other] ** 2 / (covariance[other, other] or 1.0)
        return math.sqrt(abs(covariance[row, row] - explained))

    def budget(self, name: str, value: float) -> Budget:
        row, parts = self.names.index(name), self.parts.items()
        return Budget(**{source: math.sqrt(abs(part[row, row])) / value for source, part in parts})


def propagate(bins: Bins, model: NoiseModel, unknown: Sequence[str], scatter: Scatter) -> Errors:
    rows, (expected, gradient) = model.rows(unknown), bins.evaluate(model)
    influence, variance = np.zeros(gradient.shape), bins.variance(expected)
    if rows:
        gradient = gradient.take(rows, 0)
        weighted = gradient / variance
        influence[rows] = solve_scaled(weighted.dot(gradient.T), np.eye(len(rows))).dot(weighted)
    parts = covariance_by_source(bins, influence, expected, scatter)
    return Errors(list(model.values), parts, influence)


def indistinct(bins: Bins, model: NoiseModel, unknown: Sequence[str]) -> list[str]:
    """Parameters that move no bin, or only as others do. Their errors would come out too small."""
    expected, gradient = bins.evaluate(model)
    slopes = gradient[model.rows(unknown)] / np.sqrt(bins.variance(expected))
    recovered = solve_scaled(slopes @ slopes.T, slopes @ slopes.T).diagonal()
    return [n for n, r in zip(unknown, recovered, strict=True) if r < 0.99 and model.matters(n)]


def covariance_by_source(
    bins: Bins, influence: Array, expected: Array, scatter: Scatter
) -> dict[str, Array]:
    scale = scatter.scale * (scatter.misfit or 1.0)
    count, own = len(influence), bins.own_variance(expected)
    rows = np.concatenate([influence * np.sqrt(own), influence * np.sqrt(bins.floor_variance)])
    both = scale * _correlated_square(rows, bins, scatter.correlation)
    parts = {"averaging": both[:count, :count], "baseline": both[count:, count:]}
    if shifts := bins.source.shifts:
        moved = np.array([shift for _, shift in shifts]).take(bins.index, 1) @ influence.T
        for (name, _), square in zip(shifts, moved[:, :, None] * moved[:, None], strict=True):
            parts[name] = parts[name] + square if name in parts else square
    return parts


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
