"""The headers and rows of an .lvm file, one segment after another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._records._values import Array, InputError
from ._channel import Request

MARK = "LabVIEW Measurement"
_MUST_STAY = ("Y_Unit_Label", "X_Unit_Label", "Delta_X")
_ROWS_AT_ONCE = 1 << 14


@dataclass(frozen=True, eq=False)
class Segment:
    # The header's lines by their first cell. A channel's cell stands in that channel's column.
    settings: dict[str, list[str]]
    headings: list[str]

    def text(self, name: str, column: int) -> str:
        cells = self.settings.get(name, [])
        return cells[column] if column < len(cells) else ""

    def number(self, name: str, column: int) -> float:
        try:
            number = float(self.text(name, column).replace(",", "."))
        except ValueError:
            return 0.0
        return number if math.isfinite(number) else 0.0

    def step(self, column: int) -> float:
        """0 where the timing was never set, for which LabVIEW writes a step of 1."""
        step = self.number("Delta_X", column)
        return step if 0 < step != 1 else 0.0

    def signal_columns(self) -> list[int]:
        return [n for n, heading in enumerate(self.headings) if heading != "X_Value"]

    def x_column(self, column: int) -> int | None:
        if self.text("X_Columns", 1) == "No":
            return None
        return max(n for n in range(column) if self.headings[n] == "X_Value")


class Rows:
    """One pass over the file. Its attributes hold what has been passed so far."""

    def __init__(self, request: Request, blocks: Iterator[str]) -> None:
        self._request, self._blocks = request, blocks
        self.segments = self.cut_line = 0
        # By column: the first setting that changed on the way.
        self.changes: dict[int, str] = {}

    def __iter__(self) -> Iterator[tuple[Segment, Array]]:
        """Batches of rows, with NaN for blank cells."""
        settings: dict[str, list[str]] = {}
        segment: Segment | None = None
        rows: list[list[float]] = []
        for number, cells in self._lines():
            is_text = cells[0][:1].isalpha() or cells[0].startswith("*")
            if segment and rows and (is_text or len(rows) == _ROWS_AT_ONCE):
                yield segment, np.array(rows)
                rows = []
            if cells[0] == "X_Value":
                segment = self._next_segment(segment, settings, cells, number)
            elif is_text:
                settings[cells[0]] = cells
            elif segment:
                rows.append(self._row(number, cells, len(segment.headings)))
        if segment and rows:
            yield segment, np.array(rows)

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        number, separator, special = 0, "", False
        for block in self._blocks:
            separator = separator or ("\t" if "Separator\t" in block else ",")
            *lines, unended = block.split("\n")
            # A last line with no end counts only if it is as long as the one before it.
            if lines and len(unended.replace("-", "")) >= len(lines[-1].replace("-", "")) > 0:
                lines, unended = [*lines, unended], ""
            for line in lines:
                number += 1
                special = (special or "*Start_Special*" in line) and "*End_Special*" not in line
                cells = [cell.strip(' "') for cell in line.split(separator)]
                if any(cells) and not special:
                    yield number, cells
            if unended.strip():
                self.cut_line = number + 1

    def _next_segment(
        self, before: Segment | None, settings: dict[str, list[str]], cells: list[str], line: int
    ) -> Segment:
        while cells[-1] in ("", "Comment"):
            cells = cells[:-1]
        segment = Segment(dict(settings), cells)
        self.segments += 1
        if not segment.signal_columns() or (before and before.headings != cells):
            raise self._refusal(line, "the channels are missing or change; split the file there")
        for column in segment.signal_columns():
            for name in _MUST_STAY:
                old, new = (each.text(name, column) for each in (before or segment, segment))
                if old != new:
                    change = f"{name} changes from {old[:20]} to {new[:20]} above line {line}"
                    self.changes.setdefault(column, change)
        return segment

    def _row(self, line: int, cells: list[str], width: int) -> list[float]:
        try:
            row = [float(cell.replace(",", ".") or "nan") for cell in cells[:width]]
        except ValueError:
            raise self._refusal(
                line, "a cell is not a valid reading; cut the trace there"
            ) from None
        return row + [math.nan] * (width - len(row))

    def _refusal(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._request.path}, line {line}: {cause}")
