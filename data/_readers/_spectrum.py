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
from ._columns import Choices, Column
from ._density import RELATIVE, read_levels, told_levels
from ._formats import read_tables
from ._header import stated_current, stated_gain
from ._headings import GATE_REFERRED, HIDDEN, Heading
from ._pairs import find_pairs, frequencies, rising
from ._selection import at_bias, bias_levels, require_one_part, stated_point
from ._table import Table
from ._text import FilePath

# As a share: a header often gives the nominal current.
_SAME_CURRENT = 0.05


def read_spectrum(
    path: FilePath,
    *,
    quantity: Quantity | None = None,
    units: str | None = None,
    averages: float | None = None,
    columns: Choices | None = None,
    current: float | None = None,
    bandwidth: float | None = None,
) -> Spectrum:
    """The file's power density in SI units, against rising frequency.

    `units` is the density's unit, as "nV/rtHz", or both, "kHz,nV/rtHz". S_Id/I_D² needs the drain
    `current` in A, and levels for each bin their noise `bandwidth` in Hz, unless the header states
    them. A gain that the header states is kept in `stated_gain`, and not yet taken out.
    """
    spectrum, _ = spectrum_from(
        read_tables(path),
        quantity=quantity,
        units=units,
        averages=averages,
        columns=columns,
        current=current,
        bandwidth=bandwidth,
    )
    if spectrum.normalised:
        raise InputError(
            f"{path}: this density is normalised by the drain current; give that with --current A"
        )
    return spectrum


def spectrum_from(
    tables: Sequence[Table],
    *,
    quantity: Quantity | None = None,
    units: str | None = None,
    averages: float | None = None,
    columns: Choices | None = None,
    biases: Mapping[str, float | None] | None = None,
    current: float | None = None,
    bandwidth: float | None = None,
    listed_in_manifest: bool = False,
) -> tuple[Spectrum, Table]:
    """The spectrum and its first table. `biases` choose among several that differ in them.

    S_Id/I_D² stays `normalised` if neither `current`, the biases nor the file gives the current.
    """
    source = tables[0].source
    amperes = None if current is None else abs(current)
    for name, value in (("averages", averages), ("current", amperes), ("bandwidth", bandwidth)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{source}: --{name} must be a positive number, not {value}")
    told = told_levels(source, units, bandwidth)._replace(may_spare_bandwidth=listed_in_manifest)
    columns = {role: name for role, name in (columns or {}).items() if role.lower() != "gain"}
    if quantity and "density" not in map(str.lower, columns or ()):
        tables = [_with_quantity(table, quantity) for table in tables]
    tables = [column.table for column, _ in find_pairs(tables, "density", columns)]
    for role, level in (biases or {}).items():
        if level is not None and len(bias_levels(tables, role)) > 1:
            tables = at_bias(tables, {role: level})
    require_one_part(tables)
    pairs = find_pairs(tables, "density", columns)
    densities, bases, notes = zip(*(read_levels(column, told) for _, column in pairs), strict=True)
    if len(set(bases)) > 1:
        raise InputError(f"{source}: it holds current and voltage spectra; give each a file")
    listed = frequencies(pairs, told.units)
    frequency, density, flags = rising(source, listed, densities)
    flags += _repeats(listed)
    if np.mean(density < 0) > 0.9:
        raise InputError(
            f"{pairs[0][1].place}: the density is negative; if it is in decibels, "
            "say so in the heading or with --units, as dBV/Hz"
        )
    flags += sum(notes, ()) + sum((column.table.flags for column, _ in pairs), ())
    column, base = pairs[0][1], "A^2/Hz" if bases[0] == RELATIVE else bases[0]
    if len({stated_gain(each.table) for _, each in pairs}) > 1:
        raise InputError(f"{source}: its spans state different gains; give each a file")
    spectrum = Spectrum(
        frequency,
        density,
        _quantity(column, base, quantity),
        averages=None if averages is None else np.full(frequency.size, float(averages)),
        origin=Path(source).name,
        flags=tuple(dict.fromkeys(flags)),
        normalised=bases[0] == RELATIVE,
    )
    if spectrum.normalised:
        spectrum = _at_known_current(spectrum, tables[0], current or (biases or {}).get("id"))
    return _with_stated_gain(spectrum, column, base), tables[0]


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


def _at_known_current(spectrum: Spectrum, table: Table, given: float | None) -> Spectrum:
    stated = stated_point(table).drain_current_a or stated_current(table)
    if given and stated and abs(abs(given / stated) - 1) > _SAME_CURRENT:
        raise InputError(
            f"{table.source}: the file's current of {stated:g} A contradicts the {given:g} A "
            "that was given; fix one"
        )
    current = given or stated
    return spectrum.at_current(current) if current else spectrum


def _with_stated_gain(spectrum: Spectrum, column: Column, base: str) -> Spectrum:
    """A density that the file itself refers to the device has had the gain taken out."""
    text = stated_gain(column.table)
    if text and _stated_quantity(column.heading, base) != "sv":
        return replace(spectrum, flags=(*spectrum.flags, flag("gain_not_applied", text)))
    return replace(spectrum, stated_gain=text)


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
