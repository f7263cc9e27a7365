"""Which of NOIA, NOIB and NOIC the data fix, judged by the noise that they predict."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fetnoise.data import Array, InputError
from ._levels import Basis, LevelFit, Levels, fit_levels

# A set is fixed if no bias has a relative error this far beyond that of the best-known point.
WIDEST_PREDICTION = 0.25
# No transistor follows the model more closely, so smaller differences must not fix a parameter.
_MODEL_ERROR = 0.03
# So few points cannot show their scatter, which is then taken to be this, nor fix all three.
_FEW_POINTS, _UNSEEN_SCATTER = 3, 0.2
# A set fits as well as the best one within this much of χ², which is three errors.
_AS_GOOD = 9.0
# Carrier densities within this much of their logarithm are one bias.
_ONE_BIAS = 0.1
# As shares of the highest carrier density: where NOIA is seen alone, and where NOIC shows.
_LOW_DENSITY, _HIGH_DENSITY = 0.1, 0.8


def choose_fit(levels: Levels, at: Basis, whole_range: Basis) -> LevelFit:
    """The largest set that is fixed and fits; among equals, the one that changes the kit least.

    NOIA is always fitted if a point shows it alone. Where every set that fits is loose, this is the
    least loose of them.
    """
    error, most = (_UNSEEN_SCATTER, 2) if len(levels.value) <= _FEW_POINTS else (_MODEL_ERROR, 3)
    wary = replace(levels, own=np.hypot(levels.own, error * levels.value))
    biases = len(np.unique(np.round(np.log(at.density) / _ONE_BIAS)))
    counts = range(1, min(biases, most) + 1)
    sets = [free for count in counts for free in combinations(range(3), count)]
    if reaches_threshold(at, whole_range):
        sets = [free for free in sets if 0 in free]
    fits = [fit for free in sets if (fit := fit_levels(wary, at, whole_range, free))]
    good = _fitting(fits, wary, at) if fits else []
    fixed = [fit for fit in good if looseness(fit, at, whole_range) <= WIDEST_PREDICTION]
    fixed.sort(key=lambda fit: (-len(fit.free), _change(fit, whole_range)))
    for fit in fixed + sorted(good, key=lambda fit: looseness(fit, at, whole_range)):
        if found := fit_levels(levels, at, whole_range, fit.free):
            return found
    raise InputError("no NOIA, NOIB and NOIC fit these points; `fetnoise show` lists them")


def reaches_threshold(at: Basis, whole_range: Basis) -> bool:
    return bool(at.density.min() <= _LOW_DENSITY * whole_range.density.max())


def reaches_the_top(at: Basis, whole_range: Basis) -> bool:
    return bool(at.density.max() >= _HIGH_DENSITY * whole_range.density.max())


def looseness(fit: LevelFit, at: Basis, whole_range: Basis) -> float:
    """The worst error of the predicted noise, without that of the level which all biases share."""
    worst, least = fit.predicted_sigma(whole_range).max(), fit.predicted_sigma(at).min()
    return float(np.sqrt(max(worst**2 - least**2, 0)))


def _fitting(fits: list[LevelFit], levels: Levels, at: Basis) -> list[LevelFit]:
    """Those about as good as the best, by the gamma law's deviance with the same weights."""
    models = np.array([at.noise(fit.free, fit.values) for fit in fits])
    deviances = 2 * (levels.value / models + np.log(models / models[0]))
    closest = int(deviances.sum(axis=1).argmin())
    variance = levels.relative_error(models[closest]) ** 2 + (fits[closest].spread or 0) ** 2
    scores: Array = deviances @ (1 / variance)
    return [fit for fit, score in zip(fits, scores, strict=True) if score < scores.min() + _AS_GOOD]


def _change(fit: LevelFit, whole_range: Basis) -> float:
    """The largest of |new − kit|/(new + kit) over the biases."""
    new, kit = whole_range.noise(fit.free, fit.values), abs(whole_range.noise((), np.empty(0)))
    return float(np.max(abs(new - kit) / (new + kit)))
