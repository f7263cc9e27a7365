"""Finding narrow interference, which subtraction cancels only in part."""

import math

import numpy as np

from fetnoise.data import Array
from .._stats._smoothing import median, running_median
from ._bins import Bins, Mask

# In standard deviations. Clean noise passes it in about one bin of 20,000.
_THRESHOLD = 4.2
# Below this a deviation is rounding or a smooth misfit in noise-free data, not a spur.
_LEAST_SCATTER = 2e-3
_LOW_END = 16
_NEAREST = abs(np.arange(_LOW_END)[:, None] + np.arange(-2, 3))
_MODEST = 2 ** (1 / 3)


def find_spurs(bins: Bins, expected: Array) -> Mask:
    """Bins that stand out from their neighbours. A broad bump is no spur, and stays."""
    level = expected + bins.smooth_floor
    scatter = np.sqrt(bins.variance(expected)) / level
    # The cube root of a gamma variable is close to normal (Wilson and Hilferty).
    root = np.cbrt((bins.density + bins.smooth_floor) / level)
    local = running_median(root)
    smear = bins.source.measured.smear
    if smear is None:
        local[:_LOW_END] = _level_at_the_low_end(root, local[:_LOW_END])
    deviation = 3 * (root / np.where(local > 0, local, 1.0) - 1)
    scale = max(1.48 * median(abs(deviation / scatter)), float(bins.scatter_known))
    sigma = np.maximum(scale * scatter, _LEAST_SCATTER)
    # The low tail of a sparse average is no spur, and nor is a trap's plateau at the low end.
    dips = (deviation < -_THRESHOLD * sigma) & (sigma < 0.2)
    dips[:_LOW_END] = False
    spurs = (deviation > _THRESHOLD * sigma) | dips
    # A spur in the baseline is in the measurement too, even where the two happen to cancel.
    if bins.has_baseline:
        excess = bins.floor - bins.smooth_floor
        floor_sigma = scale * np.sqrt(bins.floor_variance)
        skew = 1 + 2 * floor_sigma / np.where(bins.smooth_floor > 0, bins.smooth_floor, np.inf)
        spurs |= (excess > _THRESHOLD * floor_sigma * skew) & (excess > 2 * sigma * level)
    if not spurs.any():
        return spurs
    reach = 1 if smear is None else len(smear) - 1
    marked = np.zeros(bins.index[-1] + 2 * reach + 1, bool)
    marked[bins.index[spurs][:, None] + np.arange(2 * reach + 1)] = True
    return marked[bins.index + reach]


def _level_at_the_low_end(root: Array, wide: Array) -> Array:
    """An FFT's first bins span decades, so that a trap's whole knee there is as narrow as a spur.

    What stands out only a little must do so from its nearest neighbours too.
    """
    near = np.sort(root.take(_NEAREST[: len(wide)], mode="clip"))[:, 2]
    return np.where(near < _MODEST * wide, np.maximum(near, wide), wide)


def lowest_is_spur(bins: Bins, expected: Array, scale: float) -> bool:
    """The lowest bin has neighbours on one side only, so only the finished fit can judge it."""
    level = expected[0] + bins.smooth_floor[0]
    sigma = max(math.sqrt(scale * bins.variance(expected)[0]) / level, _LEAST_SCATTER)
    return (
        3 * (math.cbrt((bins.density[0] + bins.smooth_floor[0]) / level) - 1) > _THRESHOLD * sigma
    )
