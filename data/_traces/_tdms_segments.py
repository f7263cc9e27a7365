"""Where a TDMS file's samples lie, one segment at a time.

npTDMS holds an index of all segments, and whatever was written in one call, so its memory grows
with the file. The layout is that of NI's "TDMS File Format Internal Structure".
"""

import io
import math
import struct
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from ._channel import Request

MAX_METADATA_BYTES = 1 << 24
MAX_OBJECTS = 10_000

_LEAD_IN_BYTES = 28
_HAS_METADATA, _NEW_OBJECTS, _INTERLEAVED, _BIG_ENDIAN = 2, 4, 32, 64
_NO_DATA, _SAME_INDEX, _DAQMX_ANALOG, _DAQMX_DIGITAL = 0xFFFFFFFF, 0, 0x1269, 0x126A
_STRING = 0x20
# Letters that struct and numpy both know.
_NUMBERS = dict(enumerate("bhiqBHIQfd", 1)) | {0x19: "f", 0x1A: "d"}
_DAQMX_NUMBERS = dict(enumerate("BbHhIiQqfd"))
# Nothing, a boolean, a timestamp, and two complex types.
_OTHER_SIZES = {0: 0, 0x21: 1, 0x44: 16, 0x08000C: 8, 0x10000D: 16}
_KEPT_PROPERTIES = ("NI_Scal", "NI_Number_Of_Scales", "wf_", "unit_string")
# Those that say what the samples mean.
_MUST_STAY = ("NI_Scal", "NI_Number_Of_Scales", "wf_increment", "wf_xunit_string", "unit_string")


class Index(NamedTuple):
    """What one channel has in each chunk of a segment."""

    # Empty for anything but real numbers.
    letter: str
    values: int
    size: int
    # DAQmx: the width of each buffer's rows, and this channel's buffer, byte and scale.
    widths: tuple[int, ...] = ()
    buffer: int = 0
    place: int = 0
    scale: int = 0


class Run(NamedTuple):
    """In each of `chunks`, `chunk_bytes` apart, there are `values`, `frame_bytes` apart."""

    origin: int
    dtype: str
    values: int
    frame_bytes: int
    chunks: int = 1
    chunk_bytes: int = 0


class _Fields:
    def __init__(self, raw: bytes, order: str) -> None:
        self._rest, self._order = io.BytesIO(raw), order

    def take(self, letters: str) -> tuple[Any, ...]:
        layout = self._order + letters
        return struct.unpack(layout, self._rest.read(struct.calcsize(layout)))

    def text(self) -> str:
        return self._rest.read(*self.take("I")).decode(errors="replace")

    def value(self) -> Any:
        (code,) = self.take("I")
        if code == _STRING:
            return self.text()
        return self.take(_NUMBERS.get(code) or f"{_OTHER_SIZES[code]}s")[0]

    def index(self, kind: int) -> Index:
        code, _, values = self.take("IIQ")
        if kind in (_DAQMX_ANALOG, _DAQMX_DIGITAL):
            layout = "IIIII" if kind == _DAQMX_ANALOG else "IIIBI"
            scalers = [self.take(layout) for _ in range(*self.take("I"))]
            widths = tuple(self.take("I")[0] for _ in range(*self.take("I")))
            code, buffer, place, _, scale = scalers[0]
            letter = _DAQMX_NUMBERS.get(code, "") if kind == _DAQMX_ANALOG else ""
            return Index(letter, values, 0, widths, buffer, place, scale)
        if code == _STRING:
            return Index("", values, *self.take("Q"))
        letter = _NUMBERS.get(code, "")
        size = struct.calcsize(f"<{letter}") if letter else _OTHER_SIZES[code]
        return Index(letter, values, values * size)


