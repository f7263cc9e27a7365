"""Least squares through lmfit, which takes as long to import as a thousand fits do."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Self

import lmfit
import numpy as np

from fetnoise.data import Array


class _Scratch(lmfit.Parameters):
    """Parameters that lmfit may change in place: copying them costs more than a whole fit."""

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def create_uvars(self, covar: object = None) -> dict[str, object]:
        """lmfit's errors would take the bins as independent; ours come from `propagate`."""
        return {}


@lru_cache(maxsize=64)
def _scratch(count: int, thread: int) -> lmfit.Parameters:
    varied = _Scratch()
    varied.add_many(*((f"p{place}", 1.0) for place in range(count)))
    return varied


def least_squares(
    residuals: Callable[[Array], Array], slopes: Callable[[Array], Array], start: Array, ftol: float
) -> Array:
    def values(varied: lmfit.Parameters) -> Array:
        return np.array([parameter.value for parameter in varied.values()])

    varied = _scratch(len(start), threading.get_ident())
    for parameter, value in zip(varied.values(), start.tolist(), strict=True):
        parameter.value = value
    minimiser = lmfit.Minimizer(
        lambda p: residuals(values(p)), varied, calc_covar=False, nan_policy="propagate"
    )
    minimiser.leastsq(Dfun=lambda p: slopes(values(p)), col_deriv=True, ftol=ftol)
    return values(varied)
