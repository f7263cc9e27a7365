"""Tables against frequency become a spectrum."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from .._records._flags import flag
from .._records._measurements import Quantity, Spectrum
from .._records._values import Array, Flags, InputError
from ._columns import Choices, Column, given_units
from ._formats import read_tables
from ._headings import GATE_REFERRED, HIDDEN, Heading
from ._pairs import find_pairs, frequencies, rising
from ._selection import at_bias, bias_levels, require_one_part
from ._table import Table
from ._text import FilePath
from ._units import DENSITIES, Unit, fold

# Under these headings, numbers below the limit are too small to be any amplitude density.
_ONLY_POWER = {"sid": ("A^2/Hz", 1e-17), "svg": ("V^2/Hz", 1e-11)}
_NORMALISED = re.compile(r"/ ?\(?i_?d?s?\)?(?:\^|\*\*)?2|[(\[]1/hz|[*·×] ?f\b|\bf ?[*·×]")


def read_spectrum(
    path: FilePath,
    *,
    quantity: Quantity | None = None,
    units: str | None = None,
    averages: float | None = None,
    columns: Choices | None = None,
) -> Spectrum:
    """The file's power density in SI units, against rising frequency.

    `units` is the density's unit, as "nV/rtHz", or both, "kHz,nV/rtHz".
    """
    tables = read_tables(path)
    return spectrum_from(
        tables, quantity=quantity, units=units, averages=averages, columns=columns
    )[0]


def spectrum_from(
    tables: Sequence[Table],
    *,
    quantity: Quantity | None = None,
    units: str | None = None,
    averages: float | None = None,
    columns: Choices | None = None,
    biases: Mapping[str, float | None] | None = None,
) -> tuple[Spectrum, Table]:
    """The spectrum and its first table. `biases` choose among several that differ in them."""
    source = tables[0].source
    if averages is not None and not 0 < averages < np.inf:
        raise InputError(f"{source}: --averages must be a positive number, not {averages}")
    given = given_units(source, units, (*DENSITIES, "Hz"))
    if quantity and "density" not in map(str.lower, columns or ()):
        tables = [_with_quantity(table, quantity) for table in tables]
    tables = [column.table for column, _ in find_pairs(tables, "density", columns)]
    for role, level in (biases or {}).items():
        if level is not None and len(bias_levels(tables, role)) > 1:
            tables = at_bias(tables, {role: level})
    require_one_part(tables)
    pairs = find_pairs(tables, "density", columns)
    densities, bases, notes = zip(*(_density(column, given) for _, column in pairs), strict=True)
    if len(set(bases)) > 1:
        raise InputError(f"{source}: it holds current and voltage spectra; give each a file")
    listed = frequencies(pairs, given)
    frequency, density, flags = rising(source, listed, densities)
    flags += _repeats(listed)
    if np.mean(density < 0) > 0.9:
        raise InputError(
            f"{pairs[0][1].place}: the density is negative; if it is in decibels, "
            "say so in the heading or with --units, as dBV/Hz"
        )
    flags += sum(notes, ()) + sum((column.table.flags for column, _ in pairs), ())
    spectrum = Spectrum(
        frequency,
        density,
        _quantity(pairs[0][1], bases[0], quantity),
        averages=None if averages is None else np.full(frequency.size, float(averages)),
        origin=Path(source).name,
        flags=tuple(dict.fromkeys(flags)),
    )
    return spectrum, tables[0]


def _with_quantity(table: Table, quantity: Quantity) -> Table:
    """Hides the other densities, where one is of this quantity."""
    stated = {
        heading: _stated_quantity(heading, heading.unit.base if heading.unit else "")
        for heading in table.headings
        if heading.role == "density"
    }
    if quantity not in stated.values():
        return table
    own = (each if stated.get(each, quantity) == quantity else HIDDEN for each in table.headings)
    return replace(table, headings=tuple(own))


def _density(column: Column, given: Sequence[Unit]) -> tuple[Array, str, Flags]:
    if _NORMALISED.search(fold(column.heading.text)):
        raise InputError(f"{column.place}: this density is normalised; give Sid or Svg itself")
    values, unit = column.read(DENSITIES, given)
    if unit:
        return values, unit.base, ()
    base, limit = _ONLY_POWER.get(column.heading.name, ("", 0.0))
    if np.mean(np.abs(values) < limit) > 0.5:
        return values, base, (flag("assumed_unit", f"{base}, from the name and the size"),)
    raise InputError(
        f"{column.place}: nothing says whether this is a power or an amplitude density; "
        "state it with --units, such as A^2/Hz, V^2/Hz or V/rtHz"
    )


def _repeats(frequency: Array) -> Flags:
    """Spans of one spectrum differ in their ends; spectra of several devices do not."""
    frequency = frequency[frequency > 0]
    steps = np.sign(np.diff(frequency))
    spans = np.split(frequency, np.flatnonzero(steps == -(np.sign(steps.sum()) or 1)) + 1)
    ends = [(span[0], span[-1]) for span in spans if span.size > 2]
    return () if len(set(ends)) == len(ends) else (flag("several_spectra"),)


def _stated_quantity(heading: Heading, base: str) -> Quantity:
    name = heading.name.removeprefix("sqrt")
    if base == "A^2/Hz" or (not base and name == "sid"):
        return "sid"
    gate = name in GATE_REFERRED.split() or re.search("^svg|(gate|input)referred", name)
    return "svg" if gate else "sv"


def _quantity(column: Column, base: str, told: Quantity | None) -> Quantity:
    if told is not None and told not in get_args(Quantity):
        raise InputError(f"{column.table.source}: --quantity is sid, svg or sv, not {told!r}")
    stated = _stated_quantity(column.heading, base)
    if told is None or told == stated or (stated, told) == ("sv", "svg"):
        return told or stated
    raise InputError(
        f"{column.place}: its name and unit ({base}) make it {stated}, which contradicts "
        f"--quantity {told}; correct --quantity or --units"
    )
