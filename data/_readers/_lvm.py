"""LabVIEW measurement files (.lvm) as tables: a header, and segments with headers of their own.

lvm_read is not used, since it turns a damaged number into NaN and drops the µ of a legacy file.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .._records._flags import flag
from .._records._values import Flags, InputError
from ._curves import split_curves
from ._delimited import split_rows
from ._headings import Heading, parse_heading
from ._numbers import is_missing, numeral
from ._table import Row, Table, filled_width, statements
from ._units import parse_unit

_START = re.compile(r'\s*"?LabVIEW Measurement')
_HEADINGS = re.compile(r'^"?X_Value"? *([\t,;|])', re.MULTILINE)

# A header's lines by their first cell. A channel's entry stands in that channel's column.
Settings = dict[str, tuple[str, ...]]


def is_lvm(text: str) -> bool:
    return bool(_START.match(text) and _HEADINGS.search(text))


def lvm_tables(source: str, text: str) -> list[Table]:
    separator = next(_HEADINGS.finditer(text))[1]
    rows = list(split_rows(text, separator))
    cut: Flags = ()
    if not text.endswith("\n") and _stops_short(rows):
        cut = (flag("cut_off", f"line {rows.pop().line} was left out"),)
    tables = []
    for header, names, body in _segments(rows):
        table = _table(source, header, names, body, separator)
        tables += split_curves(replace(table, flags=table.flags or cut))
    return tables


def _stops_short(rows: Sequence[Row]) -> bool:
    """LabVIEW writes every number of a column with the same count of decimals."""
    last, before = ([cell for cell in row.cells if numeral(cell)] for row in rows[:-3:-1])
    if len(last) != len(before) or not last:
        return len(last) < len(before)
    tails = [re.sub(r"^[-+]?\d*", "", cells[-1]) for cells in (last, before)]
    return len(tails[0]) < len(tails[1])


def _segments(rows: Sequence[Row]) -> Iterator[tuple[list[Row], Row, list[Row]]]:
    """The header lines that hold for each segment, its row of names, and its readings."""
    header: dict[str, Row] = {}
    names, body, special = None, [], False
    for row in rows:
        key = row.cells[0]
        if special or key == "***Start_Special***":
            special = key != "***End_Special***"
        elif names and (numeral(key) or is_missing(key) or key[0] in "+-.0123456789"):
            body.append(row)
        else:
            if names and body:
                yield list(header.values()), names, body
                body = []
            if key == "Channels":
                # A segment that states no unit does not have that of the one before.
                header = {name: each for name, each in header.items() if "Unit" not in name}
                names = None
            if key == "X_Value":
                names = row
            else:
                header[key] = row
    if names and body:
        yield list(header.values()), names, body


def _table(source: str, header: list[Row], names: Row, body: list[Row], separator: str) -> Table:
    settings = {row.cells[0]: row.cells for row in header}
    width = filled_width(names.cells)
    if names.cells[width - 1] == "Comment":
        width -= 1
    elif long := next((row for row in body if filled_width(row.cells) > width), None):
        raise InputError(f"{source}, line {long.line}: it has more cells than names; mend it")
    if width < 2:
        raise InputError(f"{source}, line {names.line}: no channel is named; save the file again")
    mark = "," if _entry(settings, "Decimal_Separator", 1) == "," else "."
    cells = [
        [cell.replace(mark, ".") for cell in (*row.cells, *[""] * width)[:width]] for row in body
    ]
    headings = [_heading(settings, name, n) for n, name in enumerate(names.cells[:width])]
    count = _entry(settings, "Samples", 1)
    samples = int(count) if re.fullmatch("[1-9][0-9]{0,8}", count) else len(body)
    if not any(row[0] for row in cells):
        _fill_axis(source, settings, cells, samples)
    for index, name in enumerate(names.cells[1:width], 1):
        if name == "X_Value" and all(row[index] == row[0] for row in cells):
            headings[index] = parse_heading("")
    rows = [Row(row.line, tuple(each)) for row, each in zip(body, cells, strict=True)]
    flags = (flag("cut_off", f"{len(rows)} of {samples} rows"),) if len(rows) < samples else ()
    return Table(source, tuple(headings), rows, statements(header), separator, flags=flags)


def _entry(settings: Settings, key: str, column: int) -> str:
    return "".join(settings.get(key, ())[column : column + 1])


def _heading(settings: Settings, name: str, column: int) -> Heading:
    if name == "X_Value":
        # "Time" is also what LabVIEW writes when it was told nothing, so it names no role.
        dimension = parse_heading(_entry(settings, "X_Dimension", column + 1))
        unit = _entry(settings, "X_Unit_Label", column + 1) or dimension.unit_text
        is_frequency = dimension.role == "frequency" or unit.lower().endswith("hz")
        return Heading(name, "frequency" if is_frequency else dimension.name or "xvalue", unit)
    heading, label = parse_heading(name), _entry(settings, "Y_Unit_Label", column)
    if label and heading.unit and parse_unit(label) != heading.unit:
        # No unit is spelt so, and the refusal then names both.
        return replace(heading, unit_text=f"{heading.unit_text} or {label}")
    return replace(heading, unit_text=label or heading.unit_text)


def _fill_axis(source: str, settings: Settings, cells: list[list[str]], samples: int) -> None:
    """With no X column, the axis is a start and a step, and starts over after `samples` rows."""
    stated = []
    for key in ("X0", "Delta_X"):
        try:
            values = {float(each.replace(",", ".")) for each in settings.get(key, ())[1:] if each}
        except ValueError:
            raise InputError(f"{source}: its {key} is not a number; mend it") from None
        if len(values) != 1:
            # The channels share no axis, but one of them may be the other's.
            return
        stated.append(values.pop())
    start, step = stated
    for number, row in enumerate(cells):
        row[0] = f"{start + step * (number % samples):.16e}"
