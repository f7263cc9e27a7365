"""The spectrum of a recorded trace."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fetnoise.data import Array, InputError, Spectrum, open_trace, refuse_existing, write_text
from fetnoise.dsp import Periodogram, Stitcher

MAX_BLOCK = 1 << 24
# Removing each block's mean disturbs the bins below this one.
_FIRST_CLEAR_BIN = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class TraceSpectrum(Spectrum):
    """A spectrum that knows the trace it came from."""

    averages: Array
    resolution: Array
    correlation: Array
    rate: float
    samples: int

    def to_json(self) -> dict[str, Any]:
        spacing = float(self.frequency[1])
        clear = self._inside() & (self.frequency >= _FIRST_CLEAR_BIN * spacing)
        decades = np.floor(np.log10(np.maximum(self.frequency, spacing)) + 1e-12)
        total, error = self._sum(clear)
        rms = total**0.5
        return {
            "origin": self.origin,
            "samples": self.samples,
            "rate": self.rate,
            "resolution_hz": spacing,
            "averages": float(self.averages[1]),
            "bursts": self.bursts,
            "rms": {"value": rms, "sigma": rms * error / total / 2} if total else None,
            "decades": [self._level(clear & (decades == n)) for n in np.unique(decades[clear])],
            "unit": self.unit,
            "flags": list(self.flags),
            "frequency": self.frequency.tolist(),
            "density": self.density.tolist(),
        }

    def to_csv(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the table that `fit_file` reads."""
        refuse_existing(Path(path), overwrite)
        rows = np.column_stack([self.frequency, self.density])[self._inside()].tolist()
        heading = f"Frequency (Hz),{self.quantity.capitalize()} ({self.unit})\n"
        write_text(Path(path), heading + "".join(f"{f!r},{level!r}\n" for f, level in rows))

    def _inside(self) -> NDArray[np.bool_]:
        """The bins at 0 Hz and at half the rate read half the level, and would mislead a fit."""
        return (self.frequency > 0) & (self.frequency < (self.rate - self.resolution[-1] / 2) / 2)

    def _sum(self, bins: NDArray[np.bool_]) -> tuple[float, float]:
        """The power in these bins, and its error."""
        power = self.density[bins] * self.resolution[bins]
        errors = power / np.sqrt(self.averages[bins])
        shared = (rho * errors[lag:] @ errors[:-lag] for lag, rho in enumerate(self.correlation, 1))
        return float(power.sum()), float(np.sqrt(errors @ errors + 2 * sum(shared)))

    def _level(self, bins: NDArray[np.bool_]) -> dict[str, Any]:
        total, error = self._sum(bins)
        frequency = self.frequency[bins].tolist()
        width = float(self.resolution[bins].sum())
        level = {"value": total / width, "sigma": error / width}
        return {"low_hz": frequency[0], "high_hz": frequency[-1], "level": level}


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
    average = _averager(rate, block, overlap, window, stitched)
    with np.errstate(invalid="ignore"):
        average.add(samples)
        spectrum = average.spectrum()
    if not np.isfinite(spectrum.density).all():
        raise InputError("some samples are NaN or infinite: cut the trace there")
    return spectrum


def _averager(
    rate: float, block: int, overlap: float, window: str, stitched: bool
) -> Periodogram | Stitcher:
    if stitched and overlap:
        raise InputError("a stitched spectrum sets its own overlap: leave that out")
    return Stitcher(rate, block, window) if stitched else Periodogram(rate, block, overlap, window)


def psd_file(
    path: str | PathLike[str],
    *,
    rate: float | None = None,
    channel: str | int | None = None,
    units: str | None = None,
    block: int = 2048,
    overlap: float = 0.0,
    window: str = "hann",
    stitched: bool = False,
) -> TraceSpectrum:
    """As `psd`, in V²/Hz or A²/Hz, for a .npy, WAV, TDMS, HDF5 or text file of any length.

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
        average = _averager(trace.rate, block, overlap, window, stitched)
        for chunk in trace.chunks():
            average.add(chunk.astype(float, copy=False))
    whole = average.spectrum()
    kept = int(np.searchsorted(whole.frequency, trace.bandwidth * (1 + 1e-12), "right"))
    if kept <= _FIRST_CLEAR_BIN:
        raise InputError(
            f"{path}: its uneven steps leave only what is below {trace.bandwidth:.3g} Hz; "
            "raise --block"
        )
    flags = trace.flags
    if whole.bursts:
        flags += (f"bursts_rejected: {whole.bursts} bursts of interference were left out",)
    if not whole.density.any():
        flags += ("no_noise: the samples never change; check the channel",)
    # Whatever has a value for each bin stops where the trace's bandwidth does.
    fields = {
        name: value[:kept] if name in ("frequency", "averages", "resolution") else value
        for name, value in vars(whole).items()
    }
    fields |= {
        "density": whole.density[:kept] * trace.scale**2,
        "quantity": "sid" if trace.unit == "A" else "sv",
        "origin": trace.origin,
        "flags": flags,
    }
    return TraceSpectrum(**fields, samples=trace.length)
