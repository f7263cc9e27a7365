"""Rows of cells, from any format, become tables with headings and header metadata."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from .._records._flags import flag
from .._records._values import Flags, InputError
from ._headings import Heading, parse_heading
from ._numbers import is_missing, likely_marks, numeral
from ._units import parse_unit

BLANKS = " "
# For workbooks and raw files, whose size says little of the memory that they take.
MAX_CELLS = 4_000_000
_MOST_HEADER_LINES = 200

_STATEMENT = re.compile(
    r"(?<![\w/.])((?:[xy][ -](?=unit))?[^\W\d]\w{0,30}(?: (?:voltage|bias))?"
    r"(?: ?[(\[][^()\[\]]{1,9}[)\]])?)\s*[=:]\s*\"?"
    r"([-+−]?[\d.]\d*(?:[.,]\d+)?(?:e[-+]?\d+)?(?![\de]|[,.:/]+ ?[-+]?\d)"
    r"(?:\s*(?:°\s?|deg\s?)?[^\W\d]{1,7}\b(?!\s*[=:]))?"
    r"|(?!\w+\s*=)[^\W\d][\w^-]*(?:/[^\s,;\"]*hz\)?)?)",
    re.IGNORECASE,
)
# A swept or stepped variable, as the 4155 and 4156 state it after "VD=".
RANGE = re.compile(r"(.{1,30}) to (.{1,30}) in (.{1,30}) step", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]
    # The line as written, where the format has lines.
    text: str = ""
    comment: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of equal length under their headings, which are blank where the file has none."""

    source: str
    headings: tuple[Heading, ...]
    rows: Sequence[Row]
    # What the header states of these rows, such as "Vd (mV)": "50". Later entries win.
    metadata: Mapping[str, str] = field(default_factory=dict)
    separator: str = ""
    # Whether the format itself says that plain numbers are volts and amperes.
    si_units: bool = False
    flags: Flags = ()
    # The sheet, block, plot or record, in a format that has them.
    part: str = ""
    # The file and the sheet, where the lines are counted by sheet.
    sheet: str = ""
    # The lines at the top of the file and just above these rows, as written, without the headings.
    header: tuple[str, ...] = ()

    @cached_property
    def decimal_marks(self) -> str:
        return likely_marks((cell for row in self.rows for cell in row.cells), self.separator)


def find_tables(source: str, rows: Iterable[Row], separator: str = "") -> list[Table]:
    """Every run of numbers, with the headings, units and statements that stand above it."""
    tables: list[Table] = []
    headings: tuple[Heading, ...] = ()
    metadata: dict[str, str] = {}
    width = 0
    top: tuple[str, ...] = ()
    for above, body in _runs(rows):
        before, width = width, _usual_width(body)
        # Under a new bias the table goes on, even with a column left blank.
        if width not in (before, len(headings)) and len(body) > 2 and not statements(above):
            headings = ()
        found, index = _find_headings(above, width, separator, continuing=bool(headings))
        headings = found or headings
        metadata = metadata | statements(row for n, row in enumerate(above) if n != index)
        if found:
            suspects = above[index + 1 :]
        else:
            suspects = above if tables else [row for row in above[-1:] if _ends_in(row, width)]
        flags: Flags = ()
        if skipped := [row for row in suspects if _is_stray(row)]:
            flags = (flag("skipped_text", f"line {skipped[0].line}"),)
        named, body = _align(source, headings, body, separator)
        lines = tuple(_as_written(row) for n, row in enumerate(above) if n != index)
        header = top + lines
        # Settings that hold numbers can pass for short tables, and the header goes on below them.
        top = header[:_MOST_HEADER_LINES] if not tables or len(body) < 3 else top
        tables.append(Table(source, named, body, metadata, separator, flags=flags, header=header))
    return tables


def _as_written(row: Row) -> str:
    return (row.text or "\t".join(row.cells)).strip()[:300]


def count_numbers(cells: Iterable[str]) -> int:
    return sum(numeral(cell) is not None for cell in cells)


def _runs(rows: Iterable[Row]) -> Iterator[tuple[list[Row], list[Row]]]:
    above: list[Row] = []
    body: list[Row] = []
    for row in rows:
        if not any(row.cells):
            continue
        if _is_reading(row, body):
            body.append(row)
            continue
        if body:
            yield above, body
            above, body = [], []
        above.append(row)
    if body:
        yield above, body


