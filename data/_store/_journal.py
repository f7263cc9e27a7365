"""A run in progress: a folder with one small store for each finished measurement.

HDF5 does not survive a killed writer, so nothing is ever added to a file that holds data.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

from .._records._measurements import Measurement, Provenance
from .._records._values import InputError
from .._writers._atomic import TEMPORARY_SUFFIX
from ._store import Store, write_store

_ENTRIES = "[0-9]" * 6 + ".h5"


class Journal:
    def __init__(self, store: Path) -> None:
        self.store = store
        self.folder = store.with_name(store.name + ".journal")

    def exists(self) -> bool:
        return self._entry(0).is_file()

    def start(self, provenance: Provenance) -> None:
        self.discard()
        self.describe(provenance)

    def describe(self, provenance: Provenance) -> None:
        write_store(self._entry(0), provenance, [])

    def provenance(self) -> Provenance:
        with Store(self._entry(0)) as entry:
            return entry.provenance()

    def finished(self) -> int:
        if not self.exists():
            return 0
        last = max((int(path.stem) for path in self.folder.glob(_ENTRIES)), default=0)
        # Past a gap, a resumed run would repeat the later steps and keep both copies.
        if (done := len(self._entries())) < last:
            raise InputError(
                f"{self._entry(done + 1)} is missing: put it back, or delete the files after it"
            )
        return done

    def append(self, measurements: Iterable[Measurement]) -> None:
        write_store(self._entry(self.finished() + 1), Provenance(), measurements)

    def measurements(self, traces: bool = False) -> Iterator[Measurement]:
        for step in range(len(self._entries())):
            yield from self.of_step(step, traces)

    def of_step(self, step: int, traces: bool = False) -> list[Measurement]:
        """Steps count from 0."""
        with Store(self._entry(step + 1)) as entry:
            points = entry.points(skip=() if traces else ("trace",))
            return [*entry.calibrations(), *entry.devices(), *points]

    def add_to_step(self, step: int, measurements: Iterable[Measurement]) -> None:
        """The step's file is replaced whole."""
        both = [*self.of_step(step, traces=True), *measurements]
        write_store(self._entry(step + 1), Provenance(), both)

    def assemble(self) -> None:
        write_store(self.store, self.provenance(), self.measurements(traces=True))

    def discard(self) -> None:
        # The first entry goes first, so that a half-deleted journal is no journal.
        ours = [*self.folder.glob(_ENTRIES), *self.folder.glob(f".*{TEMPORARY_SUFFIX}")]
        for path in (self._entry(0), *ours):
            path.unlink(missing_ok=True)
        # Whatever else a user has put in the folder stays.
        with suppress(OSError):
            self.folder.rmdir()

    def _entries(self) -> list[Path]:
        return list(takewhile(Path.is_file, map(self._entry, count(1))))

    def _entry(self, number: int) -> Path:
        return self.folder / f"{number:06d}.h5"
