"""Lorentzians, added one at a time and only where the data call for them."""

from functools import lru_cache

import numpy as np

from fetnoise.data import Array
from ._covariance import solve_scaled
from ._fitted import Solution, fit_parameters
from ._model import EXPONENT, FIRST_BUMP, FLICKER, WHITE, Bins
from ._start import approach

_MOST_BUMPS = 3
_FEWEST_BINS = 20
_CORNERS_PER_DECADE = 3
# A quick look at every corner; a fit is tried only if one stands out this far.
_WORTH_A_FIT = 3.2
# The deviance that a bump must save. It has two parameters and may lie anywhere, and a false one
# can take half the flicker noise for itself.
_LEAST_GAIN = 20.0
# Where the scatter is judged from the residuals themselves, slow wiggles of unknown origin
# (smoothing, a gain's ripple, an average over dies) reach that easily, so more is asked.
_LEAST_GAIN_UNKNOWN_SCATTER = 50.0
_SIGNIFICANT = 3.0


def with_bumps(bins: Bins, solution: Solution) -> Solution:
    corners = _corners(float(bins.frequency[0]), float(bins.frequency[-1]))
    least = _LEAST_GAIN if bins.scatter_known else _LEAST_GAIN_UNKNOWN_SCATTER
    simpler = solution
    for _ in range(_MOST_BUMPS if len(corners) and len(bins) > _FEWEST_BINS else 0):
        # A large bump drags the fit so far that the quick look, which is linear, can miss it.
        if not simpler.scatter.misfit and _best_score(bins, simpler, corners) < _WORTH_A_FIT:
            break
        richer = _with_one_more(bins, simpler.parameters, corners)
        inflation = richer.scatter.inflation * (richer.scatter.misfit or 1.0)
        gain = _gain(bins, simpler.parameters, richer.parameters) / inflation
        gain /= 1 + max(gain, 0) * _bench_doubt(bins, *richer.parameters[-2:]) ** 2
        added = range(len(solution.parameters), len(richer.parameters), 2)
        if gain > least and all(_stands(richer, place, corners) for place in added):
            solution = richer
        # The misfit of a second bump can hide the first, which then stands or falls with it.
        elif not (richer.scatter.misfit and len(added) == 1):
            break
        simpler = richer
    return solution


def _stands(solution: Solution, place: int, corners: Array) -> bool:
    """With the corner known, a bump's error must hold the bench's errors too, and leave it."""
    plateau, corner = solution.parameters[place : place + 2]
    sure = plateau > _SIGNIFICANT * solution.errors.sigma_given(place, place + 1)
    return bool(sure and corners[0] / 2 < corner < 2 * corners[-1])


def _bench_doubt(bins: Bins, plateau: float, corner: float) -> float:
    """The calibration's error near the corner over the bump's height; a ripple could fake one."""
    near = bins.index[(bins.frequency > corner / 3) & (bins.frequency < 3 * corner)]
    if not (plateau and len(near)):
        return 0.0
    variance = sum(float(np.mean(shift[near] ** 2)) for _, shift in bins.source.shifts)
    return float(np.sqrt(variance) / (plateau / 2))


@lru_cache(maxsize=64)
def _corners(lowest: float, highest: float) -> Array:
    """Outside these, a Lorentzian cannot be told from a steeper slope or from white noise."""
    steps = np.arange(0, _CORNERS_PER_DECADE * np.log10(highest / 4 / (2 * lowest)))
    return 2 * lowest * 10 ** (steps / _CORNERS_PER_DECADE)


def _best_score(bins: Bins, solution: Solution, corners: Array) -> float:
    """The largest plateau, in standard deviations, that the other parameters cannot absorb."""
    model, gradient = bins.evaluate(solution.parameters)
    weight = 1 / np.sqrt(bins.variance(model))
    squares = np.square(corners)[:, None]
    # A score does not depend on the size of its shape.
    shapes = weight / (squares + bins.frequency**2)
    known, residual = gradient * weight, (bins.density - model) * weight
    overlap = known.dot(shapes.T)
    absorbed = solve_scaled(known.dot(known.T), overlap)
    own = np.einsum("ij,ij->i", shapes, shapes)
    left = np.maximum(own - (absorbed * overlap).sum(axis=0), 1e-9 * own)
    # A parameter that sits on its bound cannot absorb anything, and then the plain score counts.
    plain = shapes.dot(residual)
    scores = np.maximum(
        (plain - known.dot(residual).dot(absorbed)) / np.sqrt(left), plain / np.sqrt(own)
    )
    return float(scores.max() / np.sqrt(solution.scatter.inflation))


def _with_one_more(bins: Bins, parameters: Array, corners: Array) -> Solution:
    """A bump bends the exponent, so each corner is tried with that put back to 1 as well."""
    count = len(parameters) + 2
    levels = [WHITE, FLICKER, *range(FIRST_BUMP, count, 2)]
    tries = []
    for corner in corners:
        start = np.array([*parameters, 0.0, corner])
        start[EXPONENT] = 1.0
        # From a plateau of zero, a large bump would be too many steps away.
        at = min(np.searchsorted(bins.frequency, corner), len(bins) - 1)
        start[-2] = max(bins.density[: at + 1].mean(), 0.0) / 2
        tries.append(approach(bins, start, levels))
        tries.append(approach(bins, tries[-1], range(count)))
    best = max(tries, key=lambda each: _log_likelihood(bins, each))
    return fit_parameters(bins, best, list(range(count)))


def _log_likelihood(bins: Bins, parameters: Array, shape: Array | None = None) -> float:
    expected = bins.model(parameters) + bins.smooth_floor
    terms = (bins.density + bins.smooth_floor) / expected + np.log(expected)
    return -float(terms @ (bins.averages if shape is None else shape))


def _gain(bins: Bins, simpler: Array, richer: Array) -> float:
    model = bins.model(richer)
    shape = (model + bins.smooth_floor) ** 2 / bins.variance(model)
    return 2 * (_log_likelihood(bins, richer, shape) - _log_likelihood(bins, simpler, shape))
