"""Long lists of records, kept out of memory."""

import pickle
import weakref
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from os import SEEK_END
from tempfile import SpooledTemporaryFile, gettempdir
from threading import Lock
from typing import Any, Generic, TypeVar

from .._writers._atomic import StorageError

T = TypeVar("T")

_IN_MEMORY_BYTES = 500_000
_PART = 128


class Spool:
    """Bytes put aside: in memory while they are few, then in a temporary file.

    Many lists can share one, so that a batch of stores does not use up the open files.
    """

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES, buffering=0)  # noqa: SIM115
        self._lock = Lock()
        weakref.finalize(self, self._file.close)

    def put(self, data: bytes) -> range:
        with self._lock:
            start = self._file.seek(0, SEEK_END)
            try:
                while (written := self._file.tell() - start) < len(data):
                    self._file.write(data[written:])
            except OSError as error:
                raise StorageError(
                    f"{gettempdir()} cannot hold the results meanwhile: {error.strerror}; make "
                    "room there, or name another folder in TMPDIR"
                ) from error
            return range(start, start + len(data))

    def get(self, place: range) -> bytes:
        with self._lock:
            self._file.seek(place.start)
            return self._file.read(len(place))


@dataclass(frozen=True)
class Part(Generic[T]):
    """Some records, pickled. They only pass between our own processes, and are never stored so."""

    count: int
    data: bytes


def pack(records: list[T]) -> Part[T]:
    return Part(len(records), pickle.dumps(records))


class Packed(Sequence[T]):
    """A list whose records wait in a spool, and are unpacked a part at a time."""

    def __init__(self, spool: Spool, records: Iterable[T] = ()) -> None:
        self._spool = spool
        self._places: list[range] = []
        self._starts = [0]
        self._last: tuple[int, list[T]] = (-1, [])
        waiting = iter(records)
        while part := list(islice(waiting, _PART)):
            self.extend(pack(part))

    def extend(self, part: Part[T]) -> None:
        self._places.append(self._spool.put(part.data))
        self._starts.append(len(self) + part.count)

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[T]:
        for place in self._places:
            yield from pickle.loads(self._spool.get(place))

    def __getitem__(self, index: Any) -> Any:
        rows = range(len(self))[index]
        if isinstance(rows, range):
            return [self[row] for row in rows]
        part, last = bisect_right(self._starts, rows) - 1, self._last
        if last[0] != part:
            last = self._last = part, pickle.loads(self._spool.get(self._places[part]))
        return last[1][rows - self._starts[part]]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, or another process, gets the records themselves."""
        return tuple, (list(self),)
