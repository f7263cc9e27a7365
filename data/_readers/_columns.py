"""Finds a table's columns by role, and reads them in SI units."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._records._flags import flag
from .._records._values import Array, Flags, InputError
from ._headings import HIDDEN, Heading, plain_name
from ._numbers import OVERFLOW, Numeral, decimal_marks, is_missing, numeral
from ._table import Table
from ._units import DENSITIES, GAINS, Unit, fold, parse_unit

# A role's heading, or its position counted from 1.
Choices = Mapping[str, str | int]

_ROLES = ("vg", "id", "is", "vd", "vb", "vs", "frequency", "density", "gain")
# absId and Vg_meas give way to a plain Id or Vg.
_SECONDARY = re.compile(r"^abs|^\||[\s_.](?:set|meas)", re.IGNORECASE)
_RESCALED = re.compile(r"\d(?:e[-+]?\d|\^)|[x×*] ?10|(?<![a-z])(?:log|lg|ln)(?![a-z])")


@dataclass(frozen=True)
class Column:
    table: Table
    index: int

    @property
    def heading(self) -> Heading:
        return self.table.headings[self.index]

    @property
    def place(self) -> str:
        name = repr(self.heading.text) if self.heading.text else self.index + 1
        return f"{self.table.sheet or self.table.source}, column {name}"

    def read(self, bases: Sequence[str], given: Sequence[Unit] = ()) -> tuple[Array, Unit | None]:
        """SI values, NaN where there is no reading; and their unit, None if nothing states it."""
        unit = self._unit(self.heading.unit_text or self._unit_above(bases), bases, given)
        if _RESCALED.search(fold(self.heading.text)) and not any(u.base in bases for u in given):
            raise InputError(f"{self.place}: the values seem rescaled; state their unit (--units)")
        values, suffixes = self._numbers()
        bare = suffixes.pop("", [])
        own = [self._cell_unit(text, rows[0], unit, bases) for text, rows in suffixes.items()]
        if not unit and any(map(parse_unit, suffixes)) and values[bare].any():
            row = next(row for row in bare if values[row])
            raise self._refusal(row, "lacks the unit that the other cells have; add it")
        for each, rows in zip([unit, *own], [bare, *suffixes.values()], strict=True):
            values[rows] = each.to_si(values[rows]) if each else values[rows]
        if len({each.base for each in [unit, *own] if each}) > 1:
            raise InputError(f"{self.place}: the cells' units are of different kinds; mend them")
        return values, unit or next(iter(own), None)

    def _unit_above(self, bases: Sequence[str]) -> str:
        """From a line such as "Y unit: Vrms/rtHz"."""
        for key, text in reversed(list(self.table.metadata.items())):
            unit = parse_unit(text) if re.fullmatch("[xy]?units?", plain_name(key)) else None
            if unit and unit.base in bases:
                return text
        return ""

    def _numbers(self) -> tuple[Array, dict[str, list[int]]]:
        """The numbers as written, and the rows that carry each suffix."""
        cells = [row.cells[self.index] for row in self.table.rows]
        numerals: list[Numeral | None] = [numeral(cell) for cell in cells]
        marks = decimal_marks(numerals) or self.table.decimal_marks
        values = np.full(len(cells), np.nan)
        suffixes = defaultdict(list)
        for row, (cell, number) in enumerate(zip(cells, numerals, strict=True)):
            if number is None:
                if not is_missing(cell) and re.search(r"\d", cell):
                    raise self._refusal(row, "is not a number; mend or remove the row")
                continue
            try:
                value = number.value(marks)
            except ValueError as doubt:
                raise self._refusal(row, f"{doubt}; write it like 1234.5") from None
            if number.status in "N" and abs(value) < OVERFLOW:
                values[row] = value
                suffixes[number.suffix].append(row)
        return values, suffixes

    def _unit(self, text: str, bases: Sequence[str], given: Sequence[Unit]) -> Unit | None:
        stated = parse_unit(text)
        told = next((unit for unit in given if unit.base in bases), None)
        # "nV/Hz" leaves the root open, but not the prefix.
        rooted = parse_unit(re.sub(r"[?\ufffd]?hz", "rtHz", fold(text))) if not stated else None
        if told and (
            (stated and not _agree(stated, told))
            or (rooted and (rooted.base, rooted.scale) != (told.base, told.scale))
        ):
            raise InputError(f"{self.place}: the file's unit {text} contradicts --units; fix one")
        if told or not text or (stated and stated.base in bases):
            return told or stated
        if bases == GAINS:
            raise InputError(f"{self.place}: the unit is unclear; head it Gain (dB) or Gain (V/V)")
        example = "A^2/Hz or nV/rtHz" if bases[0] in DENSITIES else " or ".join(bases)
        raise InputError(
            f"{self.place}: {text} does not settle the unit; state one such as {example}, "
            "in the heading or with --units"
        )

    def _cell_unit(
        self, text: str, row: int, unit: Unit | None, bases: Sequence[str]
    ) -> Unit | None:
        # A prefix may stand alone, as in 10u, if the column's own unit has none.
        alone = len(bases) == 1 and (unit is None or unit.scale == 1)
        stated = parse_unit(text) or (parse_unit(text + bases[0]) if alone else None)
        if stated is None or stated.base not in bases:
            raise self._refusal(row, f"is not a number in {' or '.join(bases)}; mend it")
        return stated

    def _refusal(self, row: int, cause: str) -> InputError:
        line, cells = self.table.rows[row][:2]
        place = self.table.sheet or self.table.source
        if cells[self.index].startswith("="):
            cause = "is a formula with no result; open and save the workbook"
        return InputError(f"{place}, line {line}: {cells[self.index][:40]!r} {cause}")


def _agree(stated: Unit, told: Unit) -> bool:
    """Whether --units repeats the file's unit, or completes it: "dB" or "nV" of a density."""
    if stated.base == told.base or told.base not in DENSITIES:
        return stated == told
    if stated == Unit("V/V", form="decibel"):
        return told.form == "decibel"
    return told.form == "amplitude" and stated == Unit(told.base[0], told.scale)


