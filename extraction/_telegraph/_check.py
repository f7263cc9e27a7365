"""A trap's times, checked against the trace's length and its spectrum."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Band, Estimate, Lorentzian, Point, Settings, TelegraphFit, flag
from fetnoise.dsp import Periodogram
from .._correction._correct import correct
from .._spectrum._fit import fit_corrected

# The band of the check, in corners. Higher up, an amplifier's roll-off would bend the fit.
_BAND = (1 / 16, 10.0)
_FEWEST_BLOCKS = 8
_TOLERANCE = 0.1


def check_telegraph(result: TelegraphFit, values: Array, length: int) -> TelegraphFit:
    """`values` were fitted, and are the start of a trace of `length` samples."""
    flags, used, fitted = result.flags, round(result.duration_s * result.rate), None
    if used < 0.99 * length:
        flags += (flag("truncated", f"{used:,} of {length:,} samples"),)
    if expected := result.predicted:
        fitted = _nearest_lorentzian(values[:used], result, expected.corner_hz.value)
        if fitted is None:
            flags += (flag("no_lorentzian"),)
        elif _differ(fitted.plateau, expected.plateau) or _differ(
            fitted.corner_hz, expected.corner_hz
        ):
            flags += (flag("lorentzian_mismatch"),)
    return replace(result, fitted=fitted, flags=flags)


def _nearest_lorentzian(values: Array, result: TelegraphFit, corner: float) -> Lorentzian | None:
    low, high = (corner * edge for edge in _BAND)
    block = 2 ** int(np.log2(min(4 * result.rate / low, len(values) / _FEWEST_BLOCKS)))
    average = Periodogram(result.rate, block, 0.5, "hann")
    average.add(values)
    spectrum = replace(average.spectrum(), quantity="sid" if result.unit == "A" else "sv")
    corrected = correct(Point(spectrum=spectrum), None)
    assert corrected is not None
    found = fit_corrected(corrected, Settings(band=Band(0.0, high))).lorentzians
    return min(found, key=lambda each: abs(np.log(each.corner_hz.value / corner)), default=None)


def _differ(one: Estimate, other: Estimate) -> bool:
    allowed = max(_TOLERANCE, 3 * np.hypot(one.relative_sigma, other.relative_sigma))
    return bool(abs(np.log(one.value / other.value)) > allowed)
