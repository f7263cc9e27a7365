"""Getting near the best fit without a guess, and finding which levels are above zero."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array
from .._stats._smoothing import median
from ._covariance import solve_scaled
from ._model import EXPONENT, EXPONENT_RANGE, Bins, level_of

_EXPONENTS = np.linspace(*EXPONENT_RANGE, 14)
_GROUPS = 48
_PICKS = 9
_MOST_STEPS = 12
# In squared standard deviations.
_NEAR_ENOUGH = 4.0
_LONGEST_EXPONENT_STEP = 0.3
_DEEPEST_FALL = 0.7


def first_fit(bins: Bins) -> Array:
    """A rough fit to the medians of groups of bins, which spurs do not pull.

    It is linear in the levels, so every exponent of a grid can be tried at once.
    """
    picks = _picks(len(bins))
    middle = picks[:, _PICKS // 2]
    total = np.sort((bins.density + bins.smooth_floor).take(picks))[:, _PICKS // 2]
    size = np.maximum(total, bins.smooth_floor[middle])
    size = np.where(size > 0, size, size.max() or 1.0)
    flat, target = 1 / size, (total - bins.smooth_floor[middle]) / size
    shapes = flat * np.exp(_EXPONENTS[:, None] * bins.centre_log_ratio[middle])
    weight = np.ones(len(size))
    for _ in range(2):
        white, flicker, cost = _levels(weight * flat, weight * shapes, weight * target)
        best = cost.argmin()
        # The lowest groups are single bins, so a second pass discounts any that stands out.
        misses = abs(white[best] * flat + flicker[best] * shapes[best] - target)
        usual = 4 * median(misses) + 0.02
        if misses.max() < 2 * usual:
            break
        weight = 1 / np.hypot(1, misses / usual)
    return np.array([white[best], flicker[best], _EXPONENTS[best]])


@lru_cache(maxsize=64)
def _picks(count: int) -> NDArray[np.intp]:
    """For each group, a few bins spread evenly over it. Groups widen from the lowest bin up."""
    edges = np.unique(np.rint(np.geomspace(1, count + 1, _GROUPS))) - 1
    return np.rint(np.linspace(edges[:-1], edges[1:] - 1, _PICKS)).astype(np.intp).T


def _levels(flat: Array, shapes: Array, target: Array) -> tuple[Array, Array, Array]:
    """Non-negative least squares of white·flat + flicker·shape, for each row of `shapes`."""
    ff, fs, ss = flat.dot(flat), shapes.dot(flat), np.einsum("ij,ij->i", shapes, shapes)
    ft, st = flat.dot(target), shapes.dot(target)
    flicker = np.maximum((st - fs * ft / ff) / np.maximum(ss - fs * (fs / ff), 1e-14 * ss), 0)
    white = np.maximum((ft - fs * flicker) / ff, 0)
    flicker = np.maximum((st - fs * white) / ss, 0)
    return white, flicker, -(white * ft + flicker * st)


def approach(bins: Bins, start: Array, unknown: Sequence[int]) -> Array:
    return score_steps(bins, start, unknown, _NEAR_ENOUGH)[0]


def score_steps(
    bins: Bins, start: Array, unknown: Sequence[int], within: float
) -> tuple[Array, bool]:
    """Fisher scoring, until a step is `within` so many squared standard deviations.

    It works on the levels themselves, which unlike their logarithms can reach zero. Returns the
    parameters, and whether the steps settled.
    """
    parameters = start
    for _ in range(_MOST_STEPS):
        model, gradient = bins.evaluate(parameters)
        variance, residual = bins.variance(model), bins.density - model
        weighted = gradient / variance
        # On arrays this small, `dot` takes half as long as `@`.
        information = weighted.dot(gradient.T)
        step = _bounded_step(parameters.tolist(), information, weighted.dot(residual), unknown)
        # Under a gross misfit a full step overshoots, so no bin may fall too far at once.
        fall = -(step.dot(gradient) / (model + bins.smooth_floor)).min()
        parameters = parameters + (step * (_DEEPEST_FALL / fall) if fall > _DEEPEST_FALL else step)
        scale = 1.0 if bins.scatter_known else residual.dot(residual / variance) / len(bins)
        if step.dot(information).dot(step) < within * scale:
            return parameters, True
    return parameters, False


def _bounded_step(
    values: list[float], information: Array, score: Array, unknown: Sequence[int]
) -> Array:
    """A parameter that would pass its bound stops there, and the others make up for it."""
    bounds = {
        place: _bounds(values, place)
        for place in unknown
        if values[level_of(place)] or level_of(place) == place
    }
    step = np.zeros(len(values))
    while moving := list(bounds):
        found = solve_scaled(
            information.take(moving, 0).take(moving, 1), score.take(moving)[:, None]
        )
        step.put(moving, found)
        beyond = [p for p, (low, high) in bounds.items() if not low <= step[p] <= high]
        if not beyond:
            break
        # An exponent or a corner first: a wild step of one is what sends the levels astray.
        stopped = max(beyond, key=lambda place: (level_of(place) != place, place))
        low, high = bounds.pop(stopped)
        step[stopped] = min(max(step[stopped], low), high)
        score = score - information[stopped] * step[stopped]
    return step


def _bounds(values: list[float], place: int) -> tuple[float, float]:
    value = values[place]
    if place == EXPONENT:
        low, high = EXPONENT_RANGE
        return max(low - value, -_LONGEST_EXPONENT_STEP), min(high - value, _LONGEST_EXPONENT_STEP)
    return (-value, np.inf) if level_of(place) == place else (-value / 2, value)
