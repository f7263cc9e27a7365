"""Samples from the digitiser, checked for clipping as they pass."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from math import inf

import numpy as np

from fetnoise.data import Flags, flag
from fetnoise.instruments import BenchError, Digitiser, DigitiserInput, SampleBlock

_CLIPPED_ABOVE = 0.999


class Capture:
    def __init__(
        self,
        digitiser: Digitiser,
        channels: Sequence[DigitiserInput],
        rate: float,
        limit_v: float = inf,
    ) -> None:
        """`limit_v` is where the amplifier itself saturates."""
        self._digitiser = digitiser
        self.sampling = digitiser.configure(channels, rate)
        # The rate that the board accepted: every frequency derives from this one.
        self.rate = self.sampling.rate
        limits = [limit_v if channel == "amplified" else inf for channel in channels]
        # Where each channel clips, in V.
        self.full_scale = np.minimum(self.sampling.full_scale, limits)
        # The largest share of full scale that a sample has reached, on each channel.
        self.peaks = np.zeros(len(channels))

    @property
    def clipped(self) -> bool:
        return bool(self.peaks.max() >= _CLIPPED_ABOVE)

    @property
    def flags(self) -> Flags:
        worst = self.peaks.argmax()
        by_amplifier = self.full_scale[worst] < self.sampling.full_scale[worst]
        place = "at the amplifier" if by_amplifier else "at the digitiser"
        return (flag("clipped", place),) * self.clipped

    def blocks(self, samples: int) -> Generator[SampleBlock, None, None]:
        received = 0
        with closing(self._digitiser.acquire(samples)) as stream:
            for block in stream:
                peaks = np.maximum(block.max(axis=1), -block.min(axis=1))
                if not np.isfinite(peaks).all():
                    raise BenchError("the digitiser gave samples that are not numbers")
                self.peaks = np.maximum(self.peaks, peaks / self.full_scale)
                received += block.shape[1]
                yield block
        if received != samples:
            raise BenchError(f"the digitiser gave {received:,} samples instead of {samples:,}")

    def equal_parts(self, length: int, count: int) -> Iterator[SampleBlock]:
        """The stream cut into `count` parts of `length` samples."""
        waiting: list[SampleBlock] = []
        for block in self.blocks(length * count):
            waiting.append(block)
            if sum(piece.shape[1] for piece in waiting) >= length:
                joined = np.concatenate(waiting, axis=1)
                *parts, rest = np.split(joined, range(length, joined.shape[1] + 1, length), axis=1)
                yield from parts
                waiting = [rest]
