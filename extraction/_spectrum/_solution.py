"""The likelihood fit: which parts of the model the data support."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array
from ._fitted import Solution, fit_parameters
from ._lorentzians import with_bumps
from ._model import EXPONENT, EXPONENT_RANGE, FLICKER, WHITE, Bins

_UNMISTAKABLE = 10.0
_WIDEST_EXPONENT_ERROR = 0.3
_OUT_OF_RANGE = (
    f"exponent_out_of_range: the slope is not between {EXPONENT_RANGE[0]} and "
    f"{EXPONENT_RANGE[1]}, so this is not flicker noise; look at the spectrum"
)
_ASSUMED = (
    "exponent_assumed: too little flicker noise is in view to fit its slope, so its level "
    "assumes an exponent of 1; measure to lower frequencies"
)


def solve(bins: Bins, start: Array) -> Solution:
    free = with_bumps(bins, fit_parameters(bins, start, [WHITE, FLICKER, EXPONENT]))
    inside = EXPONENT_RANGE[0] < free.parameters[EXPONENT] < EXPONENT_RANGE[1]
    if (
        inside
        and EXPONENT in free.resolved
        and free.errors.sigma(EXPONENT) < _WIDEST_EXPONENT_ERROR
    ):
        return free
    others = [place for place in range(len(free.parameters)) if place != EXPONENT]
    if not inside and free.parameters[FLICKER] > 0:
        edge = fit_parameters(bins, free.parameters, others)
        if (
            edge.parameters[FLICKER] > _UNMISTAKABLE * edge.errors.sigma(FLICKER)
            or edge.scatter.misfit
        ):
            return replace(free, resolved=frozenset(), flags=(_OUT_OF_RANGE,))
    start = free.parameters.copy()
    start[EXPONENT] = 1.0
    held = fit_parameters(bins, start, others)
    return replace(held, flags=(_ASSUMED,)) if FLICKER in held.resolved else held


def solve_flat(bins: Bins, start: Array) -> Solution:
    """White noise alone, as a resistor without bias has."""
    return fit_parameters(bins, np.array([start[WHITE], 0.0, 1.0]), [WHITE])
