"""Records into HDF5: a table is a group, with one dataset for each field."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._records._fields import Field, record_fields
from .._records._values import OWN_UNIT

MISSING_INTEGER = np.iinfo(np.int64).min
_RESULTS_AT_ONCE = 1024
MIXED_UNITS = " or "
_TEXT = h5py.string_dtype()


def append_rows(table: h5py.Group, record_type: Any, records: Sequence[Any]) -> None:
    """Add rows to a table, which may be new. A record that is None gives a row of blanks."""
    for field in record_fields(record_type):
        values = [getattr(record, field.name, None) for record in records]
        _append_field(table, field, values, _unit(table, field, records))
    table.attrs["rows"] = table.attrs.get("rows", 0) + len(records)


def _unit(table: h5py.Group, field: Field, records: Sequence[Any]) -> str:
    if field.unit != OWN_UNIT:
        return field.unit
    earlier = table[field.name].attrs["units"] if field.name in table else ""
    units = {*earlier.split(MIXED_UNITS), *(record.unit for record in records if record)}
    return MIXED_UNITS.join(sorted(units - {""}))


def _append_field(table: h5py.Group, field: Field, values: list[Any], unit: str) -> None:
    name = field.name
    match field.kind:
        case "text":
            _extend_text(table, name, [value or "" for value in values])
        case "flags":
            lines = [[" ".join(flag.splitlines()) for flag in value or ()] for value in values]
            _extend_text(table, name, ["\n".join(flags) for flags in lines])
        case "integer" | "boolean":
            numbers = [MISSING_INTEGER if value is None else value for value in values]
            _extend(table, name, np.array(numbers, np.int64), unit)
        case "number":
            _extend(table, name, np.array(values, float), unit)
        case "estimate":
            for suffix, part in (("", "value"), ("_sigma", "sigma")):
                column = np.array([getattr(value, part, None) for value in values], float)
                _extend(table, name + suffix, column, unit)
        case "array":
            _extend_arrays(table, name, values, unit)
        case "record":
            nested = table.require_group(name)
            _extend(nested, "present", np.array([v is not None for v in values], np.int8), "1")
            if any(value is not None for value in values) or "rows" in nested.attrs:
                # Its columns are made with the first record, and padded to line up.
                blanks = len(nested["present"]) - len(values) - nested.attrs.get("rows", 0)
                append_rows(nested, field.record, [None] * blanks + values)
        case "records":
            lengths = np.array([len(value or ()) for value in values], np.int64)
            earlier = table[name].attrs["rows"] if name in table else 0
            _extend_spans(table, name, earlier + np.cumsum(lengths), lengths)
            items = (item for value in values for item in value or ())
            while batch := list(islice(items, _RESULTS_AT_ONCE)):
                append_rows(table.require_group(name), field.record, batch)
                # Or it would still be there while the next one is unpacked.
                del batch


def _extend_arrays(table: h5py.Group, name: str, values: list[Any], unit: str) -> None:
    """A row that repeats the one before shares its values, as frequencies nearly always do."""
    fresh: list[Any] = [np.empty(0)]
    stops, stop = [], len(table[name]) if name in table else 0
    arrays = [fresh[0] if value is None else value for value in values]
    for array in arrays:
        if len(array) and not np.array_equal(array, fresh[-1]):
            fresh.append(array)
            stop += len(array)
        stops.append(stop)
    _extend(table, name, np.concatenate(fresh).astype(float, copy=False), unit, chunk=4096)
    _extend_spans(table, name, np.array(stops, np.int64), np.array([*map(len, arrays)], np.int64))


def _extend_spans(table: h5py.Group, name: str, stops: NDArray[Any], lengths: NDArray[Any]) -> None:
    _extend(table, f"{name}_start", stops - lengths, "1")
    _extend(table, f"{name}_stop", stops, "1")


def _extend_text(table: h5py.Group, name: str, texts: list[str]) -> None:
    # HDF5 strings are UTF-8 and end at the first NUL.
    safe = [text.replace("\0", "\ufffd").encode(errors="replace") for text in texts]
    _extend(table, name, np.array(safe, _TEXT), None)


def _extend(
    table: h5py.Group, name: str, values: NDArray[Any], unit: str | None, chunk: int = 128
) -> None:
    if name in table:
        column = table[name]
        if len(values):
            column.resize((len(column) + len(values),))
            column[-len(values) :] = values
    else:
        column = table.create_dataset(name, data=values, maxshape=(None,), chunks=(chunk,))
    if unit is not None and column.attrs.get("units") != unit:
        column.attrs["units"] = unit
