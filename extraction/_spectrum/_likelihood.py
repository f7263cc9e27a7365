"""Maximum likelihood for averaged periodograms, which are gamma-distributed about the total."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import scipy

from fetnoise.data import Array
from ._model import EXPONENT, EXPONENT_RANGE, Bins

# Keeps a level that the data cannot see from running off to zero or overflowing.
_LOG_REACH = 30.0
_MOST_PASSES = 4
# The fit ends when a step gains less deviance than this: a hundredth of an error bar.
_LEAST_GAIN = 1e-4


def maximise(bins: Bins, start: Array, free: Sequence[int]) -> Array:
    """The best values of the `free` parameters, with the others held as in `start`."""
    for _ in range(_MOST_PASSES):
        model = bins.model(start)
        # The baseline's scatter widens the distribution, as fewer averages would.
        shape = (model + bins.floor) ** 2 / bins.variance(model)
        found = _minimise_deviance(bins, shape, start, list(free))
        if not np.isfinite(found).all():
            break
        start = found
        moved = np.max(abs(bins.model(found) - model) / (model + bins.smooth_floor))
        if moved < 0.03 or not (bins.has_baseline or bins.presubtracted):
            break
    return start


def _minimise_deviance(bins: Bins, shape: Array, start: Array, free: list[int]) -> Array:
    # Logarithms of the levels are varied: on raw levels near 1e-23 lmfit stops at 0 ± 0. Each
    # starts at 1, not 0, since MINPACK sizes its first step by the parameters themselves.
    is_level = np.array(free) != EXPONENT
    origin, root_shape = start[free], np.sqrt(shape)

    @lru_cache(maxsize=2)
    def state(*varied: float) -> tuple[Array, Array, Array]:
        """The parameters, the deviance residuals and their derivatives."""
        steps = np.array(varied) - 1
        levels = origin * np.exp(steps.clip(-_LOG_REACH, _LOG_REACH))
        found = start.copy()
        found[free] = np.where(is_level, levels, (origin + steps).clip(*EXPONENT_RANGE))
        model, gradient = bins.evaluate(found)
        expected = model + bins.floor
        ratio = bins.total / expected
        excess = ratio - 1
        size = np.copysign(np.sqrt(2 * abs(excess - np.log(ratio))), excess)
        slope = np.divide(excess, size, out=np.ones(len(size)), where=abs(size) > 1e-5)
        chain = np.where(is_level, -found[free], -1.0)[:, None]
        return found, root_shape * size, root_shape * slope / expected * (chain * gradient[free])

    if bins.thorough:
        from ._lmfit import least_squares
    else:
        least_squares = _least_squares
    with np.errstate(all="ignore"):
        best = least_squares(
            lambda varied: state(*varied)[1],
            lambda varied: state(*varied)[2],
            np.ones(len(free)),
            _LEAST_GAIN / len(bins),
        )
        return state(*best)[0]


def _least_squares(
    residuals: Callable[[Array], Array], slopes: Callable[[Array], Array], start: Array, ftol: float
) -> Array:
    """The routine that lmfit calls, without the 65 MB that lmfit would cost each worker."""
    # With the full output, it does not warn when it can gain no more.
    found = scipy.optimize.leastsq(
        residuals, start, Dfun=slopes, col_deriv=True, ftol=ftol, full_output=True
    )
    return np.asarray(found[0])
