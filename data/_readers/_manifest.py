"""The import manifest: one row for each outside file."""

import csv
import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._records._values import InputError
from ._delimited import SEPARATORS, split_rows
from ._headings import plain_name
from ._manifest_row import COLUMNS, NUMBERS, ManifestRow, cell_value, resembles, resolve
from ._numbers import decimal_marks, likely_marks, numeral
from ._table import BLANKS, Row
from ._text import FilePath, decode_text, encoding_flags, read_bytes
from ._workbook import is_workbook, read_sheets


def read_manifest(path: FilePath, device: str | None = None) -> list[ManifestRow]:
    """The manifest's rows. Columns that are not ours are ignored, unless they look misspelt.

    `device` is that of the rows which name none.
    """
    raw = read_bytes(Path(path))
    text = _manifest_text(path, raw)
    separator, (header, *rows) = _from_header(path, text)
    names = _column_names(f"{path}, line {header.line}", header.cells)
    if missing := [name for name in ("file", "device")[: 1 if device else 2] if name not in names]:
        raise InputError(f"{path}, line {header.line}: the manifest needs a column {missing[0]}")
    folder = Path(path).parent
    rows = [row for row in rows if row.cells != header.cells and not _is_note(row, names, folder)]
    if not rows:
        raise InputError(f"{path}: the manifest lists no files; add a row for each")
    _check_widths(path, rows, len(names), separator, ends_line=text.endswith("\n"))
    records = [dict(zip(names, row.cells, strict=False)) for row in rows]
    used = (cell for record in records for name, cell in record.items() if name)
    for doubt in () if is_workbook(raw) else encoding_flags(raw, used):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    cells = {name: [record.get(name, "") for record in records] for name in NUMBERS}
    overall = likely_marks((cell for column in cells.values() for cell in column), separator)
    marks = {name: decimal_marks(map(numeral, cells[name])) or overall for name in NUMBERS}
    return [
        _read_row(f"{path}, line {row.line}", row.line, record, marks, folder, device)
        for row, record in zip(rows, records, strict=True)
    ]


def _manifest_text(path: FilePath, raw: bytes) -> str:
    """The manifest as text. Of a workbook, that is the sheet most like one, as CSV."""
    if not is_workbook(raw):
        return decode_text(path, raw)
    rows = max(read_sheets(str(path), raw).values(), key=lambda rows: max(_known_names(rows)))
    cells = {row.line: row.cells for row in rows}
    text = io.StringIO()
    lines = (cells.get(line + 1, ()) for line in range(rows[-1].line))
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def _known_names(rows: Sequence[Row]) -> list[int]:
    return [len(COLUMNS.keys() & map(plain_name, row.cells)) for row in rows[:200]]


def _from_header(path: FilePath, text: str) -> tuple[str, list[Row]]:
    """The separator, and the rows from the headings on."""
    best: tuple[int, str, list[Row]] = (0, "", [])
    for separator in SEPARATORS:
        rows = list(split_rows(text, separator))
        known = _known_names(rows)
        if max(known, default=0) > best[0]:
            best = (max(known), separator, rows[known.index(max(known)) :])
    if not best[0]:
        raise InputError(f"{path}: this is no manifest; it needs the headings file and device")
    return best[1:]


def _column_names(place: str, headings: Sequence[str]) -> list[str]:
    """Our name for each column, or "" for a column of the user's own."""
    names = [COLUMNS.get(plain_name(heading), "") for heading in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{place}: there are two columns {twice[0]}; keep one")
    absent = [name for name in COLUMNS.values() if name not in names]
    for heading in (heading for heading, name in zip(headings, names, strict=True) if not name):
        if meant := next((name for name in absent if resembles(heading, name)), None):
            raise InputError(
                f"{place}: the column {heading!r} is unknown; if it is {meant}, name it so "
                "(and use that unit), or else give it a name less like it"
            )
    return names


def _is_note(row: Row, names: Sequence[str], folder: Path) -> bool:
    """Whether a row is a comment or a row of units. A device or a file may be called "#3"."""
    first = row.cells[0]
    if not first.startswith("#"):
        return all(map(_repeats_unit, row.cells, names))
    if names[0] == "file":
        return not resolve(folder, first).exists()
    return first.startswith("# ") or not any(row.cells[1:])


def _repeats_unit(cell: str, name: str) -> bool:
    prefix, symbol, _ = NUMBERS.get(name, ("", "", ""))
    return not name or plain_name(cell) in ("", prefix + symbol)


def _check_widths(
    path: FilePath, rows: Sequence[Row], width: int, separator: str, *, ends_line: bool
) -> None:
    for row in rows:
        if any(row.cells[width:]) or (separator == BLANKS and len(row.cells) < width):
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells stand under {width} headings; "
                "separate cells by commas, and quote a cell that holds one"
            )
    if not ends_line and len(rows[-1].cells) < min(
        (len(row.cells) for row in rows[:-1]), default=0
    ):
        raise InputError(f"{path}, line {rows[-1].line}: the row is cut off; complete it")


def _read_row(
    place: str,
    line: int,
    record: dict[str, str],
    marks: dict[str, str],
    folder: Path,
    device: str | None,
) -> ManifestRow:
    record = record | {"device": record.get("device") or device or ""}
    for name in ("file", "device"):
        if not record.get(name):
            raise InputError(f"{place}: the {name} is blank; every row needs one")
    values: dict[str, Any] = {}
    for name, cell in record.items():
        if name in ("", "file"):
            continue
        try:
            values[name] = cell_value(name, cell, marks.get(name, ""), folder)
        except ValueError as cause:
            # Labs have columns of their own with these names. A file that needs one asks for it.
            if name in ("bandwidth", "rate") or (name == "columns" and "=" not in cell):
                continue
            raise InputError(f"{place}: {name} {cell[:40]!r} {cause}; correct it") from None
    return ManifestRow(file=resolve(folder, record["file"]), line=line, **values)
