"""Samples out of a binary file by plain reads: a memory map would count as resident memory."""

from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from ._channel import RawSamples

PIECE_BYTES = 1 << 23


@dataclass(frozen=True)
class Lane:
    """One value of `dtype` in each frame, `place` bytes into it. Frames begin at `origin`."""

    file: IO[bytes]
    origin: int
    frame_bytes: int
    dtype: np.dtype[Any]
    place: int = 0

    def __call__(self, start: int, stop: int) -> RawSamples:
        samples = np.empty(stop - start, self.dtype)
        at_once = max(1, PIECE_BYTES // self.frame_bytes)
        self.file.seek(self.origin + start * self.frame_bytes)
        for first in range(0, stop - start, at_once):
            count = min(at_once, stop - start - first)
            raw = self.file.read(count * self.frame_bytes)
            if len(raw) < (count - 1) * self.frame_bytes + self.place + self.dtype.itemsize:
                raise OSError("it shrank while it was being read")
            samples[first : first + count] = np.ndarray(
                (count,), self.dtype, raw, self.place, (self.frame_bytes,)
            )
        return samples
