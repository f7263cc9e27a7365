"""The local level of a scattered spectrum."""

import numpy as np
import scipy

from fetnoise.data import Array

_MEDIAN_BINS = 31
_SPUR_RATIO = 6.0


def median(values: Array) -> float:
    """The upper median, in a fifth of the time that numpy's takes."""
    ordered = values.copy()
    ordered.partition(len(values) // 2)
    return float(ordered[len(values) // 2])


def running_median(values: Array) -> Array:
    width = min(_MEDIAN_BINS, (len(values) - 1) | 1)
    return scipy.ndimage.median_filter(values, width, output=np.empty_like(values), mode="mirror")


def running_level(density: Array) -> Array:
    """A mean over neighbours that spurs do not pull. It narrows at the steep low end."""
    count = len(density)
    index = np.arange(count)
    reach = np.minimum(np.minimum(index // 2, count - 1 - index), _MEDIAN_BINS // 2)
    # With the end values repeated, a median follows a steady slope right to the ends.
    typical = scipy.ndimage.median_filter(
        density, min(_MEDIAN_BINS, (count - 1) | 1), mode="nearest"
    )
    sums = np.concatenate(
        [[0], np.cumsum(np.where(density > _SPUR_RATIO * typical, typical, density))]
    )
    return (sums[index + reach + 1] - sums[index - reach]) / (2 * reach + 1)
