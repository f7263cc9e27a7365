"""Pooling estimates that differ for real as well as by their errors."""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Array, Estimate


@dataclass(frozen=True)
class Pooled:
    mean: Estimate
    # The standard deviation between the members, beyond their errors. None for one member.
    spread: float | None
    # The part of the mean's error that the members share, which pooling cannot shrink.
    shared: float


def pool(values: Array, sigmas: Array, unit: str, shared: Array | None = None) -> Pooled | None:
    """The geometric mean of the values that are not NaN. All errors and spreads are relative."""
    known = np.isfinite(values)
    if not known.any():
        return None
    common = np.zeros(known.sum()) if shared is None else shared[known]
    mean, sigma, spread, both = _random_effects(np.log(values[known]), sigmas[known], common)
    value = math.exp(mean)
    return Pooled(Estimate(value, value * sigma, unit), spread, both)


def pool_linear(values: Array, sigmas: Array, unit: str) -> Estimate | None:
    known = np.isfinite(values)
    if not known.any():
        return None
    mean, sigma, _, _ = _random_effects(values[known], sigmas[known], np.zeros(known.sum()))
    return Estimate(mean, sigma, unit)


def _random_effects(
    values: Array, sigmas: Array, common: Array
) -> tuple[float, float, float | None, float]:
    """DerSimonian and Laird, "Meta-analysis in clinical trials"."""
    own = np.maximum(sigmas**2 - common**2, 1e-12)
    between = None
    if len(values) > 1:
        weights = 1 / own
        total = weights.sum()
        excess = weights @ (values - weights @ values / total) ** 2 - (len(values) - 1)
        between = max(0.0, float(excess / (total - weights @ weights / total)))
    weights = 1 / (own + (between or 0.0))
    total = weights.sum()
    pooled_common = float(weights @ common / total)
    sigma = math.sqrt(1 / total + pooled_common**2)
    spread = None if between is None else between**0.5
    return float(weights @ values / total), sigma, spread, pooled_common