class Segments:
    """One pass over the file. Its attributes hold what has been passed so far."""

    def __init__(self, request: Request, file: IO[bytes]) -> None:
        self._request, self._file = request, file
        self.properties: dict[str, dict[str, Any]] = {}
        self.indices: dict[str, Index] = {}
        self.cut_off = False
        # By object: the first change to a property under which samples were already written.
        # `properties` keeps the earlier value.
        self.changes: dict[str, str] = {}
        self._written: set[str] = set()
        # The objects in the order of their data, and whether the segment has any of each.
        self._listed: dict[str, bool] = {}

    def __iter__(self) -> Iterator[tuple[str, Run]]:
        """Each run of real numbers, with its channel's path."""
        file, position, previous = self._file, 0, None
        size = file.seek(0, io.SEEK_END)
        while position + _LEAD_IN_BYTES <= size:
            file.seek(position)
            tag, contents, lengths = struct.unpack("<4sI4x16s", file.read(_LEAD_IN_BYTES))
            order = ">" if contents & _BIG_ENDIAN else "<"
            length, described = struct.unpack(f"{order}QQ", lengths)
            if tag != b"TDSm" or described > length:
                raise ValueError(f"no segment starts at byte {position:,}")
            start, position = (position + _LEAD_IN_BYTES + n for n in (described, length))
            if start > size:
                break
            if described > MAX_METADATA_BYTES:
                raise self._too_much()
            metadata = (contents, file.read(described))
            if contents & _HAS_METADATA and metadata != previous:
                self._update(_Fields(metadata[1], order), bool(contents & _NEW_OBJECTS))
                previous = metadata
            held = min(position, size) - start
            yield from self._runs(start, held, order, contents, ended=position <= size)
        self.cut_off |= position != size

    def _too_much(self) -> Exception:
        return self._request.refusal(
            f"it has over {MAX_OBJECTS:,} channels, or a header above "
            f"{MAX_METADATA_BYTES >> 20} MB; copy the trace out of it"
        )

    def _update(self, fields: _Fields, anew: bool) -> None:
        if anew:
            self._listed = {}
        for _ in range(*fields.take("I")):
            path, (kind,) = fields.text(), fields.take("I")
            if kind not in (_NO_DATA, _SAME_INDEX):
                index = fields.index(kind)
                if self.indices.get(path, index).letter != index.letter:
                    raise ValueError(f"{path} changes its type")
                if index.values or index.letter:
                    self.indices[path] = index
                else:
                    kind = _NO_DATA
            self._listed[path] = kind != _NO_DATA
            kept = self.properties.setdefault(path, {})
            if len(self.properties) > MAX_OBJECTS:
                raise self._too_much()
            for _ in range(*fields.take("I")):
                name, value = fields.text(), fields.value()
                if self._is_change(path, name, value):
                    self.changes.setdefault(path, f"{name} goes from {kept[name]} to {value}")
                elif name.startswith(_KEPT_PROPERTIES):
                    kept[name] = value

    def _is_change(self, path: str, name: str, value: Any) -> bool:
        old = self.properties[path].get(name, value)
        if not name.startswith(_MUST_STAY) or old is value or old == value:
            return False
        if (
            isinstance(old, float)
            and isinstance(value, float)
            and math.isclose(old, value, rel_tol=1e-6)
        ):
            return False
        return any(channel.startswith(path) for channel in self._written)

    def _runs(
        self, start: int, held: int, order: str, contents: int, *, ended: bool
    ) -> Iterator[tuple[str, Run]]:
        indices = {path: self.indices[path] for path, has in self._listed.items() if has}
        if not (held and indices):
            return
        self._written.update(indices)
        interleaved = bool(contents & _INTERLEAVED)
        places, chunk = _places(indices, interleaved)
        chunks, rest = divmod(held, chunk)
        self.cut_off |= rest > 0
        last = places
        if rest and ended and not interleaved and not any(i.widths for i in indices.values()):
            # A segment that was closed early holds the same share of every channel.
            shares = {path: _share(index, rest, chunk) for path, index in indices.items()}
            last = _places(shares, interleaved=False)[0]
        for path, (place, frame, values) in places.items():
            dtype = order + indices[path].letter
            if chunks and values:
                yield path, Run(start + place, dtype, values, frame, chunks, chunk)
            place, _, values = last[path]
            room = (rest - place - struct.calcsize(dtype)) // frame + 1 if values else 0
            if room > 0:
                yield path, Run(start + chunks * chunk + place, dtype, min(values, room), frame)


def _share(index: Index, rest: int, chunk: int) -> Index:
    values = index.values * rest // chunk
    return index._replace(values=values, size=index.size * values // max(1, index.values))


def _places(
    indices: dict[str, Index], interleaved: bool
) -> tuple[dict[str, tuple[int, int, int]], int]:
    """Each numeric channel's first byte in a chunk, its step and its values; and a chunk's size."""
    places: dict[str, tuple[int, int, int]] = {}
    chunk = 0
    widths = next(iter(indices.values())).widths
    for buffer, width in enumerate(widths):
        own = {path: index for path, index in indices.items() if index.buffer == buffer}
        places |= {path: (chunk + index.place, width, index.values) for path, index in own.items()}
        chunk += width * max((index.values for index in own.values()), default=0)
    if not widths:
        sizes = {path: index.size // max(1, index.values) for path, index in indices.items()}
        row, place = sum(sizes.values()), 0
        for path, index in indices.items():
            places[path] = (place, row if interleaved else sizes[path], index.values)
            place += sizes[path] if interleaved else index.size
            chunk += index.size
    return {path: place for path, place in places.items() if indices[path].letter}, chunk
