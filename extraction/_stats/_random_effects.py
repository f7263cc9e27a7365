"""Least squares on points that scatter beyond their errors, one by one and group by group."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from fetnoise.data import Array, Estimate

Rows = NDArray[np.intp]

_LEAST_VARIANCE = 1e-12
_LEAST_SHARE = 0.1


@dataclass(frozen=True)
class Observed:
    """Values, each with its whole error and the number of its group, such as its device."""

    value: Array
    sigma: Array
    group: Array | Rows
    # The part of `sigma` that all points share, and a further error that a group shares.
    common: Array | float = 0.0
    of_group: Array | float = 0.0


@dataclass(frozen=True)
class Regression:
    # The constant first, then one for each column.
    coefficients: Array
    covariance: Array
    # The part of the constant's error that all points share, which more of them cannot shrink.
    shared: float
    # The scatter beyond the errors, within and between groups together.
    spread: float | None
    # The degrees of freedom from which each of those two is known.
    within_freedom: int
    between_freedom: int

    def constant(self, unit: str) -> Estimate:
        return Estimate(float(self.coefficients[0]), math.sqrt(self.covariance[0, 0]), unit)

    def slope(self, column: int) -> Estimate:
        at = column + 1
        return Estimate(float(self.coefficients[at]), math.sqrt(self.covariance[at, at]), "1")

    def level(self, unit: str) -> Estimate:
        """The constant of a fit to logarithms."""
        value = math.exp(self.coefficients[0])
        return Estimate(value, value * math.sqrt(self.covariance[0, 0]), unit)


def student(freedom: int, sigmas: float) -> float:
    """How many estimated standard deviations are as rare as this many known ones."""
    return float(scipy.special.stdtrit(freedom, scipy.special.ndtr(sigmas)))


def group_means(group: Rows, values: Array, weights: Array) -> Array:
    """For each row of `values`, the weighted mean of its group's rows."""
    sums = np.array([np.bincount(group, weights * column) for column in values.T]).T
    return sums[group] / np.bincount(group, weights)[group, None]


def pool(values: Array, sigmas: Array, common: Array | None = None) -> Regression | None:
    """The mean of the values that are not NaN, each a group of its own."""
    (known,) = np.isfinite(values).nonzero()
    observed = Observed(values[known], sigmas[known], known, 0 if common is None else common[known])
    return regress(observed, widened=False) if len(known) else None


def regress(
    observed: Observed, *columns: Array, widened: bool = True, constant: bool = True
) -> Regression:
    """Fit the columns, after a `constant` if one is wanted, with a random level for each group.

    Both scatters come from the excess of χ² over its degrees of freedom, as in DerSimonian and
    Laird, "Meta-analysis in clinical trials". A scatter that few points show is itself unsure:
    `widened` errors allow for that by Student's t, and the others are plain standard errors.
    """
    names = np.unique(observed.group)
    group, ones = names.searchsorted(observed.group), np.ones(len(observed.value))
    fitted = (ones, *columns) if constant else columns
    table = np.array([*fitted, observed.value, observed.common * ones]).T
    design, freedom = table[:, :-2], len(group) - len(fitted)
    own = np.maximum(observed.sigma**2 - observed.common**2, _LEAST_VARIANCE)
    known = observed.of_group**2 * ones

    within, within_freedom, between = 0.0, 0, 0.0
    if len(names) < len(group):
        within, within_freedom = _within(group, table[:, int(constant) : -1], 1 / own)
    between_freedom = min(len(names) - 1, freedom - within_freedom)
    if between_freedom > 0:
        weights = 1 / (own + within)
        excess = _between(group, design, observed.value, weights)
        between = max(0.0, excess - float(known @ weights / weights.sum()))
    spread = math.sqrt(within + between) if freedom > 0 else None
    if widened:
        within *= student(max(within_freedom, 1), 1) ** 2
        between *= student(max(between_freedom, 1), 1) ** 2

    inverse, sides = _solved(group, table, 1 / (own + within), known + between)
    coefficients, moved = (inverse @ sides).T
    covariance = inverse @ inverse.T + moved * moved[:, None]
    shared = abs(float(moved[0]))
    return Regression(coefficients, covariance, shared, spread, within_freedom, between_freedom)


def _solved(group: Rows, table: Array, weights: Array, of_group: Array) -> tuple[Array, Array]:
    """The design's inverse and the table's last two columns, both with independent errors of 1."""
    # Taking this share of its group's mean from each point leaves independent errors.
    share = 1 - 1 / np.sqrt(1 + np.bincount(group, weights * of_group)[group, None])
    whitened = (table - share * group_means(group, table, weights)) * np.sqrt(weights)[:, None]
    return _inverse(whitened[:, :-2]), whitened[:, -2:]


def _inverse(design: Array) -> Array:
    """A campaign pools thousands of devices, and a lone column needs no decomposition."""
    lone = design.shape[1] == 1
    return np.asarray(design.T / (design.T @ design) if lone else np.linalg.pinv(design), float)


def _within(group: Rows, table: Array, weights: Array) -> tuple[float, int]:
    """The excess variance about each group's own level. The last column is the observed one."""
    centred = table - group_means(group, table, weights)
    # Repeats at nearly one place cannot fix a slope, which is then left to the groups.
    varies = np.ptp(centred[:, :-1], axis=0) > _LEAST_SHARE * np.ptp(table[:, :-1], axis=0)
    centred *= np.sqrt(weights)[:, None]
    basis = np.linalg.qr(centred[:, :-1][:, varies])[0]
    freedom = len(group) - (int(group.max()) + 1) - basis.shape[1]
    if freedom <= 0:
        return 0.0, 0
    residual = centred[:, -1] - basis @ (basis.T @ centred[:, -1])
    leverage = weights / np.bincount(group, weights)[group] + np.square(basis).sum(axis=1)
    return max(0.0, float((residual @ residual - freedom) / (weights @ (1 - leverage)))), freedom


def _between(group: Rows, design: Array, values: Array, weights: Array) -> float:
    """The variance of the groups' levels about the fit."""
    root = np.sqrt(weights)
    inverse = _inverse(design * root[:, None]) * root
    residual = values - design @ (inverse @ values)
    absorbed = sum(
        np.bincount(group, weights * column) @ np.bincount(group, row)
        for column, row in zip(design.T, inverse, strict=True)
    )
    excess = weights @ residual**2 - (len(values) - design.shape[1])
    return float(excess / (weights.sum() - absorbed))
