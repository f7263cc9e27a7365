"""The columns of a text trace, each with the unit that the file gives it in any of its places."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._readers import numeral, parse_heading, parse_unit, plain_name
from ._channel import Request
from ._header import Header
from ._labels import is_time, seconds, signal_unit, sized_unit, time_unit
from ._stamps import CONVERTED

_UNIT_HEADING = re.compile(r".*units?|einheit|unite|uom")


@dataclass(frozen=True)
class TextColumn:
    index: int
    heading: str
    unit: str
    # The column that gives this one's unit, row by row.
    unit_index: int | None = None


def find_columns(
    request: Request,
    headings: Sequence[str],
    under: Sequence[str],
    rows: Sequence[Sequence[str]],
    header: Header,
    dated: bool,
) -> list[TextColumn]:
    """Those that hold numbers. `under` is the line above `rows`, which may be one of units."""
    cells = [[row[n] if n < len(row) else "" for row in rows] for n in range(len(headings))]
    columns, stamped = [], []
    for index, heading in enumerate(headings):
        numerals = [number for cell in cells[index] if (number := numeral(cell))]
        if dated and sum(bool(CONVERTED.fullmatch(c)) for c in cells[index]) > len(rows) / 2:
            stamped.append(TextColumn(index, heading, "s"))
        elif len(numerals) > len(rows) / 2:
            suffix = next((number.suffix for number in numerals if number.suffix), "")
            below = under[index] if index < len(under) and under[index] != heading else ""
            columns.append(TextColumn(index, heading, _own_unit(heading, below, suffix)))
    # Elapsed times are usually finer than the stamps beside them.
    if not any(map(_is_clock, columns)):
        columns = sorted([*columns, *stamped[:1]], key=lambda column: column.index)
    numeric = {column.index for column in columns}
    for index, heading in enumerate(headings):
        if index not in numeric and columns and _holds_units(heading, cells[index]):
            columns = _with_unit_column(request, columns, index, cells[index])
    return _with_header(request, columns, header, cells)


def _is_clock(column: TextColumn) -> bool:
    return is_time(column.heading) or seconds(column.unit) is not None


def _own_unit(heading: str, under: str, suffix: str) -> str:
    """From the row of units, the heading or the cells."""
    if seconds(under) or sized_unit(under) or re.fullmatch(r"[(\[].+[)\]]", under):
        return under
    stated = time_unit(heading) if is_time(heading) else signal_unit(heading)
    return stated or (suffix if seconds(suffix) or parse_unit(suffix) else "")


def _holds_units(heading: str, cells: Sequence[str]) -> bool:
    if heading:
        return any(cells) and _UNIT_HEADING.fullmatch(plain_name(heading)) is not None
    return sum(bool(sized_unit(cell) or seconds(cell)) for cell in cells) > len(cells) / 2


def _with_unit_column(
    request: Request, columns: list[TextColumn], index: int, cells: Sequence[str]
) -> list[TextColumn]:
    """It serves the nearest column of its kind before it, or else the first after it."""
    unit = next(filter(None, cells))
    kindred = [each for each in columns if not _is_clock(each) or seconds(unit)]
    before = [each for each in kindred if each.index < index]
    served = next(iter(before[::-1] or kindred), None)
    if served is None:
        return columns
    stated = replace(_agreeing(request, served, unit, "its Unit column"), unit_index=index)
    return [stated if each is served else each for each in columns]


def _with_header(
    request: Request, columns: list[TextColumn], header: Header, cells: Sequence[Sequence[str]]
) -> list[TextColumn]:
    if (across := parse_unit(header.time_unit)) and across.base == "Hz":
        raise request.refusal(
            f"its horizontal unit is {header.time_unit}, as a spectrum's; use fit"
        )
    clocks = [each for each in columns if _is_clock(each)]
    if not clocks and len(columns) > 1:
        clocks = [c for c in columns if c.heading.lower() in ("", "x") and _rises(cells[c.index])]
    signals = [c for c in columns if c not in clocks and parse_heading(c.heading).role != "index"]
    settled = []
    for column in columns:
        if column in signals:
            unit = header.signal_unit(column.heading, signals.index(column), len(signals))
        else:
            unit = header.time_unit if column in clocks else ""
        # Among several columns, a general statement is for those that have no unit of their own.
        if column.unit and len(signals if column in signals else clocks) > 1:
            unit = ""
        settled.append(_agreeing(request, column, unit, "its header"))
    return settled


def _agreeing(request: Request, column: TextColumn, unit: str, place: str) -> TextColumn:
    own, other = (seconds(text) or sized_unit(text) for text in (column.unit, unit))
    if own and other and own != other:
        raise request.refusal(
            f"{place} gives {column.heading[:40]!r} in {unit}, but the column is marked "
            f"{column.unit}; remove the wrong one"
        )
    return column if own or not unit else replace(column, unit=unit)


def _rises(cells: Sequence[str]) -> bool:
    try:
        values = np.array([cell.replace(",", ".") for cell in cells], float)
    except ValueError:
        return False
    return bool(values[-1] > values[0] and (values[1:] >= values[:-1]).all())
