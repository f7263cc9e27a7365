"""Listing the lines in a briefly averaged spectrum, for which there is no model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from fetnoise.data import Array, Estimate, Spectrum
from .._stats._smoothing import median, running_median

# A Hann window spreads a line over this many bins on either side.
_REACH = 2
_SIDE_BINS = 12
# The chance for one bin of noise. A screen has some 1500, and is drawn twice a second.
_FALSE_ALARM = 1e-7
# Neighbouring bins are correlated, which about doubles the variance of their sum.
_CORRELATED = 2.0
_MAINS_HZ = (50, 60)
_MAINS_DRIFT = 0.002
# What noise-free leakage leaves in a line's centre, in bins.
_CENTRE_ERROR = 0.005


@dataclass(frozen=True)
class Spur:
    frequency: Estimate
    rms: Estimate
    # Such as "3 x 60 Hz", if it is at a harmonic of the mains.
    mains: str | None = None


def list_spurs(spectrum: Spectrum) -> tuple[Spur, ...]:
    """By rising frequency. The spectrum is one of volts, through a Hann window."""
    assert spectrum.averages is not None and spectrum.resolution is not None
    frequency, density, averages, width = (
        column[_REACH:]
        for column in (spectrum.frequency, spectrum.density, spectrum.averages, spectrum.resolution)
    )
    averages = np.minimum(averages, _apparent_averages(density, width))
    # The median of few averages lies below their mean.
    below, above = _side_levels(density * averages / scipy.special.gammaincinv(averages, 0.5))
    # The higher side counts, so that neither a slope nor a step passes for a line.
    (level_below, count_below), (level_above, count_above) = below, above
    fewest = scipy.ndimage.minimum_filter1d(averages, 2 * (_SIDE_BINS + _REACH) + 1)
    known_to = fewest * (count_below + count_above) / (_CORRELATED * np.pi / 2)
    ratio = scipy.special.fdtri(2 * averages, 2 * known_to, 1 - _FALSE_ALARM)
    highest = density == scipy.ndimage.maximum_filter1d(density, 2 * _REACH + 1)
    spurs = []
    for peak in np.flatnonzero(highest & (density > ratio * np.maximum(level_below, level_above))):
        near = slice(peak - _REACH, peak + _REACH + 1)
        level = np.sqrt(level_below[peak] * level_above[peak])
        excess = density[near] - level
        power = excess @ width[near]
        if not power > 0:
            continue
        variance = level * (level + 2 * np.maximum(excess, 0)) / averages[near]
        variance *= width[near] ** 2
        centre = excess * width[near] @ frequency[near] / power
        # The centre is a difference between the two flanks, which are barely correlated.
        scatter = np.sqrt(variance @ (frequency[near] - centre) ** 2) / power
        power_variance = (
            _CORRELATED * variance.sum() + (level * width[near].sum()) ** 2 / known_to[peak]
        )
        spurs.append(
            Spur(
                Estimate(
                    float(centre), float(np.hypot(scatter, _CENTRE_ERROR * width[peak])), "Hz"
                ),
                Estimate(float(np.sqrt(power)), float(np.sqrt(power_variance / power) / 2), "V"),
            )
        )
    return _name_mains(spurs)


def _apparent_averages(density: Array, width: Array) -> Array:
    """Bursts put the power into a few blocks, so the bins scatter as if from fewer averages."""
    root = np.cbrt(np.maximum(density, np.finfo(float).tiny))
    deviation, apparent = 3 * abs(root / running_median(root) - 1), np.empty_like(density)
    for each in np.unique(width):
        apparent[width == each] = max(1.48 * median(deviation[width == each]), 1e-6) ** -2
    return apparent


def _side_levels(density: Array) -> list[tuple[Array, Array]]:
    """The median of the bins below each bin's reach and their number; then those above it."""
    margin = _SIDE_BINS + _REACH
    windows = sliding_window_view(np.pad(density, margin, constant_values=np.nan), _SIDE_BINS)
    rows, sides = np.arange(len(density)), []
    for side in (windows[: len(density)], windows[-len(density) :]):
        ordered, count = np.sort(side), np.isfinite(side).sum(axis=1)
        middle = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
        sides.append((np.where(count > _REACH, middle, np.nan), count))
    return sides


def _name_mains(spurs: Sequence[Spur]) -> tuple[Spur, ...]:
    """The mains is the one that explains more lines. In a tie, both are named."""
    orders = {hz: [_harmonic(spur.frequency, hz) for spur in spurs] for hz in _MAINS_HZ}
    counts = {hz: np.count_nonzero(orders[hz]) for hz in _MAINS_HZ}
    likely = [hz for hz in _MAINS_HZ if counts[hz] == max(counts.values())]
    names = (
        " or ".join(f"{orders[hz][row]} x {hz} Hz" for hz in likely if orders[hz][row])
        for row in range(len(spurs))
    )
    return tuple(replace(spur, mains=name or None) for spur, name in zip(spurs, names, strict=True))


def _harmonic(frequency: Estimate, mains_hz: float) -> int:
    """Zero for none, and where the frequency is so unsure that any would fit."""
    order = round(frequency.value / mains_hz)
    allowed = 3 * frequency.sigma + _MAINS_DRIFT * frequency.value
    return order if abs(frequency.value - order * mains_hz) <= allowed < mains_hz / 6 else 0
