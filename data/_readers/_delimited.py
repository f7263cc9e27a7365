"""Delimited text: finds the separator, and splits lines into rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from .._records._flags import flag
from .._records._values import Flags
from ._headings import parse_heading
from ._numbers import Numeral, is_missing, numeral
from ._table import BLANKS, Row, count_numbers
from ._units import parse_unit

# In order of preference: a comma may be a decimal mark, and a blank may be padding.
SEPARATORS = ("\t", ";", "|", ",", BLANKS)

_COMMENT = re.compile(r"\s*(?:[#!%*]+|//)")
_WORD = re.compile(r'"[^"]*"|\S+')
_HEADING_GAPS = (r"\s{2,}|\t", r"(?<=[)\]])\s+", r"\s*[,;]\s*")
_SAMPLED_LINES = 400
_LINES_IN_A_CELL = 10


def text_rows(text: str) -> tuple[list[Row], str, Flags]:
    """The rows, their separator, and a flag if the last was cut off."""
    lines = text.split("\n")
    sample = lines[:: 1 + len(lines) // _SAMPLED_LINES]
    separator = max(SEPARATORS, key=lambda candidate: _score(sample, candidate))
    rows = [uncommented(row, separator) for row in split_rows(text, separator)]
    rows = _regroup_words(rows, separator)
    if not (lines[-1].strip() and _is_cut_off(rows)):
        return rows, separator, ()
    return rows[:-1], separator, (flag("cut_off", f"line {len(lines)} was left out"),)


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything. A stray quote spoils its own line only."""
    lines = text.split("\n")
    opens_cell = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*$')
    start = 0
    while start < len(lines):
        end = start + 1
        if lines[start].count('"') % 2 and opens_cell.search(lines[start]):
            ahead = range(end, min(start + _LINES_IN_A_CELL, len(lines)))
            end = next((index + 1 for index in ahead if lines[index].count('"') % 2), end)
        line = " ".join(lines[start:end])
        if any(cells := split_line(line, separator)):
            yield Row(start + 1, cells, line)
        start = end


def split_line(line: str, separator: str) -> tuple[str, ...]:
    if separator == BLANKS:
        return _words(line)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return tuple(cell.strip() for cell in cells)


def _words(line: str) -> tuple[str, ...]:
    """Splits at blanks, but keeps a unit with the number or the name before it."""
    cells: list[str] = []
    for word in _WORD.findall(line):
        if cells and (
            (word[0] in "([" and cells[-1][-1:] not in ")]")
            or (word[0].isalpha() and numeral(cells[-1]) and parse_unit(word))
        ):
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"'))
    return tuple(cells)


def _score(lines: Sequence[str], separator: str) -> float:
    """How much of the text this separator turns into rows of numbers."""
    score = 0.0
    for line in lines:
        cells = [cell for cell in split_line(line, separator) if cell]
        if (numbers := count_numbers(cells)) > 1:
            # A tab or semicolon left inside a cell shows that it is the real separator.
            stronger = any(mark in cell for cell in cells for mark in "\t;")
            score += numbers / len(cells) / (4 if stronger else 1)
    return score


def uncommented(row: Row, separator: str) -> Row:
    first = row.cells[0]
    marker = _COMMENT.match(first)
    if not marker or (len(first) > 1 and is_missing(first) and count_numbers(row.cells)):
        return row
    rest = first[marker.end() :].strip()
    cells = (rest, *row.cells[1:]) if rest or separator != BLANKS else row.cells[1:]
    return row._replace(cells=cells, comment=True)


def _regroup_words(rows: list[Row], separator: str) -> list[Row]:
    """Headings that are not separated as the numbers are: split so as to fit the columns."""
    widths = Counter(len(row.cells) for row in rows if row.cells and numeral(row.cells[0]))
    width = max(widths, key=widths.__getitem__, default=0)

    def regrouped(row: Row) -> Row:
        if len(row.cells) == width or (separator != BLANKS and len(row.cells) > 1):
            return row
        if count_numbers(row.cells):
            return row
        text = (_COMMENT.sub("", row.text, count=1) if row.comment else row.text).strip()
        text = re.sub(r"^\[([^][]*?) *\]$", r"\1", text)
        splits = [tuple(re.split(gap, text)) for gap in _HEADING_GAPS]
        if separator != BLANKS:
            # Here a title is the likelier reading, unless the first word names a column.
            splits = [each for each in [*splits, _words(text)] if _starts_headings(each)]
        # An index column may go without a heading.
        fitting = [cells for n in (width, width - 1) for cells in splits if len(cells) == n > 1]
        return row._replace(cells=fitting[0]) if fitting else row

    return [regrouped(row) for row in rows]


def _starts_headings(cells: Sequence[str]) -> bool:
    role = parse_heading(cells[0]).role if cells else None
    return role in ("frequency", "vg") and not re.search("[=:]", "".join(cells))


def _is_cut_off(rows: Sequence[Row]) -> bool:
    """Whether a last line that has no line end is less complete than the lines before it."""
    if len(rows) < 2 or rows[-1].comment or rows[-2].comment:
        return False
    last, before = rows[-1].cells, rows[-2].cells
    if count_numbers(before) < 2 or not (count_numbers(last) or last[0][:1] in "+-.0123456789"):
        return False
    if len(last) != len(before):
        return len(last) < len(before)
    number, previous = numeral(last[-1]), numeral(before[-1])
    if not previous or not number:
        return previous is not None and not is_missing(last[-1])
    if previous.suffix:
        # A prefix alone, as in 4.8m, is whole unless the line before has a unit after its own.
        has_unit = bool(parse_unit(previous.suffix))
        return not number.suffix or (has_unit and not parse_unit(number.suffix))
    if _decade(number) - _decade(previous) > 2 and previous.digits.strip("0.,"):
        return True
    if number.exponent or previous.exponent:
        return len(number.exponent) < len(previous.exponent)
    earlier = [each for row in rows[-4:-1] if row.cells and (each := numeral(row.cells[-1]))]
    return len(number.digits) < min(len(each.digits) for each in earlier)


def _decade(number: Numeral) -> int:
    whole, *fraction = re.split("[.,]", number.digits.lstrip("0"))
    zeros = len("".join(fraction)) - len("".join(fraction).lstrip("0"))
    return int(number.exponent.replace("−", "-") or 0) + (len(whole) or -zeros)
