"""Signs that the bins are not the device's noise alone, however well a model fits them."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Flags, Settings, SpectrumFit, flag
from .._stats._smoothing import median
from ._bins import Bins
from ._mains import mains_bins

# A floor holds at least this share and number of the bins.
_PINNED_SHARE, _FEWEST_PINNED = 0.1, 8
# Rounding makes neighbouring values about equally common, and a floor far more common than any.
_PINNED_EXCESS = 5
# Noise crosses a floor again and again. A simulated curve settles on its last digit once.
_FEWEST_CROSSINGS = 4
# Every harmonic of the mains in an FFT of 2 Hz takes a fifth of the bins at most.
_MANY_SPURS, _FEWEST_SPURS = 0.25, 10
_USUAL_MAINS_HZ = (50.0, 60.0)
# Hum shows where the fundamental and another of the first harmonics stand this far above the
# bins around them, and it seldom matters beyond the last harmonic.
_HUM, _FIRST_HARMONICS, _LAST_HARMONIC = 2.0, 5, 20


def with_suspicions(fit: SpectrumFit, every: Bins, used: Bins, settings: Settings) -> SpectrumFit:
    """`every` holds the bins before spurs were dropped."""
    flags, dropped = _hidden_mains(used, settings), len(every) - len(used)
    if dropped >= max(_MANY_SPURS * len(every), _FEWEST_SPURS):
        flags += (flag("many_spurs", f"{dropped} of {len(every)}"),)
    return _unpinned(replace(fit, flags=fit.flags + flags) if flags else fit, every)


def _unpinned(fit: SpectrumFit, bins: Bins) -> SpectrumFit:
    """The figures that rest on bins at an analyser's floor are withheld."""
    readings = bins.source.measured.density[bins.index]
    pinned = readings == readings.min()
    count = np.count_nonzero(pinned)
    if count < max(_PINNED_SHARE * len(bins), _FEWEST_PINNED):
        return fit
    if np.count_nonzero(pinned[1:] != pinned[:-1]) < _FEWEST_CROSSINGS:
        return fit
    if count < _PINNED_EXCESS * np.unique(readings[~pinned], return_counts=True)[1].max():
        return fit
    near_reference = (abs(bins.centre_log_ratio[pinned]) < np.log(2)).any()
    detail = f"{100 * count / len(bins):.0f} % of the bins are one value"
    return replace(
        fit,
        white=None,
        white_limit=None,
        white_budget=None,
        corner_hz=None,
        spot=None if near_reference else fit.spot,
        total_flicker=None,
        total_low_hz=None,
        total_high_hz=None,
        flags=(*fit.flags, flag("pinned_at_floor", detail)),
    )


def _hidden_mains(bins: Bins, settings: Settings) -> Flags:
    """Harmonics in bins too wide to show them raise the level smoothly, and look like noise."""
    spectrum = bins.source.measured
    # Our own spectra resolve the first harmonics, and so do most FFTs.
    if spectrum.resolution is not None:
        return ()
    for mains in (settings.mains_hz,) if settings.mains_hz else _USUAL_MAINS_HZ:
        last = _LAST_HARMONIC * mains
        low = spectrum.frequency[: np.searchsorted(spectrum.frequency, last) + 1]
        if len(low) < 2 or (low[1:] - low[:-1]).max() < mains / 2:
            continue
        unresolved = settings.mains_hz and np.diff(low).min() >= mains / 2
        if not (unresolved or _shows_hum(bins, mains)):
            continue
        if (wide := bins.frequency[mains_bins(spectrum, mains)[1][bins.index]]).size:
            return (flag("mains_in_wide_bins", f"{mains:g} Hz, from {wide[0]:g} Hz up"),)
    return ()


def _shows_hum(bins: Bins, mains: float) -> bool:
    frequency, density = bins.source.frequency, bins.source.measured.density

    def stands_out(hertz: float) -> bool:
        at = int(abs(frequency - hertz).argmin())
        if not 2 <= at < len(frequency) - 2:
            return False
        return density[at] > _HUM * abs(median(density[at - 2 : at + 3]))

    others = (stands_out(mains * order) for order in range(2, _FIRST_HARMONICS + 1))
    return stands_out(mains) and any(others)
