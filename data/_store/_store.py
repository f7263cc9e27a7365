"""One campaign in one HDF5 file: raw measurements, and the analyses made of them."""

import io
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Self

import h5py
from filelock import FileLock, Timeout

from .._records._fields import record_fields
from .._records._fits import Settings
from .._records._flags import has_flag
from .._records._measurements import Calibration, Device, Measurement, Point, Provenance
from .._records._pooled import Analysis
from .._records._traps import TraceResult
from .._records._values import InputError
from .._writers._atomic import not_written, replacing
from ._backing import PatientFile
from ._memory import MEMORY_LOCK, Location, MemoryFile
from ._packed import Packed, Spool
from ._read import (
    DamagedError,
    child,
    open_hdf5,
    read_rows,
    row_count,
    span_lengths,
    with_small_index,
)
from ._version1 import SweepRows, as_one_device
from ._write import append_rows

FORMAT_VERSION = 2
_TABLES: dict[type, str] = {Calibration: "calibrations", Device: "devices", Point: "points"}
_BATCH, _TRACE_BATCH = 256, 32
_LOCK_WAIT_S = 60


def write_store(
    path: Location,
    provenance: Provenance,
    measurements: Iterable[Measurement],
    analyses: Iterable[Analysis] = (),
) -> None:
    """Write a new file, a batch of rows at a time; it appears whole or not at all."""
    with _writing(path) as (file, raise_failure):
        file.attrs.update(format="fetnoise", format_version=FORMAT_VERSION)
        append_rows(file.create_group("provenance"), Provenance, [provenance])
        file.create_group("analyses")
        waiting: dict[type, list[Measurement]] = {kind: [] for kind in _TABLES}
        for name in _TABLES.values():
            file.create_group(name).attrs["rows"] = 0
        for measurement in measurements:
            kind = type(measurement)
            waiting[kind].append(measurement)
            if len(waiting[kind]) == _BATCH or getattr(measurement, "trace", None):
                append_rows(file[_TABLES[kind]], kind, waiting[kind])
                waiting[kind] = []
                raise_failure()
        for kind, rest in waiting.items():
            if rest:
                append_rows(file[_TABLES[kind]], kind, rest)
        for number, analysis in enumerate(analyses, start=1):
            _write_analysis(file, number, analysis)


def add_analysis(path: Location, analysis: Analysis) -> Analysis:
    """Keep an analysis beside the earlier ones, and return it under the name it got."""
    with MEMORY_LOCK if isinstance(path, MemoryFile) else exclusive(path, _LOCK_WAIT_S):
        with Store(path) as store:
            names = store.analysis_names()
            store.refuse_taken_name(analysis.name)
        number = len(names) + 1
        name = analysis.name or f"analysis-{number}"
        while name in names:
            name += "+"
        analysis = replace(analysis, name=name)
        with _writing(path, adding=True) as (file, _):
            # A reader of version 1 would pair this analysis's devices with the wrong rows.
            file.attrs["format_version"] = FORMAT_VERSION
            _write_analysis(file, number, analysis)
    return analysis


def _write_analysis(file: h5py.File, number: int, analysis: Analysis) -> None:
    append_rows(file["analyses"].create_group(f"{number:04d}"), Analysis, [analysis])


@contextmanager
def exclusive(path: Path, wait_s: float) -> Iterator[None]:
    """Keep other writers of this store out. Readers need no lock, as files are only renamed."""
    path = path.resolve()
    lock = FileLock(path.with_name(f".{path.name}.lock"), is_singleton=True)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise InputError(f"{path} is being written by another fetnoise: wait for it") from None
    except OSError as error:
        raise not_written(path, error) from error
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _writing(
    path: Location, adding: bool = False
) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """The open file, and a function that raises the error of any write that has failed."""
    if isinstance(path, MemoryFile):
        buffer = io.BytesIO(path.image if adding else b"")
        with h5py.File(buffer, "r+" if adding else "w") as file:
            yield file, lambda: None
        path.image = buffer.getvalue()
        return
    with replacing(path) as temporary:
        if adding:
            shutil.copyfile(path, temporary)
            shutil.copymode(path, temporary)
        with PatientFile(temporary, "r+" if adding else "w+") as backing:
            with h5py.File(backing, "r+" if adding else "w") as file:
                yield with_small_index(file), backing.raise_failure
            backing.raise_failure()


def _batches(total: int, size: int) -> Iterator[range]:
    return (range(start, min(total, start + size)) for start in range(0, total, size))


