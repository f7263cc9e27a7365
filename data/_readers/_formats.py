"""Tells a file's format by its content, and hands it to that format's parser."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._records._values import InputError
from ._clarius import read_settings, with_settings
from ._curves import in_part, split_curves
from ._delimited import text_rows, uncommented
from ._easyexpert import easyexpert_tables, is_easyexpert
from ._ltspice import is_ltspice_raw, ltspice_tables
from ._lvm import is_lvm, lvm_tables
from ._mat import mat_tables
from ._mat_file import is_mat
from ._mdm import is_mdm, mdm_tables
from ._sdf import is_sdf, sdf_tables
from ._selection import at_bias, in_selection, is_within, no_such_part, parse_selection
from ._spice_names import has_spice_names, with_spice_names
from ._spice_raw import is_spice_raw, spice_raw_tables
from ._table import Row, Table, find_tables, statements
from ._text import FilePath, decode_text, encoding_flags, read_bytes
from ._workbook import is_workbook, read_sheets


def read_tables(path: FilePath) -> list[Table]:
    """The file's tables, at least one."""
    source = str(path)
    file, part, biases = parse_selection(path)
    tables = _tables(source, file, read_bytes(file), part)
    if not tables:
        raise InputError(f"{path}: no table of numbers was found; it needs two columns or more")
    return at_bias(in_selection(tables, part), biases)


def _tables(source: str, file: Path, raw: bytes, part: str) -> list[Table]:
    if is_workbook(raw):
        return _workbook_tables(source, raw, part)
    if is_mat(raw):
        return mat_tables(source, raw)
    if is_sdf(raw):
        return sdf_tables(source, file, raw)
    if is_ltspice_raw(raw):
        return ltspice_tables(source, raw)
    if is_spice_raw(raw):
        return spice_raw_tables(source, raw)
    tables = _text(source, decode_text(file, raw))
    return [
        replace(each, flags=each.flags + encoding_flags(raw, _wording(each))) for each in tables
    ]


def _wording(table: Table) -> list[str]:
    """The text that bears on a result: a title or a remark may be garbled with no harm."""
    settings = [text for text in table.metadata.values() if text[:1].isdigit()]
    return [table.part, *(each.unit_text for each in table.headings if each.role), *settings]


def _text(source: str, text: str) -> list[Table]:
    if is_lvm(text):
        return lvm_tables(source, text)
    if is_mdm(text):
        return mdm_tables(source, text)
    rows, separator, flags = text_rows(text)
    return [replace(table, flags=table.flags + flags) for table in _rows(source, rows, separator)]


def _rows(source: str, rows: Sequence[Row], separator: str) -> list[Table]:
    rows = [row for row in rows if row.cells]
    if is_easyexpert(rows):
        return easyexpert_tables(source, rows, separator)
    return [
        curve
        for table in find_tables(source, rows, separator)
        for curve in split_curves(with_spice_names(table) if has_spice_names(table) else table)
    ]


def _workbook_tables(source: str, raw: bytes, part: str) -> list[Table]:
    sheets = read_sheets(source, raw)
    settings = read_settings(sheets)
    runs = [name for name in sheets if not (settings and name.lower() in ("settings", "calc"))]
    names = [name for name in runs if not part or is_within(part, name)]
    if part and not names:
        raise no_such_part(source, runs)
    tables = []
    for name in names:
        place = f"{source}#{name}" if len(names) > 1 else source
        # Sheets are often named after their bias.
        named = statements([Row(0, (name,))])
        for table in _sheet(place, sheets[name]):
            table = in_part(replace(table, source=source, sheet=place), name, table.part)
            table = replace(table, metadata=named | dict(table.metadata))
            tables.append(with_settings(table, name, settings, only_run=len(runs) == 1))
    return tables


def _sheet(place: str, rows: Sequence[Row]) -> list[Table]:
    # Text that was opened with the wrong separator has whole lines in its first column.
    if not any(any(row.cells[1:]) for row in rows):
        lines = {row.line: row.cells[0] for row in rows}
        return _text(place, "".join(f"{lines.get(n + 1, '')}\n" for n in range(rows[-1].line)))
    return _rows(place, [uncommented(row, "") for row in rows], "")
