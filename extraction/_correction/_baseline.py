"""A baseline at the frequencies of the spectrum that it corrects."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fetnoise.data import Array, Spectrum
from .._stats._smoothing import running_level


@dataclass(frozen=True)
class Baseline:
    # NaN where the baseline has no data.
    density: Array
    # Without its scatter and its spurs.
    level: Array
    averages: Array


def on_grid(baseline: Spectrum, spectrum: Spectrum) -> Baseline:
    widths = b"" if spectrum.resolution is None else spectrum.resolution.tobytes()
    found = _on_grid(baseline, spectrum.frequency.tobytes(), widths)
    if baseline.averages is not None and spectrum.averages is not None:
        return found
    # Taken as averaged like the spectrum; 1 is the scale that the residuals then set.
    like = 1.0 if spectrum.averages is None else spectrum.averages
    share = found.averages / np.interp(spectrum.frequency, baseline.frequency, _averages(baseline))
    return Baseline(found.density, found.level, like * share)


def _averages(baseline: Spectrum) -> Array:
    return np.ones_like(baseline.density) if baseline.averages is None else baseline.averages


@lru_cache(maxsize=32)
def _on_grid(baseline: Spectrum, frequency: bytes, widths: bytes) -> Baseline:
    own, wanted = baseline.frequency, np.frombuffer(frequency)
    level, averages = running_level(baseline.density), _averages(baseline)
    if np.array_equal(own, wanted):
        return Baseline(baseline.density, level, averages)
    width = np.frombuffer(widths) if widths else _spacing(wanted)
    own_width = _spacing(own) if baseline.resolution is None else baseline.resolution
    # How many of the baseline's bins each of ours spans. Below 1, ours share a bin and its error.
    span = width / np.interp(wanted, own, own_width)
    low, high = (np.clip(wanted + side * width / 2, own[0], own[-1]) for side in (-1, 1))
    wide = (span > 1.5) & (high > low)

    def resample(values: Array) -> Array:
        found = np.interp(wanted, own, values, left=np.nan, right=np.nan)
        area = np.append(0, np.cumsum(np.diff(own) * (values[1:] + values[:-1]) / 2))
        inside = np.interp(high, own, area) - np.interp(low, own, area)
        return np.divide(inside, high - low, out=found, where=wide & np.isfinite(found))

    counts = np.interp(wanted, own, averages) * np.where(wide, span, np.minimum(span, 1))
    return Baseline(resample(baseline.density), resample(level), counts)


def _spacing(frequency: Array) -> Array:
    """The local distance between bins, which may repeat a frequency or come unevenly."""
    index = np.arange(len(frequency))
    first, last = np.maximum(index - 2, 0), np.minimum(index + 2, len(frequency) - 1)
    spacing = (frequency[last] - frequency[first]) / np.maximum(last - first, 1)
    return np.maximum(spacing, 1e-9 * frequency[-1])