def given_units(source: str, units: str | None, bases: Sequence[str]) -> list[Unit]:
    """The units of the --units flag: one, or several of different kinds, as in "mV,uA"."""
    given = []
    for text in units.split(",") if units else ():
        unit = parse_unit(text)
        if unit is None or unit.base not in bases:
            example = "A^2/Hz, nV/rtHz or dBV/Hz" if DENSITIES[0] in bases else "uA or mV,uA"
            raise InputError(f"{source}: --units {text!r} does not fit; give one like {example}")
        given.append(unit)
    return given


def find_column(table: Table, role: str, choices: Choices | None = None) -> Column | None:
    chosen = {name.strip().lower(): choice for name, choice in (choices or {}).items()}
    if unknown := set(chosen) - set(_ROLES):
        raise InputError(
            f"{table.source}: --column knows no role {min(unknown)!r}; use {', '.join(_ROLES)}"
        )
    if role in chosen:
        found = _named(table, chosen[role])
    else:
        taken = {index for choice in chosen.values() for index in _named(table, choice)}
        found = [i for i, each in enumerate(table.headings) if each.role == role and i not in taken]
        found = [i for i in found if not _SECONDARY.search(table.headings[i].text)] or found
        if role == "vg" and len(found) > 1:
            # Of two gates, the swept one counts.
            found = [i for i in found if len({row.cells[i] for row in table.rows}) > 1] or found
    if len(found) > 1:
        names = ", ".join(f"{index + 1} {table.headings[index].text!r}" for index in found[:8])
        remedy = f"choose with --column {role}=NAME" if role in _ROLES else "keep one of them"
        raise InputError(f"{table.source}: columns {names} could each be {role}; {remedy}")
    return Column(table, found[0]) if found else None


def _named(table: Table, choice: str | int) -> list[int]:
    text = str(choice).strip()
    numbered = [(index, each) for index, each in enumerate(table.headings) if each is not HIDDEN]
    if re.fullmatch(r"\d{1,9}", text):
        return [index for index, _ in numbered if index == int(text) - 1]
    return (
        [index for index, heading in numbered if heading.text == text]
        or [index for index, heading in numbered if plain_name(heading.text) == plain_name(text)]
        or [index for index, heading in numbered if heading.name == plain_name(text)]
    )


def check_choices(tables: Sequence[Table], choices: Choices | None) -> None:
    for role, choice in (choices or {}).items():
        if not any(_named(table, choice) for table in tables):
            raise InputError(
                f"{tables[0].source}: --column {role}={choice} is not among the columns "
                f"({list_columns(tables)})"
            )


def list_columns(tables: Sequence[Table]) -> str:
    headings = max(tables, key=lambda table: len(table.rows)).headings
    if not any(heading.text for heading in headings):
        return f"{len(headings)} without headings"
    return ", ".join([repr(heading.text[:40]) for heading in headings if heading.text][:12])


def complete_rows(source: str, *columns: Array) -> tuple[NDArray[np.bool_], Flags]:
    """Which rows have a reading in every column, and a flag that counts the others."""
    keep = np.logical_and.reduce(np.isfinite(columns))
    if not keep.any():
        raise InputError(f"{source}: no row holds a complete reading; check the columns")
    if keep.all():
        return keep, ()
    return keep, (flag("dropped_rows", f"{np.count_nonzero(~keep)} of {keep.size}"),)
