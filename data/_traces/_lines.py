"""Lines of a text trace become numbers: by numpy where they are plain, else one by one."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from .._readers import BLANKS, filled_width, is_missing, numeral, split_line
from .._records._flags import flag
from .._records._values import Array, Flags, InputError
from ._channel import Request
from ._labels import seconds, sized_unit
from ._layout import Layout
from ._text_columns import TextColumn

_COMMENT = re.compile(r'[\s"]*(?:[#!%*]|//)')
_RECENT = 100


class LineParser:
    """Takes a file's blocks in order. Unless `strict`, it passes over lines that it cannot read."""

    def __init__(
        self, request: Request, layout: Layout, columns: Sequence[TextColumn], strict: bool = True
    ) -> None:
        self._request, self._layout, self._columns = request, layout, columns
        self._strict = strict
        self._lines_done = 0
        # The first line of text below the readings; nothing but more text may follow it.
        self._footer: tuple[int, str] | None = None
        self._cut_line = 0

    def flags(self) -> Flags:
        flags = []
        if line := self._layout.worded_line:
            flags.append(flag("skipped_text", f"line {line}, which has words before its numbers"))
        if self._footer:
            flags.append(flag("skipped_text", f"line {self._footer[0]} and below"))
        if self._cut_line:
            flags.append(flag("cut_off", f"line {self._cut_line} was left out"))
        return tuple(flags)

    def parse(self, block: str) -> Array:
        """One row for each reading."""
        *lines, unended = block.split("\n")
        skipped = max(0, self._layout.first_line - 1 - self._lines_done)
        first = self._lines_done + skipped + 1
        self._lines_done += len(lines)
        lines = lines[skipped:]
        rows = None if self._footer else self._plain(lines)
        if rows is None:
            rows = self._one_by_one(lines, first)
        return np.concatenate([rows, self._last(unended, lines, rows)])

    def _plain(self, lines: list[str]) -> Array | None:
        separator, marks = self._layout.separator, self._layout.marks
        text = "\n".join(lines)
        if marks == "," != separator and "." not in text:
            lines = text.replace(",", ".").split("\n")
        elif marks != "." and "." in text:
            return None
        if not text.strip() or any(column.unit_index is not None for column in self._columns):
            return None
        wanted = [column.index for column in self._columns]
        with suppress(ValueError, IndexError):
            if separator == BLANKS:
                table = np.loadtxt(lines, comments=None, ndmin=2)
                rows, even = table[:, wanted], table.shape[1] == self._layout.width
            else:
                rows = np.loadtxt(
                    lines,
                    delimiter=separator,
                    comments=None,
                    quotechar='"',
                    usecols=wanted,
                    ndmin=2,
                )
                each = self._layout.width - 1 + lines[0].rstrip(" ").endswith(separator)
                even = text.count(separator) == each * len(rows)
            if even and np.isfinite(rows).all():
                return rows
        return None

    def _one_by_one(self, lines: Sequence[str], first: int) -> Array:
        rows = []
        for number, line in enumerate(lines, first):
            try:
                if row := self._row(number, line):
                    rows.append(row)
            except InputError:
                if self._strict:
                    raise
        return np.array(rows, float).reshape(-1, len(self._columns))

    def _last(self, line: str, before: Sequence[str], rows: Array) -> Array:
        """A line with no end counts only if it is like those before: 1.5e-0 may be 1.5e-06."""
        number, footer = self._lines_done + 1, self._footer
        with suppress(InputError):
            last = self._one_by_one([line], number)
            if self._footer != footer and line.strip()[0] in "+-.0123456789":
                self._footer = footer
            elif not len(last):
                return last
            elif len(rows):
                lengths = (len(each.replace("-", "")) for each in before[-_RECENT:] if each)
                alike = np.abs(last) <= 10 * np.abs(rows[-_RECENT:]).max(axis=0)
                if alike.all() and len(line.replace("-", "")) >= min(lengths):
                    return last
        self._cut_line = number
        return rows[:0]

    def _row(self, number: int, line: str) -> list[float] | None:
        layout = self._layout
        cells = split_line(line, layout.separator)
        if line.strip() == '""':
            raise self._refusal(number, "", "is not a valid reading; cut the trace there")
        if not any(cells) or (_COMMENT.match(line) and not _is_lost_reading(cells[0])):
            return None
        leading = next(filter(None, cells[layout.columns[0].index :]), "text")
        if not (numeral(leading) or _is_lost_reading(leading)):
            if self._strict:
                self._footer = self._footer or (number, line)
            return None
        if self._footer:
            raise self._refusal(*self._footer, "interrupts the readings; split the trace there")
        width = filled_width(cells)
        extra = any(map(numeral, cells[layout.width :]))
        if extra or (layout.separator == BLANKS and width < layout.width):
            cause = f"has {width} cells, and the other lines have {layout.width}; mend it"
            raise self._refusal(number, line, cause)
        cells += ("",) * (layout.width - len(cells))
        return [self._value(number, cells, column) for column in self._columns]

    def _value(self, number: int, cells: Sequence[str], column: TextColumn) -> float:
        cell = cells[column.index]
        found = numeral(cell)
        if not found or found.status not in "N":
            if not self._strict:
                return np.nan
            raise self._refusal(number, cell, "is not a valid reading; cut the trace there")
        unit = found.suffix
        if column.unit_index is not None:
            unit = "".join(cells[column.unit_index : column.unit_index + 1])
        try:
            factor = _factor(unit, column)
        except ValueError:
            cause = f"is in {unit[:20] or 'no unit'}, not in its column's unit; cut the trace there"
            raise self._refusal(number, cell, cause) from None
        try:
            return found.value(self._layout.marks) * factor
        except ValueError as doubt:
            raise self._refusal(number, cell, f"{doubt}; write it like 1234.5") from None

    def _refusal(self, number: int, text: str, cause: str) -> InputError:
        return InputError(f"{self._request.path}, line {number}: {text[:40]!r} {cause}")


def _is_lost_reading(cell: str) -> bool:
    return is_missing(cell) and bool(cell.strip("#*-"))


@lru_cache(maxsize=64)
def _factor(unit: str, column: TextColumn) -> float:
    """From a reading's own unit to that of its column."""
    if unit == column.unit or (not unit and column.unit_index is None):
        return 1.0
    if (own := seconds(unit)) and (usual := seconds(column.unit)):
        return own / usual
    signal, common = sized_unit(unit), sized_unit(column.unit)
    if signal and common and signal.base == common.base:
        return signal.scale / common.scale
    raise ValueError(unit)
