"""WAV files: RIFF, RIFX and RF64.

scipy can only load or map a whole file. libsndfile reads no samples where a recorder left the
length at 0, and does not say that a file is cut off or how many bits are valid.
"""

import io
import struct
from dataclasses import dataclass
from typing import IO

import numpy as np

from .._records._flags import flag
from ._channel import RawSamples, Request, TraceChannel, check_width, choose, cut_off
from ._frames import Lane

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 1): "u1",
    (_PCM, 2): "i2",
    (_PCM, 3): "V3",
    (_PCM, 4): "i4",
    (_FLOAT, 4): "f4",
    (_FLOAT, 8): "f8",
}
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1000


@dataclass(frozen=True)
class _ThreeBytes:
    lane: Lane
    order: str

    def __call__(self, start: int, stop: int) -> RawSamples:
        padded = np.zeros((stop - start, 4), np.uint8)
        high = padded[:, 1:] if self.order == "<" else padded[:, :3]
        high[:] = self.lane(start, stop).view(np.uint8).reshape(-1, 3)
        return padded.view(f"{self.order}i4")[:, 0] >> 8


def wav_channel(request: Request, file: IO[bytes]) -> TraceChannel:
    order = ">" if file.read(12).startswith(b"RIFX") else "<"
    try:
        description, origin, promised = _find_data(file, order)
        code, width, rate, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", description)
        if code == _EXTENSIBLE:
            valid, _, code = struct.unpack_from(f"{order}HII", description, 18)
            bits = valid or bits
    except struct.error:
        raise request.refusal("its WAV header is cut off or damaged; copy it again") from None
    check_width(request, width)
    size = frame // width if width and frame % width == 0 else 0
    if (code, size) not in _TYPES or not 0 < bits <= 8 * size:
        raise request.refusal(
            f"its encoding (format {code}, {bits} bits) is not read; save it as PCM or float"
        )
    held = file.seek(0, io.SEEK_END) - origin
    count = min(held, promised or held) // frame
    flags = (cut_off(count, promised // frame),) if count < promised // frame else ()
    if not promised:
        flags = (flag("cut_off", "the recorder never wrote the length"),)
    elif held - promised >= 1 << 32:
        raise request.refusal("it is too long for a plain WAV header; save it as RF64")

    half = 2.0 ** (8 * size - 1) if code == _PCM else 1.0
    top = half - 2 ** (8 * size - bits) if code == _PCM else 1.0
    # Only 8-bit samples are unsigned.
    zero = half if size == 1 else 0.0
    dtype = np.dtype(order + _TYPES[code, size])
    lanes = (Lane(file, origin, frame, dtype, number * size) for number in range(width))
    channels = [
        TraceChannel(
            f"channel {number}" if width > 1 else "",
            count,
            _ThreeBytes(lane, order) if size == 3 else lane,
            rate=rate or None,
            scale=1 / half,
            offset=-zero / half,
            full_scale=True,
            limits=(zero - half, zero + top),
            flags=flags,
        )
        for number, lane in enumerate(lanes)
    ]
    return choose(request, channels)


def _find_data(file: IO[bytes], order: str) -> tuple[bytes, int, int]:
    """The format chunk, where the samples begin, and their size in bytes (0 if not stated)."""
    description, long_size = b"", 0
    for _ in range(_MOST_CHUNKS):
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        start = file.tell()
        if name == b"data":
            return description, start, long_size or (0 if size == _UNKNOWN_SIZE else size)
        if name == b"fmt ":
            description = file.read(min(size, 40))
        elif name == b"ds64":
            long_size = struct.unpack("<QQ", file.read(16))[1]
        file.seek(start + size + size % 2)
    raise struct.error
