"""Where a curve is not smooth: lone readings that lie off it, and steps that it keeps.

Each reading, or each rise, is foretold from the left, from the right and from both sides. A bend
or a knee lies among those forecasts, and a break lies well outside them all. This is tried on
ln I_D, which is straight in weak inversion, and on I_D, which is nearly so in strong inversion.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from fetnoise.data import Array

# A break is beyond the forecasts by this many errors, and by this many times their own spread.
_SIGNIFICANT, _BEYOND_SPREAD = 6.0, 1.5
# Meters' ranges, and the two states of a trap in a small device, often differ by less than this.
_LEAST_SHARE = 0.02
# A change of range may take a reading or two to settle.
_WIDEST_STEP = 3
_NEIGHBOURS = 15
_PAD = _WIDEST_STEP + 2
# The median size of the fourth differences of unit white noise.
_FOURTH_DIFFERENCE_OF_NOISE = 0.6745 * 70**0.5


@dataclass(frozen=True)
class Step:
    """The current jumps by `size_a` between the readings `first` and `last`."""

    first: int
    last: int
    size_a: float
    # As a share of the current, and as the change of gate voltage that would do the same.
    share: float
    size_v: float


def lone_readings(voltage: Array, current: Array, floor: float) -> NDArray[np.bool_]:
    """Which readings lie off a curve that is smooth without them."""
    scale = _SIGNIFICANT * floor
    x, y = _padded(voltage), _padded(np.array([np.arcsinh(current / scale), current]))

    def line(one: int, other: int) -> Array:
        slope = (_at(y, other) - _at(y, one)) / (_at(x, other) - _at(x, one))
        return _at(y, one) + slope * (voltage - _at(x, one))

    forecasts = np.array([line(-1, -2), line(1, 2), line(-1, 1)])
    # An end has one side only, so a parabola through that side is its second forecast.
    for end, inward, missing in ((0, 1, 0), (-1, -1, 1)):
        near, far = line(inward, 2 * inward)[:, end], line(2 * inward, 3 * inward)[:, end]
        reach = (voltage[end] - voltage[end + inward]) / (
            voltage[end + 3 * inward] - voltage[end + inward]
        )
        forecasts[missing, :, end] = near + (far - near) * reach
    size = np.minimum(np.abs(current), np.abs(forecasts[2, 1]))
    size[[0, -1]] = np.minimum(np.abs(current[[0, -1]]), np.abs(current[[1, -2]]))
    per_ampere = np.array([1 / np.hypot(size, scale), np.ones_like(size)])
    noise = _noise(current, floor, size)
    # A forecast from one side alone is the noisier.
    noise[[0, -1]] *= 2
    excess = _excess(_at(y, 0), forecasts, per_ampere, size, noise)
    lone = excess != 0
    # A bad reading beside an end spoils that end's forecasts.
    lone[[0, -1]] &= ~lone[[1, -2]]
    return lone


def find_steps(voltage: Array, current: Array, floor: float) -> tuple[Step, ...]:
    """The steps in a curve of positive currents, from the lowest gate voltage up."""
    x, y = _padded(voltage), _padded(np.array([np.log(current), current]))
    middle = (x[:-1] + x[1:]) / 2
    slopes = np.diff(y) / np.diff(x)
    middle, slopes = np.append(middle, np.nan), np.column_stack([slopes, [np.nan] * 2])
    noise = _noise(current, floor, current)
    steps: list[Step] = []
    for width in range(1, _WIDEST_STEP + 1):
        run = _at(x, width) - voltage
        trends = np.array(
            [
                _at(slopes, one)
                + (_at(slopes, other) - _at(slopes, one))
                * (voltage + run / 2 - _at(middle, one))
                / (_at(middle, other) - _at(middle, one))
                for one, other in ((-1, -2), (width, width + 1), (-1, width))
            ]
        )
        size = (current + _at(y[1], width)) / 2
        per_ampere = np.array([1 / size, np.ones_like(size)])
        rise = _at(y, width) - _at(y, 0)
        excess = _excess(rise, trends * run, per_ampere, size, 1.5 * width * noise)
        # The foot of a curve bends too fast to be foretold from above alone.
        excess[:2] = 0
        for first in map(int, np.flatnonzero(excess)):
            if not any(first <= each.last and each.first <= first + width for each in steps):
                share = abs(excess[first] / size[first])
                size_v = min(share / max(abs(trends[2, 0, first]), 1e-9), np.ptp(voltage))
                steps.append(
                    Step(first, first + width, *map(float, (excess[first], share, size_v)))
                )
    return tuple(sorted(steps, key=lambda step: step.first))


def _excess(seen: Array, forecasts: Array, per_ampere: Array, size: Array, noise: Array) -> Array:
    """How far, in amperes, each value lies beyond its forecasts; zero unless that is a break.

    The first axis of `seen` and of `per_ampere`, and the second of `forecasts`, is the scale.
    """
    low, high = np.fmin.reduce(forecasts), np.fmax.reduce(forecasts)
    beyond = (seen - np.clip(seen, low, high)) / per_ampere
    spread = (high - low) / per_ampere
    best = spread.argmin(axis=0), np.arange(size.size)
    least = np.maximum(_SIGNIFICANT * noise, _LEAST_SHARE * size)
    is_break = (
        (np.abs(beyond[best]) > np.maximum(least, _BEYOND_SPREAD * spread[best]))
        & (np.isfinite(forecasts[:, 0]).sum(axis=0) > 1)
        # A feature of one scale alone, as the peak of g_m is, lies amid the other's forecasts.
        & (np.sign(seen - (low + high) / 2).prod(axis=0) > 0)
    )
    return np.where(is_break, beyond[best], 0.0)


def _noise(current: Array, floor: float, size: Array) -> Array:
    """Each reading's scatter, by medians, so that a break does not hide itself."""
    clear = np.maximum(np.abs(current), _SIGNIFICANT * floor)
    rough = np.abs(np.diff(np.log(clear), 4)) / _FOURTH_DIFFERENCE_OF_NOISE
    local = scipy.ndimage.median_filter(rough, _NEIGHBOURS, mode="reflect")
    share = np.maximum(local, np.median(rough[rough.size // 2 :]))
    share = np.concatenate([share[[0, 0]], share, share[[-1, -1]]])
    return np.hypot(floor, share * size)


def _padded(values: Array) -> Array:
    beyond = np.full((*values.shape[:-1], _PAD), np.nan)
    return np.concatenate([beyond, values, beyond], axis=-1)


def _at(padded: Array, offset: int) -> Array:
    """For each reading, the value that many readings on; NaN beyond the ends."""
    return padded[..., _PAD + offset : padded.shape[-1] - _PAD + offset]
