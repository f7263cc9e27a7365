"""Least squares on points that share their device's scatter, and the calibration's errors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array, Estimate

Rows = NDArray[np.intp]

_LEAST_VARIANCE = 1e-8
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Observed:
    """Logarithms, each with its whole error and the parts of it that are not the point's own."""

    value: Array
    sigma: Array
    device: Array
    # The part of `sigma` that the campaign shares, and a further error that the device shares.
    common: Array
    of_device: Array | float = 0.0


@dataclass(frozen=True)
class Regression:
    # The constant first, then one for each column.
    coefficients: Array
    covariance: Array
    # The scatter beyond the errors, within and between devices together.
    spread: float | None
    # The degrees of freedom from which each of those two is known.
    within_freedom: int
    between_freedom: int

    def slope(self, column: int) -> Estimate:
        place = column + 1
        return Estimate(
            float(self.coefficients[place]), math.sqrt(self.covariance[place, place]), "1"
        )

    def level(self, unit: str) -> Estimate:
        value = math.exp(self.coefficients[0])
        return Estimate(value, value * math.sqrt(self.covariance[0, 0]), unit)


def student(freedom: int, sigmas: float) -> float:
    """How many estimated standard deviations are as rare as this many known ones."""
    from scipy.special import ndtr, stdtrit

    return float(stdtrit(freedom, ndtr(sigmas)))


def device_means(device: Rows, values: Array, weights: Array) -> Array:
    """For each row of `values`, the weighted mean of its device's rows."""
    sums = np.column_stack([np.bincount(device, weights * column) for column in values.T])
    return sums[device] / np.bincount(device, weights)[device, None]


def regress(observed: Observed, *columns: Array) -> Regression:
    """Fit a constant and the columns, with a random level for each device.

    Both scatters come from the excess of χ² over its degrees of freedom, as in `pool`.
    """
    device = np.unique(observed.device, return_inverse=True)[1]
    count, devices = len(device), int(device.max()) + 1
    design = np.column_stack([np.ones(count), *columns])
    table = np.column_stack([design, observed.value, observed.common])
    own = np.maximum(observed.sigma**2 - observed.common**2, _LEAST_VARIANCE)
    within, within_freedom = _within(device, table[:, 1:-1], 1 / own)
    between_freedom = min(devices - 1, count - design.shape[1] - within_freedom)

    weights = 1 / (own + within)
    known = np.broadcast_to(np.square(observed.of_device), count)
    between = 0.0
    if between_freedom > 0:
        excess = _between(device, design, observed.value, weights)
        between = max(0.0, excess - float(np.average(known, weights=weights)))

    # A scatter that few points show is itself unsure.
    weights = 1 / (own + within * student(max(within_freedom, 1), 1) ** 2)
    shared = known + between * student(max(between_freedom, 1), 1) ** 2
    shared = device_means(device, shared[:, None], weights)[:, 0]
    # Taking this share of its device's mean from each point leaves independent errors.
    share: Array = 1 - 1 / np.sqrt(1 + shared * np.bincount(device, weights)[device])
    whitened = table - share[:, None] * device_means(device, table, weights)
    whitened *= np.sqrt(weights)[:, None]
    inverse = np.linalg.pinv(whitened[:, :-2])
    coefficients, moved = (inverse @ whitened[:, -2:]).T
    return Regression(
        coefficients,
        inverse @ inverse.T + np.outer(moved, moved),
        math.sqrt(within + between) if count > design.shape[1] else None,
        within_freedom,
        between_freedom,
    )


def _within(device: Rows, table: Array, weights: Array) -> tuple[float, int]:
    """The excess variance about each device's own level. The last column is the observed one."""
    centred = table - device_means(device, table, weights)
    # Repeats at nearly one bias cannot fix a slope, which is then left to the devices.
    varies = np.ptp(centred[:, :-1], axis=0) > _LEAST_SHARE * np.ptp(table[:, :-1], axis=0)
    centred *= np.sqrt(weights)[:, None]
    basis = np.linalg.qr(centred[:, :-1][:, varies])[0]
    freedom = len(device) - (int(device.max()) + 1) - basis.shape[1]
    if freedom <= 0:
        return 0.0, 0
    residual = centred[:, -1] - basis @ (basis.T @ centred[:, -1])
    leverage = weights / np.bincount(device, weights)[device] + np.square(basis).sum(axis=1)
    return max(0.0, float((residual @ residual - freedom) / (weights @ (1 - leverage)))), freedom


def _between(device: Rows, design: Array, values: Array, weights: Array) -> float:
    """The variance of the devices' levels about the fit."""
    root = np.sqrt(weights)
    basis = np.linalg.qr(design * root[:, None])[0]
    residual = values * root - basis @ (basis.T @ (values * root))
    absorbed = sum(np.square(np.bincount(device, root * b)).sum() for b in basis.T)
    excess = residual @ residual - (len(values) - design.shape[1])
    return float(excess / (weights.sum() - absorbed))
