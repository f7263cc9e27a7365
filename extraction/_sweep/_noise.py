"""The scatter of a sweep's readings, estimated from the readings themselves."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from fetnoise.data import Array
from ._readings import despiked, off_level

# Keeps the weights of a computed, noise-free curve finite.
_LEAST_RELATIVE_NOISE = 1e-5
_MEDIAN_TO_SIGMA = 1.4826
_ENOUGH_RESIDUALS = 12
# The mean of max(0, -a·b) for successive second differences a, b of unit white noise, over 6.
_ZIGZAG_OF_WHITE_NOISE = 0.725


def _differences(x: Array, y: Array, order: int, spread: Array | None = None) -> Array:
    """Divided differences, scaled so that white noise of σ·spread reads as σ."""
    if x.size <= order:
        return np.empty(0)
    nodes = sliding_window_view(x, order + 1)
    gaps = nodes[:, :, None] - nodes[:, None, :] + np.eye(order + 1)
    weights = 1 / gaps.prod(axis=2)
    gains = weights if spread is None else weights * sliding_window_view(spread, order + 1)
    return (weights * sliding_window_view(y, order + 1)).sum(1) / np.linalg.norm(gains, axis=1)


def _scale(residuals: Array) -> float:
    """A standard deviation that a few wild values do not move."""
    size = np.abs(residuals)
    return float(np.sqrt(np.mean(size.clip(max=3 * _MEDIAN_TO_SIGMA * np.median(size)) ** 2)))


def noise_floor(voltage: Array, current: Array) -> float:
    """The scatter of the smallest readings, in amperes."""
    level = off_level(current)
    if np.any(np.diff(current[:5]) <= 0):
        # The sweep starts in the noise, whose least reading may be near zero by chance.
        level = max(level, float(np.sort(np.abs(current))[3]))
    smooth = despiked(current)
    off = np.abs(smooth) <= 2 * level
    residuals = _differences(voltage[off], current[off], 3)
    foot = np.flatnonzero((smooth > 2 * level) & (smooth < 1e3 * level) & (current > level))[:20]
    if residuals.size < _ENOUGH_RESIDUALS < foot.size:
        # A short off state, but fine steps: the foot of the curve shows the floor as well.
        above = _differences(voltage[foot], np.log(current[foot]), 4, 1 / current[foot])
        residuals = np.append(residuals, above)
    floor = _scale(residuals) if residuals.size else max(0.0, -float(current.min()))
    if np.count_nonzero(current == 0) > 1:
        # Readings rounded to zero: the last digit is the floor.
        floor = max(floor, float(np.abs(current[current != 0]).min()) / 2)
    return max(floor, _LEAST_RELATIVE_NOISE * level, 1e-16 * float(current.max()))


def reading_noise(voltage: Array, current: Array, floor: float) -> Array:
    """Each positive reading's standard deviation: the floor and a share of the reading.

    Where the curve zigzags more than that explains, the zigzag sets it.
    """
    log = np.log(current)
    residuals = _differences(voltage, log, 4)
    # The upper half is clear of the floor, and of the knee that a coarse step makes look rough.
    share = max(_scale(residuals[residuals.size // 2 :]), _LEAST_RELATIVE_NOISE)
    relative = np.hypot(floor / current, share)
    bends = _differences(voltage, log, 2)
    zigzag = np.pad(np.maximum(-bends[1:] * bends[:-1], 0) / _ZIGZAG_OF_WHITE_NOISE, (1, 2))
    local = np.sqrt(scipy.ndimage.uniform_filter1d(zigzag, max(7, voltage.size // 25)).clip(0))
    return current * np.where(local > 2 * relative, local, relative)


def jumps(x: Array, y: Array) -> Array:
    """What each step of y has beyond its neighbours' trend. A steady bend gives zero."""
    step = np.diff(x)
    slope = np.diff(y) / step
    return (slope - scipy.ndimage.median_filter(slope, size=5, mode="nearest")) * step