class Store:
    """A campaign file, open for reading."""

    def __init__(self, path: Location) -> None:
        self.path = path
        if isinstance(path, MemoryFile):
            self._file = h5py.File(io.BytesIO(path.image), "r")
            return
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        if not h5py.is_hdf5(path):
            raise InputError(f"{path} is not a fetnoise store: `run` and `import` make one")
        with self._reading():
            self._file = open_hdf5(path, rdcc_nbytes=0)
        try:
            self._check_format()
        except InputError:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def provenance(self) -> Provenance:
        return self._rows("provenance", Provenance)[0]

    def calibrations(self, rows: range | None = None) -> list[Calibration]:
        return self._rows("calibrations", Calibration, rows)

    def devices(self, rows: range | None = None) -> list[Device]:
        """Each device with all its sweeps, whichever version of the format holds them."""
        if (old := self._sweep_rows) is None:
            return self._rows("devices", Device, rows)
        spans = [old.rows_of(row) for row in (range(old.devices) if rows is None else rows)]
        if not spans:
            return []
        stored = iter(self._rows("devices", Device, range(spans[0].start, spans[-1].stop)))
        return [as_one_device(list(islice(stored, len(span)))) for span in spans]

    def analysed_devices(self, analysis: Analysis, rows: range) -> list[Device]:
        """Those behind these rows of `analysis.devices`, each with the sweep of its row alone."""
        if not analysis.sweeps and self._sweep_rows:
            # An analysis of version 1 has a row for each stored row.
            return self._rows("devices", Device, rows)
        numbers = (analysis.devices[row].sweep_number or 0 for row in rows)
        outdated = has_flag(analysis.flags, "analysis_outdated")
        # A fit must not be drawn over a sweep that has since taken the place of its own.
        return [
            device.with_sweeps(
                () if outdated and device.replaced_sweeps else device.sweeps[number : number + 1]
            )
            for device, number in zip(self.devices(rows), numbers, strict=True)
        ]

    def has_a_row_for_each_sweep(self) -> bool:
        """Whether writing the devices anew, as one row each, would change their rows."""
        with self._reading():
            return row_count(child(self._file, "devices")) != self.count(Device)

    def points(self, rows: range | None = None, skip: Collection[str] = ("trace",)) -> list[Point]:
        points, old = self._rows("points", Point, rows, skip), self._sweep_rows
        return [old.placed(point) for point in points] if old else points

    def has_traces(self) -> bool:
        with self._reading():
            table = child(self._file, "points")
            return "trace" in table and "samples" in child(table, "trace")

    def trace_lengths(self) -> dict[int, int]:
        """The number of samples of each trace, by its point's row."""
        if not self.has_traces():
            return {}
        with self._reading():
            table = child(child(self._file, "points"), "trace")
            lengths = span_lengths(table, "samples", range(self.count(Point)))
        return {row: length for row, length in enumerate(lengths) if length}

    def each_device(self) -> Iterator[Device]:
        for rows in _batches(self.count(Device), _BATCH):
            yield from self.devices(rows)

    def each_point(self, traces: bool = False) -> Iterator[Point]:
        """In flat memory: where traces are wanted and kept, the points are read one by one."""
        total, traces = self.count(Point), traces and self.has_traces()
        for rows in _batches(total, 1 if traces else _BATCH):
            yield from self.points(rows, skip=() if traces else ("trace",))

    def count(self, kind: type) -> int:
        if kind is Device and self._sweep_rows:
            return self._sweep_rows.devices
        with self._reading():
            return row_count(child(self._file, _TABLES[kind]))

    def analysis_names(self) -> list[str]:
        """Oldest first."""
        return [each.name for each in self._analysis_heads()]

    def newest_settings(self) -> Settings | None:
        heads = self._analysis_heads()
        return heads[-1].settings if heads else None

    def refuse_taken_name(self, name: str) -> None:
        if name and name in self.analysis_names():
            raise InputError(f"{self.path} has an analysis named {name!r}: choose another --name")

    def analysis(self, name: str | None = None) -> Analysis | None:
        """The analysis of that name, or the newest; None if there is none yet."""
        names = self.analysis_names()
        if name is not None and name not in names:
            have = ", ".join(names) or "none"
            raise InputError(f"{self.path} has no analysis named {name!r}; it has: {have}")
        if not names:
            return None
        with self._reading():
            group = self._analyses()[-1 if name is None else names.index(name)]
            found: Analysis = read_rows(group, Analysis, range(1), ("traces",))[0]
            if "traces" not in group:
                return found
            # Each has the arrays of its figures, so they wait outside memory.
            table = child(group, "traces")
            batches = _batches(row_count(table), _TRACE_BATCH)
            fits = (fit for rows in batches for fit in read_rows(table, TraceResult, rows))
            return replace(found, traces=Packed(Spool(), fits))

    @cached_property
    def _sweep_rows(self) -> SweepRows | None:
        """None unless the devices were written in version 1, with a row for each sweep."""
        with self._reading():
            table = child(self._file, "devices")
            if "other_sweeps_start" in table or not (total := row_count(table)):
                return None
        batches = _batches(total, _BATCH)
        return SweepRows(each for rows in batches for each in self._rows("devices", Device, rows))

    def _analysis_heads(self) -> list[Analysis]:
        """Each analysis without its lists."""
        lists = [field.name for field in record_fields(Analysis) if field.kind == "records"]
        with self._reading():
            return [read_rows(group, Analysis, range(1), lists)[0] for group in self._analyses()]

    def _analyses(self) -> list[h5py.Group]:
        analyses = child(self._file, "analyses")
        return [child(analyses, number) for number in sorted(analyses, key=int)]

    def _rows(
        self, name: str, kind: type, rows: range | None = None, skip: Collection[str] = ()
    ) -> list[Any]:
        with self._reading():
            table = child(self._file, name)
            rows = range(row_count(table)) if rows is None else rows
            return read_rows(table, kind, rows, skip) if rows else []

    def _check_format(self) -> None:
        with self._reading():
            ours = str(self._file.attrs.get("format")) == "fetnoise"
            version = int(self._file.attrs["format_version"]) if ours else 0
        if not ours:
            raise InputError(f"{self.path} is HDF5, but not a fetnoise store")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format version {version}, and this fetnoise reads up to "
                f"{FORMAT_VERSION}: upgrade fetnoise"
            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except DamagedError as error:
            raise InputError(f"{self.path} cannot be read: {error}") from None
        except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
            cause = " ".join(str(error).split())[:120]
            raise InputError(
                f"{self.path} is cut off or damaged: copy it again from its source ({cause})"
            ) from error
