"""Telegraph noise in a recorded trace, checked against the trace's spectrum."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fetnoise.data import (
    FEWEST_SEARCHED,
    MOST_SEARCHED,
    Array,
    InputError,
    Level,
    TelegraphFit,
    open_trace,
)
from fetnoise.extraction import telegraph_in_record
from .._common import FilePath, finite_columns, require_choice, require_positive


def rtn(
    samples: ArrayLike,
    rate: float,
    *,
    unit: Literal["V", "A"] = "V",
    captured: Level | None = None,
    coupling_hz: float | None = None,
) -> TelegraphFit:
    """Find up to three traps' steps and dwell times in a trace of random telegraph noise.

    AC coupling is undone and mains hum is taken out before the fit.

    Parameters
    ----------
    samples
        Evenly spaced samples, 256 at least.
    rate
        The sampling rate in Hz.
    unit
        The unit of the samples: "V", the default, or "A".
    captured
        The level, "high" or "low", at which a trap is filled: that of the smaller current. A trace
        in amperes that keeps its DC value shows it without being told.
    coupling_hz
        The corner of the AC coupling in Hz, below a tenth of the rate. By default it is measured.

    Returns
    -------
    TelegraphFit
        Its `traps` come clearest first, each with its `step` in V or A and its mean times in
        seconds. What the trace does not support is None, and `flags` says why.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> random = np.random.default_rng(0)
    >>> filled = np.cumsum(random.random(4000) < 0.02) % 2
    >>> amperes = 1e-6 - 1e-8 * filled + random.normal(0, 1e-9, 4000)
    >>> clearest = fetnoise.rtn(amperes, 1e4, unit="A").traps[0]
    >>> print(f"{clearest.step.value:.0e} A")
    1e-08 A
    """
    require_positive(rate=rate)
    require_choice("unit", unit, ("V", "A"))
    (values,) = finite_columns(samples=samples)
    stretches = [values[:MOST_SEARCHED]]
    return _analyse(stretches, len(values), float(rate), unit, captured, coupling_hz, "")


def rtn_file(
    path: FilePath,
    *,
    rate: float | None = None,
    channel: str | int | None = None,
    units: str | None = None,
    captured: Level | None = None,
    coupling_hz: float | None = None,
) -> TelegraphFit:
    """Find the traps in a trace's file, as `rtn` does in an array.

    A trace that a run kept states its own coupling and filled level.

    Parameters
    ----------
    path
        A .npy, WAV, TDMS, HDF5, .mat, .lvm or text file, or a store.
    rate
        The sampling rate in Hz. By default it is the file's.
    channel
        A channel's name or its number from 0, where the file has several. In a store it is the
        point.
    units
        The samples' unit, as "mV", or the size of a count or of full scale, as "305uV". By default
        it is the file's.
    captured
        The level, "high" or "low", at which a trap is filled: that of the smaller current. A trace
        in amperes that keeps its DC value shows it without being told.
    coupling_hz
        The corner of the AC coupling in Hz, below a tenth of the rate. By default it is the trace's
        own, or is measured.

    Returns
    -------
    TelegraphFit
        Its `traps` come clearest first, each with its `step` in V or A and its mean times in
        seconds. What the trace does not support is None, and `flags` says why.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> random = np.random.default_rng(0)
    >>> filled = np.cumsum(random.random(4000) < 0.02) % 2
    >>> amperes = 1e-6 - 1e-8 * filled + random.normal(0, 1e-9, 4000)
    >>> np.save("trap.npy", amperes)
    >>> len(fetnoise.rtn_file("trap.npy", rate=1e4, units="A").traps)
    1
    """
    with open_trace(path, rate=rate, channel=channel, units=units) as trace:
        values, read = np.empty(min(trace.length, MOST_SEARCHED)), 0
        # Read to the end, since only then is clipping reported.
        for chunk in trace.chunks():
            room = values[read : read + len(chunk)]
            room[:] = chunk[: len(room)]
            read += len(chunk)
    values *= trace.scale
    values += trace.offset
    if coupling_hz is None:
        coupling_hz = trace.high_pass_hz
    if captured is None and trace.current_sign:
        captured = "low" if trace.current_sign > 0 else "high"
    ends = np.cumsum(trace.stretch_lengths)
    stretches = np.split(values, ends[ends < len(values)])
    result = _analyse(stretches, read, trace.rate, trace.unit, captured, coupling_hz, trace.origin)
    return replace(result, origin=trace.origin, flags=trace.flags + result.flags)


def _analyse(
    stretches: list[Array],
    length: int,
    rate: float,
    unit: str,
    captured: Level | None,
    coupling_hz: float | None,
    origin: str,
) -> TelegraphFit:
    require_choice("captured", captured, get_args(Level))
    if coupling_hz is not None and not 0 <= coupling_hz < rate / 10:
        raise InputError(
            f"the corner of the AC coupling must be from 0 Hz to below a tenth of the rate, "
            f"{rate / 10:g} Hz, not {coupling_hz}; leave it out to have it measured"
        )
    if length < FEWEST_SEARCHED:
        raise InputError(
            f"{origin or 'the trace'} has {length} samples; record {FEWEST_SEARCHED} at least"
        )
    return telegraph_in_record(stretches, length, rate, unit, captured, coupling_hz)
