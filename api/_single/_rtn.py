"""Telegraph noise in a recorded trace, checked against the trace's spectrum."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fetnoise.data import Array, Estimate, InputError, Level, Lorentzian, TelegraphFit, open_trace
from fetnoise.extraction import fit_telegraph
from .._common import FilePath, finite_columns, require_choice, require_positive
from ._fit import fit_spectrum
from ._psd import psd

_FEWEST_SAMPLES, _MOST_SAMPLES = 256, 2**23
# The band of the check, in corners. Higher up, an amplifier's roll-off would bend the fit.
_BAND = (1 / 16, 10.0)
_FEWEST_BLOCKS = 8
_TOLERANCE = 0.1


def rtn(
    samples: ArrayLike,
    rate: float,
    *,
    unit: Literal["V", "A"] = "V",
    captured: Level | None = None,
) -> TelegraphFit:
    """The levels and dwell times of a single trap, in evenly spaced samples at `rate` in Hz.

    `captured` is the level, "high" or "low", at which the trap is filled: that of the smaller
    current. A trace in amperes that keeps its DC value shows it without being told.
    """
    require_positive(rate=rate)
    require_choice("unit", unit, ("V", "A"))
    (values,) = finite_columns(samples=samples)
    return _analyse(values[:_MOST_SAMPLES], len(values), float(rate), unit, captured, "")


def rtn_file(
    path: FilePath,
    *,
    rate: float | None = None,
    channel: str | int | None = None,
    units: str | None = None,
    captured: Level | None = None,
) -> TelegraphFit:
    """As `rtn`, for any file that `psd_file` reads, with the same `rate`, `channel` and `units`."""
    with open_trace(path, rate=rate, channel=channel, units=units) as trace:
        values, read = np.empty(min(trace.length, _MOST_SAMPLES)), 0
        # Read to the end, since only then is clipping reported.
        for chunk in trace.chunks():
            room = values[read : read + len(chunk)]
            room[:] = chunk[: len(room)]
            read += len(chunk)
    values *= trace.scale
    values += trace.offset
    result = _analyse(values[:read], read, trace.rate, trace.unit, captured, trace.origin)
    return replace(result, origin=trace.origin, flags=trace.flags + result.flags)


def _analyse(
    values: Array, length: int, rate: float, unit: str, captured: Level | None, origin: str
) -> TelegraphFit:
    require_choice("captured", captured, get_args(Level))
    if length < _FEWEST_SAMPLES:
        raise InputError(
            f"{origin or 'the trace'} has {length} samples; record {_FEWEST_SAMPLES} at least"
        )
    result = fit_telegraph(values, rate, unit, captured)
    used = round(result.duration_s * rate)
    if used < 0.99 * length:
        flag = (
            f"truncated: only the first {used:,} of {length:,} samples were used; cut the trace "
            "to see the rest, or average it down to see a slower trap"
        )
        result = replace(result, flags=(*result.flags, flag))
    return _checked(result, values[:used])


def _checked(result: TelegraphFit, values: Array) -> TelegraphFit:
    predicted = result.predicted
    if predicted is None:
        return result
    fitted = _nearest_lorentzian(values, result, predicted.corner_hz.value)
    if fitted is None:
        flag = (
            "no_lorentzian: the spectrum resolves no Lorentzian to check the times against; "
            "record for longer"
        )
    elif _differ(fitted.plateau, predicted.plateau) or _differ(
        fitted.corner_hz, predicted.corner_hz
    ):
        flag = (
            "lorentzian_mismatch: the spectrum's Lorentzian is not the one that the times "
            "predict; look for a second trap, interference or too narrow a bandwidth"
        )
    else:
        return replace(result, fitted=fitted)
    return replace(result, fitted=fitted, flags=(*result.flags, flag))


def _nearest_lorentzian(values: Array, result: TelegraphFit, corner: float) -> Lorentzian | None:
    low, high = (corner * edge for edge in _BAND)
    block = 2 ** int(np.log2(min(4 * result.rate / low, len(values) / _FEWEST_BLOCKS)))
    spectrum = psd(values, result.rate, block=block, overlap=0.5)
    try:
        fit = fit_spectrum(spectrum, quantity="sid" if result.unit == "A" else "sv", band=(0, high))
    except InputError:
        # Too few bins lie in the band.
        return None
    return min(
        fit.lorentzians, key=lambda each: abs(np.log(each.corner_hz.value / corner)), default=None
    )


def _differ(one: Estimate, other: Estimate) -> bool:
    allowed = max(_TOLERANCE, 3 * np.hypot(one.relative_sigma, other.relative_sigma))
    return bool(abs(np.log(one.value / other.value)) > allowed)
