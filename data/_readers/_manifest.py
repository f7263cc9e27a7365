"""The import manifest: one row for each outside file."""

import csv
import difflib
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from .._records._measurements import OperatingPoint, Quantity
from .._records._values import InputError, Polarity
from ._delimited import SEPARATORS, split_rows
from ._headings import plain_name
from ._metadata import parse_polarity
from ._numbers import decimal_marks, likely_marks, numeral
from ._table import BLANKS, Row
from ._text import FilePath, decode_text, read_bytes
from ._units import PREFIXES, fold, parse_unit
from ._workbook import is_workbook, read_sheets


@dataclass(frozen=True, kw_only=True)
class ManifestRow(OperatingPoint):
    """One file and what is known of it. The fields are named as the manifest's columns."""

    file: Path
    device: str
    polarity: Polarity | None = None
    width_um: float | None = None
    length_um: float | None = None
    transconductance_s: float | None = None
    averages: float | None = None
    quantity: Quantity | None = None
    units: str | None = None
    oxide_thickness_nm: float | None = None
    gain: Path | None = None
    floor: Path | None = None
    lot: str | None = None
    wafer: str | None = None
    die_x: int | None = None
    die_y: int | None = None
    line: int = 0


_COLUMNS = {plain_name(each.name): each.name for each in fields(ManifestRow) if each.name != "line"}
# For each number: its unit's prefix and symbol, and the short headings that may be meant for it.
_NUMBERS = {
    "width_um": ("u", "m", "w(um|nm)?"),
    "length_um": ("u", "m", "l(um|nm)?"),
    "temperature_k": ("", "k", "t(emp)?[kc]?"),
    "drain_voltage_v": ("", "v", "vds?v?"),
    "gate_voltage_v": ("", "v", "vgs?v?"),
    "drain_current_a": ("", "a", "ids?[num]?a|ids"),
    "transconductance_s": ("", "s", "gm[num]?s?"),
    "averages": ("", "", "n?avgs?"),
    "body_voltage_v": ("", "v", "vbs?v?"),
    "oxide_thickness_nm": ("n", "m", "tox(nm)?"),
}
_BLANK = ("", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null")
_SIGNED = ("drain_voltage_v", "gate_voltage_v", "drain_current_a", "body_voltage_v")
_VERBATIM = ("device", "lot", "wafer")
# Names so short that a likeness means nothing: "slot" and "die" are the user's own columns.
_ONLY_AS = {
    "lot": "lot(id|no|nr|number|name)",
    "wafer": "wafer(id|no|nr|number|name)",
    "die_x": "xdie",
    "die_y": "ydie",
    "gain": "gain(file|table|db)",
    "floor": "floorfile|noisefloor",
}


def read_manifest(path: FilePath) -> list[ManifestRow]:
    """The manifest's rows. Columns that are not ours are ignored, unless they look misspelt."""
    text = _manifest_text(path)
    separator, (header, *rows) = _from_header(path, text)
    names = _column_names(f"{path}, line {header.line}", header.cells)
    folder = Path(path).parent
    rows = [row for row in rows if row.cells != header.cells and not _is_note(row, names, folder)]
    if not rows:
        raise InputError(f"{path}: the manifest lists no files; add a row for each")
    _check_widths(path, rows, len(names), separator, ends_line=text.endswith("\n"))
    records = [dict(zip(names, row.cells, strict=False)) for row in rows]
    cells = {name: [record.get(name, "") for record in records] for name in _NUMBERS}
    overall = likely_marks((cell for column in cells.values() for cell in column), separator)
    marks = {name: decimal_marks(map(numeral, cells[name])) or overall for name in _NUMBERS}
    return [
        _read_row(f"{path}, line {row.line}", row.line, record, marks, folder)
        for row, record in zip(rows, records, strict=True)
    ]


def _manifest_text(path: FilePath) -> str:
    """The manifest as text. Of a workbook, that is the sheet most like one, as CSV."""
    raw = read_bytes(Path(path))
    if not is_workbook(raw):
        return decode_text(path, raw)
    rows = max(read_sheets(str(path), raw).values(), key=lambda rows: max(_known_names(rows)))
    cells = {row.line: row.cells for row in rows}
    text = io.StringIO()
    lines = (cells.get(line + 1, ()) for line in range(rows[-1].line))
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()


def _known_names(rows: Sequence[Row]) -> list[int]:
    return [len(_COLUMNS.keys() & map(plain_name, row.cells)) for row in rows[:200]]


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
    names = [_COLUMNS.get(plain_name(heading), "") for heading in headings]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{place}: there are two columns {twice[0]}; keep one")
    absent = [name for name in _COLUMNS.values() if name not in names]
    for heading in (heading for heading, name in zip(headings, names, strict=True) if not name):
        if meant := next((name for name in absent if _resembles(heading, name)), None):
            raise InputError(
                f"{place}: the column {heading!r} is unknown; if it is {meant}, name it so "
                "(and use that unit), or else give it a name less like it"
            )
    if missing := [name for name in ("file", "device") if name in absent]:
        raise InputError(f"{place}: the manifest needs a column {missing[0]}")
    return names


def _resembles(heading: str, name: str) -> bool:
    written = plain_name(heading)
    if name in _ONLY_AS:
        return re.fullmatch(_ONLY_AS[name], written) is not None
    stem = plain_name(name.rpartition("_")[0] or name)
    return (
        written.startswith(stem)
        or (name in _NUMBERS and re.fullmatch(_NUMBERS[name][2], written) is not None)
        or bool(difflib.get_close_matches(written, [stem, plain_name(name)], cutoff=0.8))
    )


def _is_note(row: Row, names: Sequence[str], folder: Path) -> bool:
    """Whether a row is a comment or a row of units. A device or a file may be called "#3"."""
    first = row.cells[0]
    if not first.startswith("#"):
        return all(map(_repeats_unit, row.cells, names))
    if names[0] == "file":
        return not _resolve(folder, first).exists()
    return first.startswith("# ") or not any(row.cells[1:])


def _repeats_unit(cell: str, name: str) -> bool:
    prefix, symbol, _ = _NUMBERS.get(name, ("", "", ""))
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


def _resolve(folder: Path, written: str) -> Path:
    return folder / written.replace("\\", "/")


def _read_row(
    place: str, line: int, record: dict[str, str], marks: dict[str, str], folder: Path
) -> ManifestRow:
    for name in ("file", "device"):
        if not record.get(name):
            raise InputError(f"{place}: the {name} is blank; every row needs one")
    values: dict[str, Any] = {name: record.get(name) or None for name in _VERBATIM}
    for name, cell in record.items():
        if name in ("", "file", *_VERBATIM) or fold(cell) in _BLANK:
            continue
        if name in ("gain", "floor"):
            values[name] = _resolve(folder, cell)
            continue
        try:
            values[name] = _number(name, cell, marks[name]) if name in marks else _word(name, cell)
        except ValueError as cause:
            raise InputError(f"{place}: {name} {cell[:40]!r} {cause}; correct it") from None
    return ManifestRow(file=_resolve(folder, record["file"]), line=line, **values)


def _word(name: str, cell: str) -> str | int:
    if name in ("die_x", "die_y"):
        if whole := re.fullmatch(r"([-+]?\d{1,9})(?:[.,]0{1,2})?", fold(cell)):
            return int(whole[1])
        raise ValueError("is not a whole number")
    if name == "polarity":
        if polarity := parse_polarity(cell):
            return polarity
        raise ValueError("is neither n nor p")
    if name == "quantity":
        if plain_name(cell) in get_args(Quantity):
            return plain_name(cell)
        raise ValueError("is not sid, svg or sv")
    if all(map(parse_unit, cell.split(","))):
        return cell
    raise ValueError("is not a unit such as A^2/Hz, nV/rtHz or uA")


def _number(name: str, cell: str, marks: str) -> float:
    number = numeral(cell) or numeral(fold(cell))
    if number is None or number.status:
        raise ValueError("is not a number")
    value = number.value(marks)
    if number.suffix:
        own_prefix, symbol, _ = _NUMBERS[name]
        prefix = fold(number.suffix).removesuffix(symbol)
        if not symbol or prefix not in PREFIXES or (own_prefix and not prefix):
            raise ValueError("is not in the column's unit")
        value *= PREFIXES[prefix] / PREFIXES[own_prefix]
    if not math.isfinite(value) or (value <= 0 and name not in _SIGNED):
        raise ValueError("must be finite" if name in _SIGNED else "must be positive")
    if name.endswith("_um") and value < 1e-3:
        raise ValueError("seems to be in metres, and the column is in µm")
    if name.endswith("_nm") and value < 0.1:
        raise ValueError("is thinner than an atom, and the column is in nm")
    return value
