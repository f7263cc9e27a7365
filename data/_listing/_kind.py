"""What a file holds, told by its headings and without reading a long trace whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from .._readers import Table, find_tables, numeral, text_rows, wide_encoding
from .._readers._formats import read_tables
from .._readers._header import stated_gain
from .._readers._manifest_row import ManifestRow
from .._readers._text import decode_text
from .._records._flags import has_flag
from .._records._values import InputError
from .._store import open_hdf5
from .._traces import open_trace
from .._traces._labels import is_time, seconds

# A "table" is of numbers whose headings do not say what they are; "other" has no numbers to read.
Kind = Literal["sweep", "spectrum", "trace", "gain", "table", "store", "manifest", "other"]

_HEAD_BYTES = 1 << 12
_LARGEST_TABLE_BYTES = 1 << 22
_TRACE_MARKS = (b"\x93NUMPY", b"RIFF", b"RIFX", b"RF64", b"BW64", b"TDSm")
_MANIFEST = re.compile(r"(?im)^(?=.*(?:^|[,;\t])file[,;\t\r\n]).*(?:^|[,;\t])device(?:[,;\t\r]|$)")
# A gate that is held reads back within this.
_HELD_V = 2e-3


def file_kind(path: Path) -> Kind:
    """A file that cannot be read is "other"."""
    kind: Kind = "other"
    with suppress(InputError, OSError):
        kind = _plain_kind(path) or _kind_of_whole(path)
    return "trace" if kind in ("table", "other") and _states_a_rate(path) else kind


def holds_trace(row: ManifestRow) -> bool:
    """A file with no telling headings is a trace if its row has a rate, or a unit of time."""
    if row.columns:
        return False
    kind = file_kind(row.file)
    timed = row.rate or any(map(seconds, (row.units or "").split(",")))
    return kind == "trace" or (kind in ("table", "other") and bool(timed))


def gain_above_trace(path: Path) -> str:
    """The gain that the header of a trace in text states, as written; blank if there is none."""
    with suppress(InputError):
        return next(map(stated_gain, _first_tables(path, _head(path))), "")
    return ""


def _states_a_rate(path: Path) -> bool:
    with suppress(InputError), open_trace(path) as trace:
        return not has_flag(trace.flags, "assumed_seconds")
    return False


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _first_lines(path: Path, head: bytes) -> str:
    # The head may end in the middle of a character, or of a number.
    whole = head if wide_encoding(head) else head[: max(map(head.rfind, (b"\n", b"\r"))) + 1]
    text = decode_text(path, whole)
    return text[: text.rfind("\n") + 1]


def _first_tables(path: Path, head: bytes) -> Sequence[Table]:
    rows, separator, _ = text_rows(_first_lines(path, head))
    return find_tables(str(path), [row for row in rows if row.cells], separator)


def _plain_kind(path: Path) -> Kind | None:
    """The kind, where the file's first lines settle it."""
    if not path.is_file():
        return None
    head = _head(path)
    if head.startswith(_TRACE_MARKS):
        return "trace"
    if head.startswith(b"\x89HDF"):
        with open_hdf5(path) as opened:
            return "store" if str(opened.attrs.get("format")) == "fetnoise" else "trace"
    with suppress(InputError):
        if _MANIFEST.search(_first_lines(path, head)[:1000]):
            return "manifest"
        tables = _first_tables(path, head)
        kind = _kind_of_tables(tables)
        # A gate that is held at first may be swept further down.
        has_gate = any(heading.role == "vg" for table in tables for heading in table.headings)
        if kind in ("sweep", "spectrum") or (kind == "trace" and (_is_long(path) or not has_gate)):
            return kind
    return None


def _is_long(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > _LARGEST_TABLE_BYTES


def _kind_of_whole(path: Path) -> Kind:
    return "table" if _is_long(path) else _kind_of_tables(read_tables(path))


def _kind_of_tables(tables: Sequence[Table]) -> Kind:
    headings = [heading for table in tables for heading in table.headings]
    roles = {heading.role for heading in headings}
    if {"frequency", "density"} <= roles:
        return "spectrum"
    timed = "frequency" not in roles and any(is_time(heading.text) for heading in headings)
    if timed and not any(map(_gate_moves, tables)):
        return "trace"
    if {"vg", "id"} <= roles:
        return "sweep"
    if "frequency" in roles:
        is_gain = any(re.search("gain|transimpedance", heading.name) for heading in headings)
        return "gain" if is_gain else "spectrum"
    return "table"


def _gate_moves(table: Table) -> bool:
    for index, heading in enumerate(table.headings):
        if heading.role == "vg":
            cells = (row.cells[index] for row in table.rows if index < len(row.cells))
            try:
                volts = [number.value(".") for cell in cells if (number := numeral(cell))]
            except ValueError:
                return True
            if max(volts, default=0) - min(volts, default=0) > _HELD_V:
                return True
    return False
