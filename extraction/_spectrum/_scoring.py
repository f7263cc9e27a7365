"""Fisher scoring of the built-in components, and a start for it that needs no guess."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array
from .._stats._smoothing import median
from ._bins import Bins
from ._covariance import solve_scaled
from ._model import BUILT_IN, EXPONENT_RANGE, NoiseModel

_EXPONENTS = np.linspace(EXPONENT_RANGE.low, EXPONENT_RANGE.high, 14)
_GROUPS = 48
_PICKS = 9
_MOST_STEPS = 12
# In squared standard deviations.
_NEAR_ENOUGH = 4.0
_LONGEST_EXPONENT_STEP = 0.3
_DEEPEST_FALL = 0.7


def first_fit(bins: Bins) -> NoiseModel:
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
    found = {"white": white, "flicker": flicker, "exponent": _EXPONENTS}
    return BUILT_IN.at({name: float(tried[best]) for name, tried in found.items()})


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


def score_steps(
    bins: Bins, model: NoiseModel, unknown: Sequence[str], within: float = _NEAR_ENOUGH
) -> tuple[NoiseModel, bool]:
    """Fisher scoring, until a step is `within` so many squared standard deviations.

    It works on the levels themselves, which unlike their logarithms can reach zero. Returns the
    model, and whether the steps settled.
    """
    for _ in range(_MOST_STEPS):
        expected, gradient = bins.evaluate(model)
        variance, residual = bins.variance(expected), bins.density - expected
        weighted = gradient / variance
        # On arrays this small, `dot` takes half as long as `@`.
        information = weighted.dot(gradient.T)
        step = _bounded_step(model, information, weighted.dot(residual), unknown)
        # Under a gross misfit a full step overshoots, so no bin may fall too far at once.
        fall = -(step.dot(gradient) / (expected + bins.smooth_floor)).min()
        taken = (step * (_DEEPEST_FALL / fall) if fall > _DEEPEST_FALL else step).tolist()
        model = model.at({n: v + d for (n, v), d in zip(model.values.items(), taken, strict=True)})
        scale = 1.0 if bins.scatter_known else residual.dot(residual / variance) / len(bins)
        if step.dot(information).dot(step) < within * scale:
            return model, True
    return model, False


def _bounded_step(
    model: NoiseModel, information: Array, score: Array, unknown: Sequence[str]
) -> Array:
    """A parameter that would pass its bound stops there, and the others make up for it."""
    names = list(model.values)
    bounds = {names.index(name): _reach(model, name) for name in unknown if model.matters(name)}
    step = np.zeros(len(names))
    while moving := list(bounds):
        found = solve_scaled(
            information.take(moving, 0).take(moving, 1), score.take(moving)[:, None]
        )
        step.put(moving, found)
        beyond = [row for row, (low, high) in bounds.items() if not low <= step[row] <= high]
        if not beyond:
            break
        # An exponent or a corner first: a wild step of one is what sends the levels astray.
        stopped = max(beyond, key=lambda row: (bool(model.limits[names[row]].level), row))
        low, high = bounds.pop(stopped)
        step[stopped] = min(max(step[stopped], low), high)
        score = score - information[stopped] * step[stopped]
    return step


def _reach(model: NoiseModel, name: str) -> tuple[float, float]:
    """How far down and up one step may go. A corner may halve or double."""
    value, limits = model.values[name], model.limits[name]
    down, up = limits.low - value, limits.high - value
    if name == "exponent":
        return max(down, -_LONGEST_EXPONENT_STEP), min(up, _LONGEST_EXPONENT_STEP)
    return (-value / 2, value) if limits.level else (down, up)
