"""One row's file, read as a sweep, a spectrum, or a trace that becomes a spectrum."""

from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from fetnoise.data import (
    Contents,
    InputError,
    ManifestRow,
    Spectrum,
    Trace,
    TraceSource,
    flag,
    gain_above_trace,
    holds_trace,
    open_trace,
    read_contents,
)
from fetnoise.dsp import Periodogram, Stitcher, averager, trace_spectrum

# 64 MB in memory and in the store, and all that the search for traps looks at.
MOST_KEPT_SAMPLES = 1 << 23
_FEWEST_BLOCKS, _SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 1 << 6, 1 << 16


def read_row(row: ManifestRow) -> Contents:
    if holds_trace(row):
        return Contents(row, _spectrum_of_trace(row), of_trace=True)
    return read_contents(row)


def trace_averager(length: int, rate: float, name: str) -> Periodogram | Stitcher:
    if length < 4 * _SHORTEST_BLOCK:
        raise InputError(
            f"{name}: its {length} samples are too few for a spectrum; "
            f"record {4 * _SHORTEST_BLOCK} at least"
        )
    fitting = 1 << (length // _FEWEST_BLOCKS).bit_length() - 1
    block = min(max(fitting, _SHORTEST_BLOCK), _LONGEST_BLOCK)
    # Not stitched, which would take a slow trap's jumps for bursts and leave them out.
    return averager(rate, block, 0.5, "hann", False)


def _opened(row: ManifestRow) -> AbstractContextManager[TraceSource]:
    return open_trace(row.file, rate=row.rate, channel=row.channel, units=row.units)


def _spectrum_of_trace(row: ManifestRow) -> Spectrum:
    with _opened(row) as trace:
        spectrum = trace_spectrum(trace, trace_averager(trace.length, trace.rate, str(row.file)))
    if row.quantity and (row.quantity == "sid") != (spectrum.quantity == "sid"):
        raise InputError(
            f"{row.file}: a trace in {trace.unit} cannot give {row.quantity}; "
            "correct its quantity or its units"
        )
    flags = spectrum.flags
    if trace.length > MOST_KEPT_SAMPLES:
        flags += (flag("trace_shortened", f"{MOST_KEPT_SAMPLES:,} of {trace.length:,} samples"),)
    quantity = row.quantity or spectrum.quantity
    stated = gain_above_trace(row.file) if quantity == "sv" else ""
    return replace(spectrum, quantity=quantity, flags=flags, stated_gain=stated)


def kept_trace(row: ManifestRow) -> Trace:
    """Read on its own, just before it is stored, so that one trace at a time is in memory."""
    with _opened(row) as trace:
        samples, read = np.empty(min(trace.length, MOST_KEPT_SAMPLES)), 0
        for chunk in trace.chunks():
            room = samples[read : read + len(chunk)]
            room[:] = chunk[: len(room)]
            read += len(room)
            if read == len(samples):
                break
    samples *= trace.scale
    samples += trace.offset
    ends = np.cumsum(trace.stretch_lengths, dtype=float)
    pauses = ends[ends < read]
    return Trace(samples[:read], trace.rate, trace.unit, pauses if len(pauses) else None)
