"""A column of levels becomes a power density, whatever form the file gives them in."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._records._flags import flag
from .._records._values import Array, Flags, InputError
from ._columns import Column, given_units
from ._header import (
    stated_noise_bandwidth,
    stated_resolution_bandwidth,
    stated_units,
    states_peak,
    states_two_sides,
)
from ._units import DENSITIES, Unit, fold, parse_unit

# The unit of S_Id/I_D².
RELATIVE = "1/Hz"

# Under these headings, numbers below the limit are too small to be any amplitude density.
_ONLY_POWER = {"sid": ("A^2/Hz", 1e-17), "svg": ("V^2/Hz", 1e-11)}
_NORMALISED = re.compile(r"/ ?\(?i_?d?s?\)?(?:\^|\*\*)?2|[(\[]1/hz|[*·×] ?f\b|\bf ?[*·×]")
# These two match text that `_bare` has stripped.
_PER_HERTZ = r"1?/hz|hz-1"
_BY_CURRENT_ALONE = re.compile(
    rf"(?:normali[sz]ed)?(?:si?d?s?f?/id?s?2(?:{_PER_HERTZ}|(?P<db>db(?:/hz)?))?"
    rf"|(?:psd|noise|sid?|snorm)?(?:norm|normali[sz]ed)?(?:{_PER_HERTZ}))"
)


class Levels(NamedTuple):
    density: Array
    # One of DENSITIES, or RELATIVE.
    base: str
    flags: Flags = ()


class Told(NamedTuple):
    """What the user says of the levels. One for each bin has the unit of its density in 1 Hz."""

    units: Sequence[Unit]
    per_bin: bool
    relative: bool
    bandwidth: float | None
    # A manifest may give a bandwidth to all its files, of which only some need it.
    may_spare_bandwidth: bool = False

    @property
    def density_unit(self) -> Unit | None:
        return next((unit for unit in self.units if unit.base in DENSITIES), None)


def told_levels(source: str, units: str | None, bandwidth: float | None) -> Told:
    texts = units.split(",") if units else []
    others = [text for text in texts if not re.fullmatch(_PER_HERTZ, _bare(text))]
    densities = ",".join(_in_one_hertz(text) or text for text in others)
    given = given_units(source, densities, (*DENSITIES, "Hz"))
    return Told(given, any(map(_in_one_hertz, others)), others != texts, bandwidth)


def read_levels(column: Column, told: Told) -> Levels:
    if states_two_sides(column.table, column.heading.text):
        raise InputError(
            f"{column.place}: the file says that its density is two-sided; export a one-sided one, "
            "which has twice the power"
        )
    stated = _stated_unit(column)
    if told.relative or _NORMALISED.search(fold(column.heading.text)) or _is_relative(stated):
        return _relative(column, stated, told)
    per_hertz, flags = _in_one_hertz(stated), Flags()
    per_bin = told.per_bin or bool(per_hertz and not told.density_unit)
    if per_bin and "hz" in fold(stated):
        raise InputError(f"{column.place}: the file's unit {stated} contradicts --units; fix one")
    if told.bandwidth and not (per_bin or told.may_spare_bandwidth):
        raise InputError(
            f"{column.place}: --bandwidth is for levels in each bin, in a unit such as Vrms or "
            "dBV, and nothing says that these are; leave it out, or state that unit with --units"
        )
    # A plain V or nV is often a density's unit cut short, but Vrms or dBV seldom is.
    if per_hertz and not per_bin and re.search("rms|pk|peak|db|2", fold(stated)):
        flags += (flag("per_bin_as_density", f"the file says {stated}"),)
    levels = _density(_in_unit(column, per_hertz or stated), told)
    if not per_bin:
        return levels._replace(flags=levels.flags + flags)
    bandwidth, flags = _bandwidth(column, stated, told.bandwidth)
    return Levels(levels.density / bandwidth, levels.base, flags)


def _density(column: Column, told: Told) -> Levels:
    values, unit = column.read(DENSITIES, told.units)
    if unit:
        return Levels(values, unit.base)
    # LTspice names its results so, and always gives amplitudes.
    if column.heading.text.lower() == "v(onoise)":
        return Levels(values**2, "V^2/Hz")
    if column.heading.text.lower() == "v(inoise)":
        return Levels(values**2, "V^2/Hz", (flag("assumed_unit", "V/rtHz, as in LTspice"),))
    base, limit = _ONLY_POWER.get(column.heading.name, ("", 0.0))
    if np.mean(np.abs(values) < limit) > 0.5:
        return Levels(values, base, (flag("assumed_unit", f"{base}, from the name and the size"),))
    raise InputError(
        f"{column.place}: nothing says whether this is a power or an amplitude density; "
        "state it with --units, such as A^2/Hz, V^2/Hz or V/rtHz"
    )


def _relative(column: Column, stated: str, told: Told) -> Levels:
    heading = _bare(column.heading.text)
    match = _BY_CURRENT_ALONE.fullmatch(heading)
    plain = match or not _NORMALISED.search(fold(column.heading.text))
    decibel = bool(match and (match["db"] or _bare(stated) in ("db", "db/hz")))
    if not plain or told.density_unit or not (decibel or not stated or _is_relative(stated)):
        raise InputError(
            f"{column.place}: of normalised densities only Sid/Id^2 in 1/Hz is read, and the "
            "heading, the unit or --units says otherwise; give that, or Sid or Svg itself"
        )
    values, _ = _in_unit(column, "dBA/Hz" if decibel else "A^2/Hz").read(DENSITIES)
    return Levels(values, RELATIVE)


def _stated_unit(column: Column) -> str:
    """The one unit that the heading, the header and a Unit column agree on."""
    own = column.heading.unit_text
    others = stated_units(column.table)
    if own and sum(heading.role == "density" for heading in column.table.headings) > 1:
        # Each density has its own unit, and a line above cannot be meant for all.
        others = []
    # Beside a unit that is settled, words such as "SI" or "linear" add nothing.
    texts = [own] * bool(own) + [text for text in others if not own or _meaning(text)]
    texts = [text for text in texts if fold(text) not in ("si", "linear")]
    fullest = max(texts, key=lambda text: ("hz" in fold(text), len(_bare(text))), default="")
    peak = states_peak(column.table) or any(map(_is_peak, texts))
    # "dB" or "V" in a heading is part of "dBV/rtHz" or "V/rtHz" above it.
    agree = (_meaning(t) == _meaning(fullest) or (t == own and _is_part(t, fullest)) for t in texts)
    if not all(agree) or (peak and any("rms" in fold(text) for text in texts)):
        said = " and ".join([*texts[:4], *["peak"] * states_peak(column.table)])
        raise InputError(f"{column.place}: the file states the units {said}; keep the right one")
    if not peak or _is_peak(fullest):
        return fullest
    if not fullest:
        raise InputError(
            f"{column.place}: the header says peak, but gives no unit; put one such as Vpk/rtHz "
            "in the heading"
        )
    return re.sub(r"(?i)(volts?|amps?|v|a)", r"\1pk", fullest, count=1)


def _meaning(text: str) -> Unit | None:
    """The unit, leaving aside whether it is for each bin, and whether it is a peak."""
    text = re.sub("(?i)peak|pk", "", text)
    return parse_unit(_in_one_hertz(text) or text)


def _is_part(text: str, whole: str) -> bool:
    return _bare(text) == "db" and _bare(whole).startswith("db")


def _is_peak(text: str) -> bool:
    return bool(re.search("pk|peak", fold(text)))


def _is_relative(text: str) -> bool:
    return bool(re.fullmatch(_PER_HERTZ, _bare(text)))


def _bare(text: str) -> str:
    return re.sub(r"[\s_,(){}\[\]^$]|\*\*", "", fold(text))


def _in_one_hertz(text: str) -> str | None:
    """The unit of the density, if this is the unit of a level in one bin, as Vrms or dBV is."""
    for density in (f"{text}/rtHz", f"{text}/Hz"):
        if text and (unit := parse_unit(density)) and unit.base in DENSITIES:
            return density
    return None


def _in_unit(column: Column, text: str) -> Column:
    headings = list(column.table.headings)
    headings[column.index] = replace(column.heading, unit_text=text)
    return replace(column, table=replace(column.table, headings=tuple(headings)))


def _bandwidth(column: Column, unit: str, given: float | None) -> tuple[float, Flags]:
    stated = stated_noise_bandwidth(column.table)
    if given and stated and abs(given / stated - 1) > 0.01:
        raise InputError(
            f"{column.place}: the header's noise bandwidth of {stated:g} Hz contradicts "
            f"--bandwidth {given:g}; fix one"
        )
    if given:
        return given, ()
    if stated:
        return stated, (flag("bandwidth_from_header", f"{stated:g} Hz"),)
    if resolution := stated_resolution_bandwidth(column.table):
        return resolution, (flag("resolution_bandwidth", f"{resolution:g} Hz"),)
    raise InputError(
        f"{column.place}: levels in {unit.strip('()[]') or 'that unit'} are for each bin, and a "
        "density needs the bin's noise bandwidth; give it with --bandwidth HZ (the bins' spacing "
        "times 1.5 for a Hann window, or about 3.8 for a flat top)"
    )
