"""A table that holds several curves becomes a table for each, so that none is merged with another.

Curves stand side by side, or one below the other with a label, or in steps that a header tells of.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._records._temperature import temperature_levels
from ._headings import HIDDEN, Heading, parse_heading
from ._metadata import device_facts, plain_number
from ._table import RANGE, Row, Table, statements

_NUMBERED = re.compile(r".*\((\d{1,4})\)")
_READINGS = ("id", "density")
BIASES = ("vd", "vb", "vs")
# A thermometer does not jump by this much within one curve.
_WIDEST_STEP_K = 2.0


class Steps(NamedTuple):
    """The outer variable of a nested sweep."""

    name: str
    start: float
    step: float
    levels: int

    @classmethod
    def between(cls, name: str, *texts: str) -> "Steps | None":
        """From the start, the stop and the step as written."""
        start, stop, step = map(plain_number, texts)
        if start is None or stop is None or not (step or start == stop):
            return None
        count = abs((stop - start) / step) if step else 0.0
        size = abs(step or 0.0) * (1 if stop >= start else -1)
        return cls(name, start, size, 1 + int(min(count + 1e-6, 1e9)))


def split_curves(table: Table) -> list[Table]:
    names = {heading.role or heading.name for heading in table.headings}
    ranges = [
        Steps.between(name, *ends.groups())
        for name, text in table.metadata.items()
        if (ends := RANGE.fullmatch(text))
        and (parse_heading(name).role or name.lower()) not in names
    ]
    stepped = split_steps(table, ranges[-1]) if ranges and ranges[-1] else [table]
    return [
        curve for each in stepped for beside in _side_by_side(each) for curve in _labelled(beside)
    ]


def in_part(table: Table, outer: str, inner: str) -> Table:
    return replace(table, part="#".join(filter(None, (outer, inner))))


def split_steps(table: Table, steps: Steps, points: int = 0) -> list[Table]:
    """`points` is the length of each step, where the header gives it."""
    rows = table.rows
    certain = points * steps.levels == len(rows) or steps.levels == 1 or len(rows) <= points
    points = points or len(rows) // steps.levels
    if not certain and not (0 < points < len(rows) and _starts_over(rows, points)):
        return [table]
    tables = []
    for number, first in enumerate(range(0, len(rows), points)):
        metadata = {**table.metadata, steps.name: f"{steps.start + steps.step * number:e}"}
        step = replace(table, rows=rows[first : first + points], metadata=metadata)
        # No flag chooses by any other variable, so its steps are counted.
        counted = parse_heading(steps.name).role not in BIASES and steps.levels > 1
        tables.append(in_part(step, table.part, str(number + 1) * counted))
    return tables


def _starts_over(rows: Sequence[Row], points: int) -> bool:
    """Whether a column that moves is back at its first value after every so many rows."""
    return any(
        first != second and all(row.cells[index] == first for row in rows[::points])
        for index, (first, second) in enumerate(zip(rows[0].cells, rows[1].cells, strict=True))
    )


def curve_number(heading: Heading) -> int:
    return int(match[1]) if (match := _NUMBERED.fullmatch(heading.text)) else 0


def _side_by_side(table: Table) -> list[Table]:
    """As in DrainI(1), DrainI(2); in Id (Vd=0.1), Id (Vd=1); or in Vg, Id, Vg, Id."""
    headings = list(_unnumbered(table.headings))
    repeats = Counter(heading for heading in headings if heading.role)
    seen: Counter[Heading] = Counter()
    biases = [statements([Row(0, (heading.text,))]) for heading in headings]
    keys = []
    for heading, bias in zip(headings, biases, strict=True):
        seen[heading] += repeats[heading] > 1
        keys.append(str(sorted(bias.items()) or curve_number(heading) or seen[heading] or ""))
    curves = {key: n for n, key in enumerate(keys) if key and headings[n].role in _READINGS}
    if not curves or not set(repeats.values()) <= {1, len(curves)}:
        return [table]
    if len(curves) == 1:
        return [replace(table, metadata={**table.metadata, **biases[min(curves.values())]})]
    tables = []
    for number, (curve, index) in enumerate(curves.items(), 1):
        # The columns keep their positions, since --column may count them.
        pairs = zip(headings, keys, strict=True)
        own = tuple(heading if key in ("", curve) else HIDDEN for heading, key in pairs)
        places = [place for place, key in enumerate(keys) if key == curve]
        rows = [row for row in table.rows if any(row.cells[place] for place in places)]
        each = replace(table, headings=own, rows=rows, metadata={**table.metadata, **biases[index]})
        tables += [in_part(each, table.part, str(number))] if rows else []
    return tables


def _unnumbered(headings: Sequence[Heading]) -> Iterator[Heading]:
    """pandas writes a repeated heading as Id.1, Id.2."""
    by_text = {heading.text: heading for heading in headings}
    for heading in headings:
        first = re.fullmatch(r"(.+)\.\d+", heading.text)
        yield by_text.get(first[1], heading) if first else heading


def _labelled(table: Table) -> list[Table]:
    tables = [table]
    for index, heading in enumerate(table.headings):
        setting = f"{heading.text.removesuffix(heading.unit_text)} {heading.unit_text}"
        if device_facts(replace(table, metadata={setting: "1"})).temperature_k:
            tables = [each for whole in tables for each in _by_temperature(whole, index, setting)]
        elif heading.role == "label":
            tables = [
                each
                for whole in tables
                for each in _by_label(whole, [row.cells[index] for row in whole.rows]).values()
            ]
    return tables


def _by_label(table: Table, labels: Sequence[str]) -> dict[str, Table]:
    """A label holds until the next one, as in merged cells."""
    groups = defaultdict(list)
    current = next(filter(None, labels), "")
    for label, row in zip(labels, table.rows, strict=True):
        current = label or current
        groups[current].append(row)
    return {
        label: in_part(replace(table, rows=rows), table.part, label * (len(groups) > 1))
        for label, rows in groups.items()
    }


def _by_temperature(table: Table, index: int, setting: str) -> list[Table]:
    readings = [plain_number(row.cells[index]) for row in table.rows]
    # The column may be in Celsius, and its levels are named in its own unit.
    zero = (device_facts(replace(table, metadata={setting: "1"})).temperature_k or 1) - 1
    kelvins = [None if each is None else each + zero for each in readings]
    levels = temperature_levels(kelvins, _WIDEST_STEP_K)
    labels = [f"{round(levels[each] - zero, 9):g}" if each in levels else "" for each in kelvins]
    return [
        replace(each, metadata={**each.metadata, setting: level})
        for level, each in _by_label(table, labels).items()
    ]
