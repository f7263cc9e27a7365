"""The traps' times, checked against the trace's length and its spectrum."""

from dataclasses import replace

import numpy as np

from fetnoise.data import (
    Array,
    Band,
    Estimate,
    Flags,
    Lorentzian,
    Point,
    Settings,
    Spectrum,
    TelegraphFit,
    flag,
)
from fetnoise.dsp import Periodogram
from .._correction._correct import correct
from .._spectrum._fit import fit_corrected
from ._together import Bands

# The band of the check, in corners. Higher up, an amplifier's roll-off would bend the fit.
_BAND = (1 / 16, 10.0)
_FEWEST_BLOCKS = 8
# The sum of several traps is compared in this many bins at least.
_FEWEST_BINS = 24
_TOLERANCE = 0.1


def check_telegraph(result: TelegraphFit, values: Array, length: int) -> TelegraphFit:
    """`values` were fitted, and are the start of a trace of `length` samples."""
    flags, used = result.flags, round(result.duration_s * result.rate)
    if used < 0.99 * length:
        flags += (flag("truncated", f"{used:,} of {length:,} samples"),)
    if not any(trap.predicted for trap in result.traps):
        return replace(result, flags=flags)
    check = _check_several if len(result.traps) > 1 else _check_one
    fitted, doubts = check(values[:used], result)
    return replace(result, fitted=fitted, flags=flags + doubts)


def _check_one(values: Array, result: TelegraphFit) -> tuple[Lorentzian | None, Flags]:
    expected = result.traps[0].predicted
    assert expected is not None
    corner = expected.corner_hz.value
    corrected = correct(Point(spectrum=_spectrum(values, result, corner)), None)
    assert corrected is not None
    found = fit_corrected(corrected, Settings(band=Band(0.0, _BAND[1] * corner))).lorentzians
    if not found:
        return None, (flag("no_lorentzian"),)
    fitted = min(found, key=lambda each: abs(np.log(each.corner_hz.value / corner)))
    if _differ(fitted.plateau, expected.plateau) or _differ(fitted.corner_hz, expected.corner_hz):
        return fitted, (flag("lorentzian_mismatch"),)
    return fitted, ()


def _check_several(values: Array, result: TelegraphFit) -> tuple[Lorentzian | None, Flags]:
    expected = [trap.predicted for trap in result.traps if trap.predicted]
    if len(expected) < len(result.traps):
        return None, (flag("no_lorentzian", "their sum needs the times of every trap"),)
    corners = [each.corner_hz.value for each in expected]
    spectrum = _spectrum(values, result, min(corners))
    # Up to here, what is aliased of the Lorentzians is as flat as white noise.
    high = min(_BAND[1] * max(corners), result.rate / 4)
    if high < _FEWEST_BINS * spectrum.frequency[1]:
        return None, (flag("no_lorentzian"),)
    bands = Bands(spectrum, high, expected)
    fitted = bands.first_fitted()
    if worst := bands.worst(_TOLERANCE):
        detail = f"{worst[1]:.2g} times the traps' sum at {worst[0]:.3g} Hz"
        return fitted, (flag("lorentzian_mismatch", detail),)
    return fitted, () if fitted else (flag("no_lorentzian", "for the first trap alone"),)


def _spectrum(values: Array, result: TelegraphFit, lowest_corner_hz: float) -> Spectrum:
    wanted = 4 * result.rate / (_BAND[0] * lowest_corner_hz)
    block = 2 ** int(np.log2(min(wanted, len(values) / _FEWEST_BLOCKS)))
    average = Periodogram(result.rate, block, 0.5, "hann")
    average.add(values)
    return replace(average.spectrum(), quantity="sid" if result.unit == "A" else "sv")


def _differ(one: Estimate, other: Estimate) -> bool:
    allowed = max(_TOLERANCE, 3 * np.hypot(one.relative_sigma, other.relative_sigma))
    return bool(abs(np.log(one.value / other.value)) > allowed)
