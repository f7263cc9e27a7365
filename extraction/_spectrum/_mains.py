"""The bins that the harmonics of the mains may reach."""

import numpy as np

from fetnoise.data import Array, Spectrum
from ._bins import Mask

# A public grid stays within this share of its nominal frequency nearly all the time.
_WANDER = 0.002
# An unknown window spreads a line over this many bins of an FFT either way, as Hann's does.
_WINDOW_BINS = 1.5
# Where the harmonics would take more than this share of the bins, nothing is left between them.
_MOST_TAKEN = 0.75
# The first harmonics are the strongest, and go even from bins that are a little too wide.
_STRONG_HARMONICS = 7


def mains_bins(spectrum: Spectrum, mains_hz: float) -> tuple[Mask, Mask]:
    """The bins to leave out, and those that hold harmonics but are too wide to avoid them."""
    frequency, place = np.unique(spectrum.frequency, return_inverse=True)
    if len(frequency) < 2:
        return np.zeros(len(place), bool), np.zeros(len(place), bool)
    spacing = np.gradient(frequency)[place]
    width = spacing if spectrum.resolution is None else spectrum.resolution
    centre, wander = spectrum.frequency, _WANDER * spectrum.frequency
    harmonic = np.maximum(np.rint(centre / mains_hz), 1)
    distance = abs(centre - harmonic * mains_hz)

    def fits(reach: Array) -> Mask:
        return 2 * reach < _MOST_TAKEN * mains_hz

    # A bin that averages many of an FFT's holds a line alone, unless that lies at its very edge.
    finest = np.minimum(width, np.diff(frequency).min())
    window = _WINDOW_BINS if spectrum.smear is None else len(spectrum.smear) - 0.5
    even = abs(spacing - np.roll(spacing, 1)) < 0.01 * spacing
    wide = wander + np.where(even, window * width, width / 2 + (window - 0.5) * finest)
    narrow = wander + width / 2
    reach = np.where(fits(wide), wide, narrow)
    avoidable = fits(reach) | ((harmonic <= _STRONG_HARMONICS) & (width < mains_hz))
    touched = distance <= reach
    return touched & avoidable, touched & ~avoidable
