"""Lorentzians, added one at a time and only where the data call for them."""

from functools import lru_cache

import numpy as np

from fetnoise.data import Array
from ._bins import Bins
from ._covariance import solve_scaled
from ._fitted import SIGNIFICANT, Solution, fit_parameters
from ._model import BUILT_IN, Bump, NoiseModel
from ._scoring import score_steps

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


def with_bumps(bins: Bins, solution: Solution) -> Solution:
    corners = _corners(float(bins.frequency[0]), float(bins.frequency[-1]))
    least = _LEAST_GAIN if bins.scatter_known else _LEAST_GAIN_UNKNOWN_SCATTER
    simpler, free = solution, solution.model.free
    for _ in range(_MOST_BUMPS if len(corners) and len(bins) > _FEWEST_BINS and free else 0):
        # A large bump drags the fit so far that the quick look, which is linear, can miss it.
        if not simpler.scatter.misfit and _best_score(bins, simpler, corners) < _WORTH_A_FIT:
            break
        richer = _with_one_more(bins, simpler.model, corners)
        inflation = richer.scatter.inflation * (richer.scatter.misfit or 1.0)
        gain = _gain(bins, simpler.model, richer.model) / inflation
        added = richer.model.bumps[len(solution.model.bumps) :]
        gain /= 1 + max(gain, 0) * _bench_doubt(bins, richer.model, added[-1]) ** 2
        if gain > least and all(_stands(richer, bump, corners) for bump in added):
            solution = richer
        # The misfit of a second bump can hide the first, which then stands or falls with it.
        elif not (richer.scatter.misfit and len(added) == 1):
            break
        simpler = richer
    return solution


def _stands(solution: Solution, bump: Bump, corners: Array) -> bool:
    """With the corner known, a bump's error must hold the bench's errors too, and leave it."""
    plateau, corner = solution.model.values[bump.plateau], solution.model.values[bump.corner]
    sure = plateau > SIGNIFICANT * solution.errors.sigma_given(bump.plateau, bump.corner)
    return bool(sure and corners[0] / 2 < corner < 2 * corners[-1])


def _bench_doubt(bins: Bins, model: NoiseModel, bump: Bump) -> float:
    """The calibration's error near the corner over the bump's height; a ripple could fake one."""
    plateau, corner = model.values[bump.plateau], model.values[bump.corner]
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
    expected, gradient = bins.evaluate(solution.model)
    weight = 1 / np.sqrt(bins.variance(expected))
    squares = np.square(corners)[:, None]
    # A score does not depend on the size of its shape.
    shapes = weight / (squares + bins.frequency**2)
    known = gradient.take(solution.model.rows(solution.model.free), 0) * weight
    residual = (bins.density - expected) * weight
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


def _with_one_more(bins: Bins, model: NoiseModel, corners: Array) -> Solution:
    """A bump bends the exponent, so each corner is tried with that put back to 1 as well."""
    tries = []
    for corner in corners.tolist():
        # From a plateau of zero, a large bump would be too many steps away.
        at = min(np.searchsorted(bins.frequency, corner), len(bins) - 1)
        plateau = max(float(bins.density[: at + 1].mean()), 0.0) / 2
        start = model.at({"exponent": 1.0}).plus_bump(plateau, corner)
        # The parameters of a user's model wait for lmfit.
        ours = [n for n in start.free if n in BUILT_IN.values or not start.limits[n].by_user]
        tries.append(score_steps(bins, start, [n for n in ours if not start.limits[n].level])[0])
        tries.append(score_steps(bins, tries[-1], ours)[0])
    best = max(tries, key=lambda each: _log_likelihood(bins, each))
    return fit_parameters(bins, best, best.free)


def _log_likelihood(bins: Bins, model: NoiseModel, shape: Array | None = None) -> float:
    level = bins.expected(model) + bins.smooth_floor
    if not level.min() > 0:
        return -np.inf
    terms = (bins.density + bins.smooth_floor) / level + np.log(level)
    return -float(terms @ (bins.averages if shape is None else shape))


def _gain(bins: Bins, simpler: NoiseModel, richer: NoiseModel) -> float:
    expected = bins.expected(richer)
    shape = (expected + bins.smooth_floor) ** 2 / bins.variance(expected)
    return 2 * (_log_likelihood(bins, richer, shape) - _log_likelihood(bins, simpler, shape))
