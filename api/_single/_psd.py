"""The spectrum of a recorded trace."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fetnoise.data import InputError, Spectrum, open_trace
from fetnoise.dsp import TraceSpectrum, averager, trace_spectrum
from .._common import FilePath

MAX_BLOCK = 1 << 24


def psd(
    samples: ArrayLike,
    rate: float,
    block: int = 2048,
    overlap: float = 0.0,
    window: str = "hann",
    *,
    stitched: bool = False,
) -> Spectrum:
    """The one-sided power density of evenly spaced samples, in their unit squared for each Hz.

    Each block loses its mean and is windowed, and the blocks' periodograms are averaged.

    Parameters
    ----------
    samples
        One row of real numbers, usually in V or A.
    rate
        The sampling rate in Hz.
    block
        The number of samples in each periodogram, 2048 by default. The bins are rate/block apart.
    overlap
        The fraction of a block that the next one repeats, 0 by default.
    window
        The name of one of scipy's windows, "hann" by default.
    stitched
        Whether to add ever finer bins at the low end, and leave out bursts. Such a spectrum sets
        its own overlap. It is off by default.

    Returns
    -------
    Spectrum
        The `density` against `frequency` in Hz, with each bin's `averages`. `fit_spectrum` and
        `plot` take it.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> volts = np.random.default_rng(0).normal(0, 1e-3, 100_000)
    >>> spectrum = fetnoise.psd(volts, rate=1e4)
    >>> print(f"{spectrum.density.mean():.1e} V²/Hz")
    2.0e-10 V²/Hz
    """
    samples = np.asarray(samples)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise InputError("samples must be one row of real numbers")
    average = averager(rate, block, overlap, window, stitched)
    with np.errstate(invalid="ignore"):
        average.add(samples)
        spectrum = average.spectrum()
    if not np.isfinite(spectrum.density).all():
        raise InputError("some samples are NaN or infinite: cut the trace there")
    return spectrum


def psd_file(
    path: FilePath,
    *,
    rate: float | None = None,
    channel: str | int | None = None,
    units: str | None = None,
    block: int = 2048,
    overlap: float = 0.0,
    window: str = "hann",
    stitched: bool = False,
) -> TraceSpectrum:
    """The one-sided power density of a trace in a file, as `psd` finds that of an array.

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
    block
        The number of samples in each periodogram, 2048 by default. The bins are rate/block apart.
    overlap
        The fraction of a block that the next one repeats, 0 by default.
    window
        The name of one of scipy's windows, "hann" by default.
    stitched
        Whether to add ever finer bins at the low end, and leave out bursts. Such a spectrum sets
        its own overlap. It is off by default.

    Returns
    -------
    Spectrum
        The `density` in V²/Hz or A²/Hz against `frequency` in Hz, with each bin's `averages`.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> np.save("trace.npy", np.random.default_rng(0).normal(0, 1, 100_000))
    >>> spectrum = fetnoise.psd_file("trace.npy", rate=1e4, units="mV")
    >>> print(f"{spectrum.density.mean():.1e} V²/Hz")
    2.0e-10 V²/Hz
    """
    if block > MAX_BLOCK:
        raise InputError(f"--block may be {MAX_BLOCK:,} samples at most, not {block:,}")
    with open_trace(path, rate=rate, channel=channel, units=units) as trace:
        if trace.length < block:
            raise InputError(
                f"{path}: its {trace.length:,} samples are fewer than one block of {block:,}; "
                "lower --block"
            )
        return trace_spectrum(trace, averager(trace.rate, block, overlap, window, stitched))