def _is_reading(row: Row, body: list[Row]) -> bool:
    if row.comment:
        return False
    filled = [cell for cell in row.cells if cell]
    first = filled[0]
    if numeral(first) or is_missing(first):
        if body and len(filled) == 1:
            return True
        return len(row.cells) > 1 and (
            all(numeral(cell) or is_missing(cell) or cell[0] == "=" for cell in filled[1:2])
            or count_numbers(filled) > 1
        )
    if first[0].isdigit():
        return count_numbers(filled) >= (1 if body else 2)
    if first.endswith("="):
        return False
    # A label is part of a reading, unless it stands under numbers as "Mean" does.
    return count_numbers(filled) > 1 and not (body and numeral(body[-1].cells[0]))


def _is_stray(row: Row) -> bool:
    sets_bias = any(parse_heading(name).role for name in statements([row]))
    return not row.comment and count_numbers(row.cells) > 0 and not sets_bias


def _ends_in(row: Row, numbers: int) -> bool:
    return count_numbers(" ".join(row.cells).split()[-numbers:]) == numbers


def filled_width(cells: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _usual_width(body: Sequence[Row]) -> int:
    return Counter(filled_width(row.cells) for row in body).most_common(1)[0][0]


def _find_headings(
    above: list[Row], width: int, separator: str, *, continuing: bool
) -> tuple[tuple[Heading, ...], int]:
    """The row most like headings, joined with a row of units below it; and its index."""
    ranked = []
    for index, row in enumerate(above):
        if sum(map(bool, row.cells)) < 2 or count_numbers(row.cells):
            continue
        roles = sum(bool(parse_heading(cell).role) for cell in row.cells if not parse_unit(cell))
        if not roles and re.search("[=:]", row.cells[0]):
            continue
        fits = len(row.cells) == width if separator == BLANKS else len(row.cells) >= width
        prose = row.comment or separator == BLANKS
        if roles > 1 or (fits and not (prose and continuing)) or (roles and not prose):
            ranked.append((fits and roles > 0, roles, not any(map(parse_unit, row.cells)), index))
    if not ranked:
        return (), -1
    index = max(ranked)[-1]
    names = above[index].cells
    below = (row.cells for row in above[index + 1 :] if not count_numbers(row.cells))
    units = next((cells for cells in below if _is_unit_row(cells, names, separator)), ())
    if separator == BLANKS and 0 < len(units) < len(names):
        # Between blanks, only the columns' roles show which of them go without a unit.
        rest = iter(units)
        units = tuple("" if parse_heading(n).role == "index" else next(rest, "?") for n in names)
    pairs = zip_longest(names, units[: len(names)], fillvalue="")
    return tuple(parse_heading(*pair) for pair in pairs), index


def _is_unit_row(cells: Sequence[str], names: Sequence[str], separator: str) -> bool:
    if separator == BLANKS and len(cells) != len(names):
        return all(map(parse_unit, cells))
    return any(map(parse_unit, cells))


def statements(rows: Iterable[Row]) -> dict[str, str]:
    """Settings written as "Vd = 50 mV" anywhere in a line, or as a name beside its value."""
    found = {}
    for row in rows:
        filled = [cell for cell in row.cells if cell]
        if 2 <= len(filled) <= 3 and not re.search("[=:].", filled[0]):
            found[filled[0].rstrip(":= ")] = " ".join(filled[1:])
        found.update(_STATEMENT.findall((row.text or " ".join(filled))[:1000]))
        name, _, value = " ".join(filled).partition("=")
        if RANGE.fullmatch(value.strip()):
            found[name.strip()] = value.strip()
    return found


def _align(
    source: str, headings: tuple[Heading, ...], body: list[Row], separator: str
) -> tuple[tuple[Heading, ...], list[Row]]:
    """Gives every row one cell for each heading, and refuses where cells may have shifted."""
    usual = _usual_width(body)
    blank = parse_heading("")
    if headings and usual == len(headings) + 1 and _counts_rows(body):
        headings = (blank, *headings)
    known = any(heading.role for heading in headings)
    if not headings or (usual > len(headings) and not known):
        headings = (blank,) * usual
    width = len(headings)
    aligned = []
    for row in body:
        cells = row.cells
        if count_numbers(cells[width : width + 1]) or (
            separator == BLANKS and len(body) > 1 and usual < width
        ):
            raise InputError(
                f"{source}, line {row.line}: {filled_width(cells)} cells stand in a table of "
                f"{width} columns; give each column one heading, and separate cells by tabs or "
                "semicolons if they hold commas or spaces"
            )
        if separator == BLANKS and len(cells) < width:
            # Blanks do not show which cell is the missing one.
            cells = ()
        aligned.append(Row(row.line, cells[:width] + ("",) * (width - len(cells))))
    return headings, aligned


def _counts_rows(body: Sequence[Row]) -> bool:
    firsts = [row.cells[0] for row in body]
    return any(firsts == [str(start + index) for index in range(len(body))] for start in (0, 1))
