"""The checks of a user's arrays, and their units."""

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fetnoise.data import (
    Array,
    GainTable,
    InputError,
    ManifestRow,
    Quantity,
    Spectrum,
    Unit,
    parse_unit,
)
from ..._common import finite_columns
from ..._single._calibration import against_frequency

FEWEST_READINGS = 3


def given_units(text: str | None, bases: Collection[str]) -> dict[str, Unit]:
    """By the SI unit that each leads to."""
    units = {}
    for unit in map(parse_unit, text.split(",") if text else ()):
        if unit is None or unit.base not in bases or unit.base in units:
            raise InputError(f"units {text!r} must be of the kind of {' or '.join(bases)}")
        units[unit.base] = unit
    return units


def too_few(name: str) -> str:
    return f"{name} needs {FEWEST_READINGS} different values or more"


def copies(**columns: ArrayLike) -> list[Array]:
    """A caller may fill the same arrays again for the next measurement."""
    return [each.copy() for each in finite_columns(**columns)]


def _require_rising(name: str, frequency: Array) -> None:
    if frequency[0] < 0:
        raise InputError(f"{name} starts at {frequency[0]:g} Hz: give a one-sided density")
    if len(falls := np.flatnonzero(np.diff(frequency) <= 0)):
        before, after = frequency[falls[0] : falls[0] + 2]
        raise InputError(
            f"{name} must rise, and goes from {before:g} to {after:g} Hz: sort it, or if these "
            "are two spectra, tell them apart by their bias or by a column file"
        )


def spectrum_of(
    frequency: ArrayLike, density: ArrayLike, averages: Any, quantity: Quantity, units: str | None
) -> Spectrum:
    hertz, level = copies(frequency=frequency, density=density)
    _require_rising("frequency", hertz)
    if len(hertz) < FEWEST_READINGS:
        raise InputError(too_few("frequency"))
    for base, unit in given_units(units, ("Hz", "A^2/Hz", "V^2/Hz")).items():
        hertz, level = (unit.to_si(hertz), level) if base == "Hz" else (hertz, unit.to_si(level))
    if np.mean(level < 0) > 0.9:
        raise InputError("density is negative; if it is in decibels, give units such as dBV/Hz")
    kept, counts = hertz > 0, None
    if averages is not None:
        each = np.full(len(hertz), averages) if np.ndim(averages) == 0 else averages
        counts = finite_columns(frequency=hertz, averages=each)[1][kept]
        if counts.min() <= 0:
            raise InputError(f"averages must be above zero, not {counts.min():g}")
    return Spectrum(hertz[kept], level[kept], quantity, counts)


def checked_spectrum(spectrum: Spectrum, quantity: Quantity | None) -> Spectrum:
    hertz, level = copies(frequency=spectrum.frequency, density=spectrum.density)
    _require_rising("frequency", hertz)
    if quantity and (quantity == "sid") != (spectrum.quantity == "sid"):
        raise InputError(f"quantity {quantity} contradicts a spectrum in {spectrum.unit}")
    own = {each.name: getattr(spectrum, each.name) for each in fields(Spectrum)}
    if (counts := spectrum.averages) is not None:
        each = np.full(len(hertz), counts) if np.ndim(counts) == 0 else counts
        own["averages"] = copies(frequency=hertz, averages=each)[1]
    return replace(
        Spectrum(**own), frequency=hertz, density=level, quantity=quantity or spectrum.quantity
    )


def quantity_of(row: ManifestRow, amplified: bool) -> Quantity:
    bases = given_units(row.units, ("Hz", "A^2/Hz", "V^2/Hz")).keys() - {"Hz"}
    in_volts = "V^2/Hz" in bases or (not bases and amplified)
    if row.quantity and bases and (row.quantity != "sid") != in_volts:
        raise InputError(f"quantity {row.quantity} contradicts units {row.units}")
    return row.quantity or ("sv" if in_volts else "sid")


def checked_gain(gain: Any, frequency: ArrayLike) -> Any:
    if not isinstance(gain, GainTable):
        return against_frequency(gain, frequency)
    hertz, values = copies(frequency=gain.frequency, gain=gain.gain)
    _require_rising("the gain's frequency", hertz)
    if len(hertz) < 2 or min(hertz[0], values.min()) <= 0 or gain.unit not in ("V/V", "V/A"):
        raise InputError("gain needs magnitudes in V/V or V/A, at two frequencies above 0 Hz")
    return replace(gain, frequency=hertz, gain=values)


def floor_of(
    floor: Any, spectrum: Spectrum, frequency: Any, averages: Any, units: str | None
) -> Spectrum | None:
    if floor is None:
        return None
    try:
        if isinstance(floor, Spectrum):
            return checked_spectrum(floor, None)
        if isinstance(floor, tuple | list) and len(floor) == 2:
            frequency, floor = floor
            averages = averages if np.ndim(averages) == 0 else None
        elif isinstance(frequency, Spectrum):
            frequency, averages = spectrum.frequency, spectrum.averages
        if np.ndim(floor) == 0:
            floor = np.full(np.size(frequency), floor)
        found = spectrum_of(frequency, floor, averages, spectrum.quantity, units)
    except InputError as error:
        raise InputError(f"in floor, {error}") from None
    return replace(found, origin="the floor") if found.density.any() else None
