"""A column of values against a column of frequencies, in one table or in several spans."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._records._flags import flag
from .._records._values import Array, Flags, InputError
from ._columns import Choices, Column, check_choices, complete_rows, find_column, list_columns
from ._header import UNIT_COLUMNS
from ._numbers import numeral
from ._table import Table
from ._units import Unit


def find_pairs(
    tables: Sequence[Table], role: str, columns: Choices | None
) -> list[tuple[Column, Column]]:
    """The frequency and the values of each table that has both."""
    check_choices(tables, columns)
    if not any(find_column(table, "frequency", columns) for table in tables):
        tables = [_with_joined_frequency(table) for table in tables]
    named = [table for table in tables if find_column(table, "frequency", columns)]
    pairs = []
    for table in named or tables:
        frequency = find_column(table, "frequency", columns)
        if not any(heading.text for heading in table.headings) and len(table.headings) == 2:
            frequency = frequency or Column(table, 0)
        if frequency and (values := find_column(table, role, columns) or _only_other(frequency)):
            pairs.append((frequency, values))
    if pairs:
        pairs = _of_one_layout(pairs)
        # A workbook may hold the spectrum on one sheet and the gain on another.
        other = "gain" if role == "density" else "density"
        return [pair for pair in pairs if pair[1].heading.role != other] or pairs
    source = tables[0].source
    longest = max(tables, key=lambda table: len(table.rows))
    if not named and any(heading.role == "id" for heading in longest.headings):
        raise InputError(f"{source}: this is a current-voltage sweep, with no frequency; use iv")
    missing = role if named else "frequency"
    remedy = (
        f"give its heading or position with --column {missing}=NAME"
        if role == "density"
        else "head them Frequency and Gain, or use --column frequency=NAME --column gain=NAME"
    )
    raise InputError(f"{source}: no {missing} among the columns ({list_columns(tables)}); {remedy}")


def _with_joined_frequency(table: Table) -> Table:
    """Some programs join the name of the run to each heading, as in Run7Freq."""
    headings = (
        replace(each, name="frequency") if re.search(r"freq(?:uency)?\d*$", each.name) else each
        for each in table.headings
    )
    return replace(table, headings=tuple(headings))


def _of_one_layout(pairs: list[tuple[Column, Column]]) -> list[tuple[Column, Column]]:
    """Columns chosen by position also exist in any table of settings above the spectrum."""
    longest = max((each.table for each, _ in pairs), key=lambda table: len(table.rows))
    kept, flags = [], longest.flags
    for frequency, values in pairs:
        table = frequency.table
        alike = len(table.headings) == len(longest.headings) or table.part != longest.part
        if alike or frequency.heading.role == "frequency":
            kept.append((frequency, values))
        else:
            flags += (flag("skipped_text", f"another kind of table at line {table.rows[0].line}"),)
    flagged = replace(longest, flags=flags)
    return [
        (replace(a, table=flagged), replace(b, table=flagged)) if a.table is longest else (a, b)
        for a, b in kept
    ]


def _only_other(frequency: Column) -> Column | None:
    headings = frequency.table.headings
    others = [
        index
        for index, heading in enumerate(headings)
        if index != frequency.index
        and (heading.text or len(headings) == 2)
        and heading.role not in ("index", "label")
        and "phase" not in heading.name
        and heading.name not in UNIT_COLUMNS
    ]
    if len(others) > 1:
        # A column of remarks is no rival.
        rows = frequency.table.rows
        others = [i for i in others if any(numeral(row.cells[i]) for row in rows)]
    if len(others) != 1 or headings[others[0]].role == "density":
        return None
    return Column(frequency.table, others[0])


def frequencies(pairs: Sequence[tuple[Column, Column]], given: Sequence[Unit]) -> Array:
    frequency = np.concatenate([column.read(["Hz"], given)[0] for column, _ in pairs])
    place = pairs[0][0].place
    if (frequency < 0).any():
        raise InputError(f"{place}: some frequencies are negative; give a one-sided spectrum")
    if not (frequency > 0).any():
        raise InputError(f"{place}: no frequency lies above 0 Hz; check the columns")
    return frequency


def rising(source: str, frequency: Array, parts: Sequence[Array]) -> tuple[Array, Array, Flags]:
    values, frequency = np.concatenate(parts)[frequency != 0], frequency[frequency != 0]
    keep, flags = complete_rows(source, frequency, values)
    order = np.argsort(frequency[keep], kind="stable")
    return frequency[keep][order], values[keep][order], flags
