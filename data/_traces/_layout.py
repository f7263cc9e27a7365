"""How a text trace is laid out, from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._readers import (
    Heading,
    Row,
    Table,
    count_numbers,
    filled_width,
    find_tables,
    is_missing,
    likely_marks,
    numeral,
    parse_heading,
    split_line,
    text_rows,
)
from ._channel import Request, check_width
from ._header import Header, read_header
from ._labels import is_time, seconds, stated_rate
from ._text_columns import TextColumn, find_columns

_REMARK = re.compile(r"([,;\t|])[^\d]*$")
_ENOUGH_ROWS = 30


@dataclass(frozen=True)
class Layout:
    first_line: int
    separator: str
    marks: str
    # How many cells a row has, up to its last filled one.
    width: int
    # Those that hold numbers.
    columns: tuple[TextColumn, ...]
    header: Header
    # A column of times that are not numbers.
    unread_time: str
    # A line above the readings that may be one, but for a word.
    worded_line: int = 0


def find_layout(request: Request, lines: Sequence[str], settings: list[str], dated: bool) -> Layout:
    """`settings` were lifted out of `lines`; `dated` says that stamps in them became seconds."""
    layout = _layout(request, lines, settings, dated)
    index = next((n for n in reversed(range(layout.first_line - 1)) if lines[n].strip()), None)
    if index is None or not _is_worded_reading(lines[index], lines[layout.first_line - 1]):
        return layout
    # It must not pass for a heading, in place of the true one.
    layout = _layout(request, [*lines[:index], "", *lines[index + 1 :]], settings, dated)
    return replace(layout, worded_line=index + 1)


def _is_worded_reading(line: str, below: str) -> bool:
    """Whether words are followed by numbers of the same form as in the line below."""
    worded = re.fullmatch(r"([^\W\d][^\d=]*?)([-+]?\.?\d.*)", line.strip(' \t"'))
    if not worded or parse_heading(worded[1]).role or stated_rate({worded[1]: worded[2]}):
        return False
    own, other = (
        re.sub(r'[-+"\s]', "", re.sub(r"\d+(?:[eE][-+]?\d+)?", "0", text)).strip(",;")
        for text in (worded[2], below)
    )
    if own == "0":
        # A lone whole number may count a channel or the samples.
        return other == own and not re.match("ch|ai|input|trace", worded[1], re.IGNORECASE)
    return own.replace(".0", "") == other.replace(".0", "")


def _layout(request: Request, lines: Sequence[str], settings: list[str], dated: bool) -> Layout:
    table = _one_column(request, lines) or _widest_run(request, lines)
    check_width(request, len(table.headings))
    above = [line for line in lines[: table.rows[0].line - 1] if line.strip(' \t,;"')]
    below = split_line(above[-1].lstrip("#%! "), table.separator) if above else ()
    headings = [heading.text for heading in _headings(table, above)]
    rows = [row.cells for row in table.rows]
    under = below if filled_width(below) <= len(headings) <= len(below) else ()
    if len(headings) == 1:
        # The words after a lone number may be its unit.
        rows = [split_line(lines[row.line - 1], table.separator) for row in table.rows]
        rows = [(own.cells[0], *row[1:2]) for own, row in zip(table.rows, rows, strict=True)]
        headings.append(below[1] if len(below) > 1 and below[0] == headings[0] else "")
    header = read_header([*settings, *above])
    columns = find_columns(request, headings, under, rows, header, dated)
    numeric = {column.index for column in columns}
    unread = [text for n, text in enumerate(headings) if n not in numeric and is_time(text)]
    if any(parse_heading(column.heading).role == "frequency" for column in columns):
        raise request.refusal("this is a table against frequency, not a trace; use fit")
    if not columns:
        raise request.refusal("no column of numbers was found in its first lines")
    middle = lines[table.rows[len(table.rows) // 2].line - 1]
    return Layout(
        table.rows[0].line,
        table.separator,
        likely_marks((cell for row in table.rows for cell in row.cells), table.separator),
        max(filled_width(split_line(middle, table.separator)), columns[-1].index + 1),
        tuple(columns),
        header,
        unread[-1] if unread else "",
    )


def _widest_run(request: Request, lines: Sequence[str]) -> Table:
    rows, separator, _ = text_rows("\n".join([*lines, ""]))
    tables = find_tables(str(request.path), rows, separator)
    if not tables:
        raise request.refusal("no column of numbers was found in its first lines")
    longest = max(tables, key=lambda table: len(table.rows))
    # A remark among the readings splits them into tables with the same headings.
    return next(
        table
        for table in tables
        if table.headings == longest.headings
        and (table is longest or table.headings[0].text or len(table.rows) >= _ENOUGH_ROWS)
    )


def _headings(table: Table, above: Sequence[str]) -> Sequence[Heading]:
    """The table reader does not know time, which marks a trace's row of headings best."""
    for line in reversed(above[-3:]):
        cells = split_line(line.lstrip("#%! "), table.separator)
        fits = len(cells) == len(table.headings) > 1 and not count_numbers(cells)
        if fits and any(is_time(cell) and not seconds(cell) for cell in cells):
            return [parse_heading(cell) for cell in cells]
    return table.headings


def _one_column(request: Request, lines: Sequence[str]) -> Table | None:
    """The table reader wants two columns of numbers; a trace often has one."""
    ends = Counter(end[1] for line in lines if (end := _REMARK.search(line)))
    # After each number there may be a separator, and words.
    separator = next((mark for mark, count in ends.items() if count > len(lines) / 4), "")
    cells = [(_REMARK.sub("", line) if separator else line).strip(' \t,;"') for line in lines]
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled if numeral(cell) and not re.search(r"\d \d|,.*[.,]", cell)]
    if len(numbers) <= len(filled) / 2 or not _commas_are_decimal(numbers):
        return None
    first = len(cells)
    # A lone number among the titles, such as a count, is not yet the trace.
    for index in reversed(range(cells.index(numbers[min(len(numbers) // 2, _ENOUGH_ROWS)]) + 1)):
        if cells[index].strip("-*#."):
            if not (numeral(cells[index]) or is_missing(cells[index])):
                break
            first = index
    titles = [cell.lstrip("#%! ") for cell in cells[:first] if cell.strip("-*#.")]
    # What gives a value, as "Gate at 500 mV" does, is no heading.
    names = [title for title in titles[-2:] if not re.search(r"[=:]|(?<!\S)[-+]?\d", title)]
    rows = [Row(n + 1, (cell,)) for n, cell in enumerate(cells) if n >= first and cell]
    heading = parse_heading(names[-1] if names else "")
    return Table(str(request.path), (heading,), rows, separator=separator or "\t")


def _commas_are_decimal(cells: Sequence[str]) -> bool:
    """Whether "0,25" is one number, rather than a row's count and its reading."""
    pairs = [cell.split(",") for cell in cells if "," in cell]
    if not pairs:
        return True
    if any("." in cell for cell in cells) or len({whole for whole, _ in pairs}) == len(pairs):
        return False
    return any(whole == "-0" or re.match(r"0\d|\d+[eE]", rest) for whole, rest in pairs)
