"""Figures that are the model's value plus a weighted sum of what the bins have beyond it.

The model cancels wherever bins speak. It is left to bridge gaps and to undo the window's blend.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from fetnoise.data import Array, Estimate
from ._bins import Bins
from ._covariance import covariance_by_source
from ._fitted import Solution
from ._scatter import Scatter, judge_scatter

_STRETCHES, _SHORTEST_STRETCH = 24, 5


class BinSum(NamedTuple):
    of_model: float
    # The derivatives of that value by the model's parameters.
    slopes: Array
    # One for each bin's residual.
    weights: Array
    # An error that does not come from the bins.
    other_sigma: float = 0.0


@dataclass(frozen=True, eq=False)
class FittedBins:
    bins: Bins
    solution: Solution
    # The bins without their scatter, and that scatter. Under a misfit the model gives neither.
    smooth: Array
    scatter: Scatter

    @classmethod
    def of(cls, bins: Bins, solution: Solution) -> Self:
        expected, floor = bins.expected(solution.model), bins.smooth_floor
        if not solution.scatter.misfit:
            return cls(bins, solution, expected, solution.scatter)
        level, width = expected + floor, max(_SHORTEST_STRETCH, len(bins) // _STRETCHES) | 1
        ratio = scipy.ndimage.uniform_filter1d((bins.density + floor) / level, width)
        smooth = level * np.where(ratio > 0, ratio, 1.0) - floor
        scatter = judge_scatter(bins, smooth, len(bins) // width)
        return cls(bins, solution, smooth, replace(scatter, misfit=None))

    def estimates(self, sums: list[BinSum]) -> list[Estimate]:
        """A bin moves a figure directly, and through whatever of the model does not cancel."""
        bins, errors = self.bins, self.solution.errors
        expected, gradient = bins.evaluate(self.solution.model)
        weights = np.array([each.weights for each in sums])
        left = np.array([each.slopes for each in sums]) - weights.dot(gradient.T)
        influence = weights + left.dot(errors.influence)
        parts = covariance_by_source(bins, influence, self.smooth, self.scatter)
        variances = sum(part.diagonal() for part in parts.values())
        # A misfit casts doubt on the model's part only.
        if misfit := self.solution.scatter.misfit:
            variances += (1 - 1 / misfit) * left.dot(errors.covariance).dot(left.T).diagonal()
        beyond = weights.dot(bins.density - expected).tolist()
        return [
            Estimate(
                each.of_model + added,
                math.sqrt(variance + each.other_sigma**2),
                bins.source.unit,
            )
            for each, added, variance in zip(sums, beyond, np.abs(variances).tolist(), strict=True)
        ]
