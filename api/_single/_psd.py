"""The spectrum of a recorded trace."""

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

    Each block loses its mean and is windowed. `overlap` is a fraction of a block. `stitched`
    sets its own overlap, adds ever finer bins at the low end, and leaves out bursts.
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
    """As `psd`, in V²/Hz or A²/Hz, for a .npy, WAV, TDMS, HDF5, .mat, .lvm or text file.

    `rate` (Hz), `channel` (a name, or a number from 0) and `units` ("mV", or the size of a count
    or of full scale, "305uV") say what the file does not.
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
