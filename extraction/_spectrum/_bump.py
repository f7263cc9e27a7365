"""Whether a point's spectrum shows a single trap, so that its trace is worth keeping."""

from fetnoise.data import Calibration, Point, Settings
from .._correction._correct import correct
from ._fit import fit_corrected

# A trap whose corner lies below the band shows only its 1/f² tail.
_TAIL_EXPONENT = 1.5


def has_bump(point: Point, calibration: Calibration) -> bool:
    """Whether the default fit finds a Lorentzian, or the tail of one."""
    corrected = correct(point, calibration)
    if corrected is None:
        return False
    fit = fit_corrected(corrected, Settings())
    return bool(fit.lorentzians or (fit.exponent and fit.exponent.value > _TAIL_EXPONENT))
