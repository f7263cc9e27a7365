"""The scatter of a sweep's readings, estimated from the readings themselves."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from fetnoise.data import Array
from ._readings import FEWEST_POINTS, despiked, off_level

# Keeps the weights of a computed, noise-free curve finite.
_LEAST_RELATIVE_NOISE = 1e-5
_MEDIAN_TO_SIGMA = 1.4826
_ENOUGH_RESIDUALS = 12
_FOOT_READINGS = 14
# Where ln I_D rises by more than this in one step, the curve's bend passes for scatter.
_FINE_RISE = 1.0
# Each reading's share in the variance of a fourth difference.
_FOURTH_DIFFERENCE_SHARES = np.array([1, 16, 36, 16, 1]) / 70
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
    starts_in_noise = current[0] <= 0 or np.any(np.diff(current[:5]) <= 0)
    if starts_in_noise:
        # The sweep starts in the noise, whose least reading may be near zero by chance.
        level = max(level, float(np.sort(np.abs(current))[3]))
    smooth = despiked(current)
    # A wild reading in a short off state would pass for its scatter.
    off = (np.abs(smooth) <= 2 * level) & (np.abs(current) <= 100 * level)
    residuals = _differences(voltage[off], current[off], 3)
    floor = _scale(residuals) if residuals.size else max(0.0, -float(current[off].min(initial=0)))
    if residuals.size < _ENOUGH_RESIDUALS and _finely_stepped(smooth, level):
        # A short off state or none, but fine steps: the foot of the curve shows the floor.
        start = int(np.flatnonzero(current <= 0).max(initial=-1)) + 1
        if starts_in_noise:
            start = max(start, int(np.flatnonzero(off).max(initial=-1)) + 1)
        seen = residuals if starts_in_noise else np.empty(0)
        floor = _floor_of_foot(voltage[start:], current[start:], seen) or floor
    if np.count_nonzero(current == 0) > 1:
        # Readings rounded to zero: the last digit is the floor.
        floor = max(floor, float(np.abs(current[current != 0]).min()) / 2)
    return max(floor, _LEAST_RELATIVE_NOISE * level, 1e-16 * float(current.max()))


def _finely_stepped(smooth: Array, level: float) -> bool:
    rising = smooth[smooth.argmin() :]
    return bool(np.all(np.diff(np.log(rising[rising > 10 * level])) < _FINE_RISE))


def _floor_of_foot(voltage: Array, current: Array, off_residuals: Array) -> float | None:
    """The floor that best explains the scatter of ln I_D beyond its proportional noise.

    It is the mean over all floors, weighted by their likelihood, since the likeliest is often zero
    where only two or three readings feel the floor. None if there are too few readings.
    """
    if voltage.size < FEWEST_POINTS:
        return None
    log = np.log(current)
    relative = _differences(voltage, log, 4)
    foot = slice(_FOOT_READINGS)
    amperes = _differences(voltage[foot], log[foot], 4, 1 / current[foot])
    level = sliding_window_view(current[foot], 5) ** -2.0 @ _FOURTH_DIFFERENCE_SHARES
    proportional = np.append(_share(relative) / np.sqrt(level), np.zeros_like(off_residuals))
    residuals = np.append(amperes, off_residuals)
    least = _LEAST_RELATIVE_NOISE * current.min()
    # The bend of a coarsely stepped curve passes for scatter, but only the lowest readings can
    # prove a floor.
    most = 3 * np.abs(np.append(amperes[:3], off_residuals)).max()
    floors = np.geomspace(least, max(most, least), 60)
    sigma = np.hypot(floors[:, None], proportional)
    # Student's t with four degrees of freedom forgives the knee and a bad reading.
    cost = (np.log(sigma) + 2.5 * np.log1p((residuals / sigma) ** 2 / 4)).sum(axis=1)
    return float(np.average(floors, weights=floors * np.exp(cost.min() - cost)))


def _share(residuals: Array) -> float:
    """The noise that is in proportion to the reading, from the differences of ln I_D."""
    # The upper half is clear of the floor, and of the knee that a coarse step makes look rough.
    return max(_scale(residuals[residuals.size // 2 :]), _LEAST_RELATIVE_NOISE)


def reading_noise(voltage: Array, current: Array, floor: float) -> Array:
    """Each positive reading's standard deviation: the floor and a share of the reading.

    Where the curve zigzags more than that explains, the zigzag sets it.
    """
    log = np.log(current)
    relative = np.hypot(floor / current, _share(_differences(voltage, log, 4)))
    bends = _differences(voltage, log, 2)
    zigzag = np.pad(np.maximum(-bends[1:] * bends[:-1], 0) / _ZIGZAG_OF_WHITE_NOISE, (1, 2))
    local = np.sqrt(scipy.ndimage.uniform_filter1d(zigzag, max(7, voltage.size // 25)).clip(0))
    return current * np.where(local > 2 * relative, local, relative)


def jumps(x: Array, y: Array) -> Array:
    """What each step of y has beyond its neighbours' trend. A steady bend gives zero."""
    step = np.diff(x)
    slope = np.diff(y) / step
    return (slope - scipy.ndimage.median_filter(slope, size=5, mode="nearest")) * step
