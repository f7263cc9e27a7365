"""Streamed averaging of windowed periodograms."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetnoise.data import Array, InputError, Spectrum
from ._window import averaging_statistics, smear, window_taps

Numbers = NDArray[np.number]
# Given the first sample of each block, counted from the stream's start: which blocks to use.
Selector = Callable[[NDArray[np.intp]], NDArray[np.bool_]]

# A batch and its transform stay in a core's own cache.
_BATCH_BYTES = 1 << 20
# Below this many batches a thread costs more than it saves.
_BATCHES_PER_THREAD = 3
_MOST_THREADS = 8


class Periodogram:
    """Averages the blocks of a stream that arrives in pieces of any length, in constant memory."""

    def __init__(self, rate: float, block: int, overlap: float = 0.0, window: str = "hann") -> None:
        if not (np.isfinite(rate) and rate > 0):
            raise InputError(f"the sampling rate must be above 0 Hz, not {rate}")
        if not 8 <= block <= 1 << 26:
            raise InputError(f"a block has from 8 to 2^26 samples, not {block}")
        if not 0 <= overlap < 1:
            raise InputError(f"overlap is a fraction from 0 up to 1, not {overlap}")
        self.rate = rate
        self.block = block
        self.step = block - int(overlap * block)
        self.blocks = 0
        self._overlap, self._window = overlap, window
        # Where in the stream the next block starts.
        self.position = 0
        self._taps = window_taps(window, block)
        self._power = np.zeros(block // 2 + 1)
        self._left_over: Numbers = np.empty(0, np.int8)

    def add(self, samples: Numbers, select: Selector | None = None) -> None:
        if len(self._left_over):
            samples = np.concatenate([self._left_over, samples])
        count = max(0, (len(samples) - self.block) // self.step + 1)
        if count:
            blocks = sliding_window_view(samples, self.block)[:: self.step]
            if select:
                blocks = blocks[select(self.position + self.step * np.arange(count))]
            self._power += _summed_power(blocks, self._taps)
            self.blocks += len(blocks)
            self.position += count * self.step
        self._left_over = samples[count * self.step :].copy()

    def pause(self) -> None:
        """Start a new stream, so that no block holds samples from both."""
        self._left_over, self.position = self._left_over[:0], 0

    def with_block(self, block: int) -> "Periodogram":
        """An empty one that is otherwise the same."""
        return Periodogram(self.rate, block, self._overlap, self._window)

    def spectrum(self) -> Spectrum:
        """The one-sided density so far, from 0 Hz to half the rate."""
        if not self.blocks:
            raise InputError(f"the record is shorter than one block of {self.block} samples")
        sides = np.full(len(self._power), 2.0)
        sides[0] = 1
        if self.block % 2 == 0:
            sides[-1] = 1
        averages, correlation = averaging_statistics(self._taps, self.step, self.blocks)
        return Spectrum(
            frequency=scipy.fft.rfftfreq(self.block, 1 / self.rate),
            density=self._power * sides / (self.blocks * self.rate * np.sum(self._taps**2)),
            # The bins at 0 Hz and at half the rate are real, so they hold half the information.
            averages=averages * sides / 2,
            resolution=np.full(len(sides), self.rate / self.block),
            correlation=correlation,
            smear=smear(self._taps),
            rate=self.rate,
        )


def _summed_power(blocks: Numbers, taps: Array) -> Array:
    # Single precision holds 16 bits with room to spare, and transforms twice as fast.
    short = blocks.dtype.kind in "iu" and blocks.dtype.itemsize <= 2
    taps_as: NDArray[np.floating] = taps.astype(np.float32 if short else np.float64)
    batch = max(1, _BATCH_BYTES // taps_as.nbytes)
    threads = min(_cores(), _MOST_THREADS, len(blocks) // (batch * _BATCHES_PER_THREAD))
    if threads < 2:
        # Threads want long batches, to hold the interpreter less; alone, shorter ones are faster.
        return _power_of(blocks, taps_as, max(1, batch // 4))
    with ThreadPoolExecutor(threads) as pool:
        shares = pool.map(
            lambda part: _power_of(part, taps_as, batch), np.array_split(blocks, threads)
        )
        return np.sum(list(shares), axis=0)


def _power_of(blocks: Numbers, taps: NDArray[np.floating], batch: int) -> Array:
    rows, bins = min(batch, len(blocks)), len(taps) // 2 + 1
    work, transforms = np.empty((rows, len(taps)), taps.dtype), np.empty((rows, bins), complex)
    # What a constant becomes: for the usual windows, a few bins.
    constant = scipy.fft.rfft(taps)
    constant = constant[: np.flatnonzero(abs(constant) > 1e-13 * abs(constant).max())[-1] + 1]
    squares = np.zeros(2 * bins)
    with np.errstate(invalid="ignore", over="ignore"):
        for start in range(0, len(blocks), batch):
            part = blocks[start : start + batch]
            windowed = work[: len(part)]
            if part.dtype != taps.dtype:
                windowed[:] = part
                part = windowed
            # einsum sums several times as fast as `mean` does.
            means = np.einsum("ij->i", part)[:, None] / len(taps)
            if taps.dtype == np.float32:
                np.subtract(part, means, out=windowed)
                windowed *= taps
                found = scipy.fft.rfft(windowed)
            else:
                # Double precision can afford to lose the mean afterwards, which saves a pass.
                found = np.fft.rfft(
                    np.multiply(part, taps, out=windowed), out=transforms[: len(part)]
                )
                found[:, : len(constant)] -= means * constant
            parts = found.view(taps.dtype)
            squares += np.einsum("ij,ij->j", parts, parts)
    return squares[::2] + squares[1::2]


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
