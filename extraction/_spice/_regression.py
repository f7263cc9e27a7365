"""Weighted regression on points that scatter one by one, and device by device."""

from itertools import product

import numpy as np
import scipy
from numpy.typing import NDArray

from fetnoise.data import Array

_LEAST_VARIANCE = 1e-14
_LOG_VARIANCES = np.linspace(np.log(_LEAST_VARIANCE), np.log(100.0), 9)


def regress(
    design: Array, values: Array, variances: Array, devices: NDArray[np.intp]
) -> tuple[Array, Array]:
    """The coefficients of the design's columns, and their covariance.

    Beyond its own variance a point has one of the bias and one that its device's points share.
    Both are found by restricted maximum likelihood (Patterson and Thompson, "Recovery of
    inter-block information when block sizes are unequal").
    """
    devices = np.unique(devices, return_inverse=True)[1]
    columns = np.column_stack([design, values])

    def solve(of_point: float = 0.0, of_device: float = 0.0) -> tuple[float, Array, Array]:
        weights = 1 / (np.maximum(variances, _LEAST_VARIANCE) + of_point)
        totals = np.bincount(devices, weights)
        means = np.column_stack([np.bincount(devices, weights * c) / totals for c in columns.T])
        # Departures from a device's mean are independent of that mean, so no matrix is inverted.
        within = (columns - means[devices]) * np.sqrt(weights)[:, None]
        rows = np.vstack([within, means / np.sqrt(1 / totals + of_device)[:, None]])
        left, singular, right = np.linalg.svd(rows[:, :-1], full_matrices=False)
        root = right.T / singular
        coefficients = root @ (left.T @ rows[:, -1])
        misfit = np.sum((rows[:, -1] - rows[:, :-1] @ coefficients) ** 2)
        volume = np.log1p(of_device * totals).sum() - np.log(weights).sum()
        return float(misfit + volume + 2 * np.log(singular).sum()), coefficients, root @ root.T

    def cost(logarithms: Array) -> float:
        return solve(*np.exp(logarithms))[0]

    if len(values) <= design.shape[1]:
        return solve()[1:]
    # One device says nothing of the scatter between devices.
    unknowns = 2 if devices.max() else 1
    start = min(map(np.array, product(_LOG_VARIANCES, repeat=unknowns)), key=cost)
    best = scipy.optimize.minimize(
        cost,
        start,
        method="Powell",
        bounds=[(_LOG_VARIANCES[0], _LOG_VARIANCES[-1])] * unknowns,
        options={"xtol": 1e-2},
    )
    return solve(*np.exp(min(best.x, start, key=cost)))[1:]
