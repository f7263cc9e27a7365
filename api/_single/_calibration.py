"""A gain and a floor, in any of the forms that users give them, become a calibration."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fetnoise import extraction
from fetnoise.data import (
    Calibration,
    Flags,
    GainTable,
    InputError,
    Spectrum,
    read_gain_with_flags,
)
from .._common import FilePath, finite_columns

# A number, a text such as "1uA/V", a file, (frequency, gain) or (frequency, gain, unit).
Gain = float | FilePath | GainTable | tuple[Any, ...] | ArrayLike


def outside_calibration(
    spectrum: Spectrum,
    gain: Gain | None,
    floor: Spectrum | None,
    columns: Mapping[str, str | int] | None = None,
) -> Calibration:
    """A gain in the spectrum's header needs no place here: it stays with the spectrum."""
    table, flags = _gain_table(gain, columns)
    if floor:
        flags += tuple(
            flag.replace(": ", f": in the floor, {floor.origin}, ", 1) for flag in floor.flags
        )
    calibration = Calibration(gain=table, floor=floor, flags=flags)
    name = str(gain) if isinstance(gain, str | PathLike | int | float) else "the gain"
    extraction.require_same_chain(spectrum, calibration, name)
    return calibration


def against_frequency(values: Any, frequency: ArrayLike) -> Any:
    """One row of values is taken to run over the spectrum's own frequencies."""
    is_row = hasattr(values, "__len__") and not isinstance(values, str) and len(values) > 0
    return (frequency, values) if is_row and np.ndim(next(iter(values))) == 0 else values


def _gain_table(
    gain: Any, columns: Mapping[str, str | int] | None
) -> tuple[GainTable | None, Flags]:
    if gain is None or isinstance(gain, GainTable):
        return gain, ()
    if isinstance(gain, str | PathLike) or not hasattr(gain, "__len__"):
        return (None, ()) if gain == "" else read_gain_with_flags(gain, columns)
    unit = gain[2] if len(gain) == 3 else "V/V"
    if len(gain) not in (2, 3) or str(unit) not in ("V/V", "V/A"):
        raise InputError('give a gain table as (frequency, gain), or (frequency, gain, "V/A")')
    hertz, values = finite_columns(frequency=gain[0], gain=gain[1])
    frequency, first = np.unique(hertz[hertz > 0], return_index=True)
    values = values[hertz > 0][first]
    if len(frequency) < 2 or values.min() <= 0:
        raise InputError("a gain table needs magnitudes above zero at two frequencies or more")
    return GainTable(frequency, values, unit=unit), ()
