"""The spectrum of a recorded trace, with its rms and its level in each decade."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import (
    Array,
    InputError,
    Spectrum,
    TraceSource,
    flag,
    refuse_existing,
    write_text,
)
from ._periodogram import Periodogram
from ._stitched import Stitcher

# Removing each block's mean disturbs the bins below this one.
_FIRST_CLEAR_BIN = 2
_LEAST_USED = 0.4
_SHORTEST_BLOCK = 8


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


def averager(
    rate: float, block: int, overlap: float, window: str, stitched: bool
) -> Periodogram | Stitcher:
    if stitched and overlap:
        raise InputError("a stitched spectrum sets its own overlap: leave that out")
    return Stitcher(rate, block, window) if stitched else Periodogram(rate, block, overlap, window)


def trace_spectrum(trace: TraceSource, average: Periodogram | Stitcher) -> TraceSpectrum:
    """The spectrum of `trace`, by an empty `average`. No block reaches across a pause."""
    asked, block = average.block, _fitting_block(trace, average.block)
    if block < asked:
        average = average.with_block(block)
    for number, stretch in enumerate(trace.stretches()):
        if number:
            average.pause()
        for chunk in stretch:
            average.add(chunk.astype(float, copy=False))
    whole = average.spectrum()
    kept = int(np.searchsorted(whole.frequency, trace.bandwidth * (1 + 1e-12), "right"))
    if kept <= _FIRST_CLEAR_BIN:
        raise InputError(
            f"{trace.origin}: its uneven steps leave only what is below {trace.bandwidth:.3g} Hz; "
            "raise --block"
        )
    flags = trace.flags
    if block < asked:
        flags += (flag("shorter_blocks", f"{block:,} samples for {asked:,}"),)
    if whole.bursts:
        flags += (flag("bursts_rejected", str(whole.bursts)),)
    if not whole.density.any():
        flags += (flag("no_noise", "the samples never change, so check the channel"),)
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


def _fitting_block(trace: TraceSource, block: int) -> int:
    """`block`, halved until whole blocks between the pauses hold enough of the samples."""
    lengths = np.array(trace.stretch_lengths)
    while len(lengths) > 1 and np.sum(lengths // block) * block < _LEAST_USED * trace.length:
        block //= 2
        if block < _SHORTEST_BLOCK:
            raise InputError(
                f"{trace.origin}: its {len(lengths) - 1:,} pauses leave too few stretches of "
                f"{_SHORTEST_BLOCK} samples; record without a break"
            )
    return block
