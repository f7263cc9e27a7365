"""Spectra joined from spans with different, and unstated, numbers of averages."""

from dataclasses import replace

import numpy as np
import scipy

from fetnoise.data import Array
from ._bins import Bins

_WIDTH = 61
# Bins this far apart are independent under any usual window.
_APART = 3
# Chance alone keeps the local variances within about a factor of 3.
_UNEVEN, _CLEARLY_EVEN = 6.0, 4.0
_SPUR = 25.0


def with_local_scatter(bins: Bins, expected: Array) -> Bins:
    """Weigh each stretch by its own scatter, if that clearly differs along the spectrum."""
    if bins.scatter_known or bins.presubtracted or len(bins) < 2 * _WIDTH:
        return bins
    level = expected + bins.smooth_floor
    ratio = (bins.density + bins.smooth_floor) / level
    high, low = ratio[_APART:], ratio[:-_APART]
    steps = np.square((high - low) / (abs(high) + abs(low)))
    squares = (
        steps.take(np.arange(-1, len(bins) - 1), mode="clip") * level**2 / bins.variance(expected)
    )
    # Most spectra are even with their spurs left in, which is much quicker to see.
    sums = squares.cumsum()
    stretches = sums[_WIDTH:] - sums[:-_WIDTH]
    if stretches.max() < _CLEARLY_EVEN * stretches.min():
        return bins
    typical = scipy.ndimage.median_filter(squares, _WIDTH, mode="mirror")
    local = scipy.ndimage.uniform_filter1d(
        np.minimum(squares, _SPUR * typical), _WIDTH, mode="mirror"
    )
    quiet, noisy = np.percentile(local, [10, 98])
    if not noisy > _UNEVEN * quiet > 0:
        return bins
    # At the edge between two spans, the noisier one's weight is the safe one.
    local = scipy.ndimage.maximum_filter1d(np.maximum(local, quiet), _WIDTH // 2) / noisy
    return replace(bins, averages=bins.averages / local, floor_variance=bins.floor_variance * local)
