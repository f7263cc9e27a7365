"""Records out of HDF5, from a file that may be damaged or made to mislead."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._records._fields import Field, record_fields
from .._records._values import OWN_UNIT, Estimate
from ._write import MISSING_INTEGER

MAX_ROWS = 5_000_000
MAX_VALUES_AT_ONCE = 250_000_000
_SMALL = 1_000_000
_INDEX_BYTES = 1 << 19


class DamagedError(ValueError):
    """The file breaks the format."""


def open_hdf5(path: Path, **options: Any) -> h5py.File:
    """For reading, without a lock."""
    try:
        return with_small_index(h5py.File(path, "r", locking=False, **options))
    except OSError:
        # HDF5 refuses that if this process has the file open already, as a notebook may.
        return h5py.File(path, "r")


def with_small_index(file: h5py.File) -> h5py.File:
    """HDF5 would keep ever more of a file's index in memory, though we pass through it in order."""
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = _INDEX_BYTES
    file.id.set_mdc_config(cache)
    return file


def child(group: h5py.Group, name: str) -> Any:
    """A member that lies wholly in this file: HDF5 would follow a link to any other."""
    # Opening a dataset takes longer than reading a part of it, so its group keeps it open.
    opened = vars(group).setdefault("_opened_members", {})
    if name not in opened:
        opened[name] = _open_member(group, name)
    return opened[name]


def _open_member(group: h5py.Group, name: str) -> Any:
    link = group.get(name, getlink=True)
    if link is None:
        raise DamagedError(f"{group.name.rstrip('/')}/{name} is missing")
    if isinstance(link, h5py.HardLink):
        member = group[name]
        if not isinstance(member, h5py.Dataset) or not (member.is_virtual or member.external):
            return member
    raise DamagedError(f"{group.name.rstrip('/')}/{name} is a link, and links are not followed")


def row_count(table: h5py.Group) -> int:
    rows = int(table.attrs["rows"])
    if not 0 <= rows <= MAX_ROWS:
        raise DamagedError(f"{table.name} claims {rows:,} rows, and the limit is {MAX_ROWS:,}")
    return rows


def read_rows(
    table: h5py.Group, record_type: Any, rows: range, skip: Collection[str] = ()
) -> list[Any]:
    """Fields that are skipped, or that an older file lacks, take their defaults."""
    return [_build(record_type, values) for values in _row_values(table, record_type, rows, skip)]


def _row_values(
    table: h5py.Group, record_type: Any, rows: range, skip: Collection[str]
) -> list[dict[str, Any]]:
    names = set(table) - set(skip)
    columns = {
        field.name: _read_field(table, field, rows, skip)
        for field in record_fields(record_type)
        if field.name in names
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _build(record_type: Any, values: dict[str, Any]) -> Any:
    for field in record_fields(record_type):
        if field.kind == "estimate" and (pair := values.get(field.name)):
            unit = values["unit"] if field.unit == OWN_UNIT else field.unit
            values[field.name] = Estimate(pair[0], pair[1], unit)
    return record_type(**values)


def _read_field(table: h5py.Group, field: Field, rows: range, skip: Collection[str]) -> list[Any]:
    name = field.name
    if field.kind == "record":
        nested = child(table, name)
        present = _column(nested, "present", rows)
        if not present.any():
            return [None] * len(rows)
        values = _row_values(nested, field.record, rows, skip)
        return [
            _build(field.record, row) if there else None
            for there, row in zip(present, values, strict=True)
        ]
    if field.kind in ("array", "records"):
        return _read_ragged(table, field, rows, skip)
    column = _column(table, name, rows).tolist()
    match field.kind:
        case "text":
            return [text.decode() or (None if field.optional else "") for text in column]
        case "flags":
            return [tuple(text.decode().splitlines()) for text in column]
        case "integer":
            return [None if number == MISSING_INTEGER else int(number) for number in column]
        case "boolean":
            return [number == 1 for number in column]
        case "number":
            return [None if number != number else float(number) for number in column]
    sigmas = _column(table, f"{name}_sigma", rows).tolist()
    return [None if v != v else (v, sigma) for v, sigma in zip(column, sigmas, strict=True)]


def span_lengths(table: h5py.Group, name: str, rows: range) -> list[int]:
    """How many values each row has of an array, without reading them."""
    starts, stops = (_column(table, f"{name}_{end}", rows) for end in ("start", "stop"))
    return list((stops - starts).tolist())


def _read_ragged(table: h5py.Group, field: Field, rows: range, skip: Collection[str]) -> list[Any]:
    starts, stops = (_column(table, f"{field.name}_{end}", rows) for end in ("start", "stop"))
    span = range(int(starts.min()), int(stops.max()))
    if span.start < 0 or np.any(stops < starts):
        raise DamagedError(f"{table.name}/{field.name}_start does not lie before its stop")
    bounds = list(zip((starts - span.start).tolist(), (stops - span.start).tolist(), strict=True))
    if field.kind == "array":
        numbers = _column(table, field.name, span).astype(float, copy=False)
        arrays = {
            (a, b): None if field.optional and a == b else numbers[a:b] for a, b in set(bounds)
        }
        return [arrays[each] for each in bounds]
    nested = child(table, field.name)
    if span.stop > row_count(nested):
        raise DamagedError(f"{nested.name} is shorter than the rows that refer to it")
    items = read_rows(nested, field.record, span, skip) if span else []
    return [tuple(items[a:b]) for a, b in bounds]


def _column(table: h5py.Group, name: str, rows: range) -> NDArray[Any]:
    column = child(table, name)
    shape = column.shape
    if len(shape) != 1 or column.dtype.itemsize > 8 or shape[0] < rows.stop:
        raise DamagedError(f"{column.name} has the wrong shape or type")
    # Columns are never compressed, so none holds more values than it has bytes in the file.
    if len(rows) > _SMALL and len(rows) > min(MAX_VALUES_AT_ONCE, column.id.get_storage_size()):
        raise DamagedError(f"{column.name} claims more values than can be read")
    return column[rows.start : rows.stop]
