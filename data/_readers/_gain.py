"""Tables against frequency become a gain table."""

import os
import re
from numbers import Real
from pathlib import Path

import numpy as np

from .._records._flags import flag
from .._records._measurements import GainTable
from .._records._values import Flags, InputError
from ._columns import Choices, Column
from ._formats import read_tables
from ._gain_text import parse_gain
from ._numbers import numeral
from ._pairs import find_pairs, frequencies, rising
from ._selection import parse_selection, require_one_part
from ._text import FilePath
from ._units import GAINS, Unit


def read_gain(path: FilePath) -> GainTable:
    """For a run, which should not start on a doubtful table: one with any flag is refused."""
    table, gaps = _gain_and_gaps(path)
    if gaps:
        raise InputError(f"{path}: a run needs a gain table with no gap, and this has {gaps[0]}")
    return table


def read_gain_with_flags(
    gain: FilePath | float, columns: Choices | None = None
) -> tuple[GainTable, Flags]:
    """A number, a text such as "1uA/V", or the file of a table, whose `columns` may be chosen.

    A table is in V/V unless its heading says dB, V/A or ohms.
    """
    text = str(gain)
    # Unlike Path.is_file, isfile takes a name that the system refuses as no file.
    if isinstance(gain, Real) or not os.path.isfile(parse_selection(text)[0]):  # noqa: PTH113
        if flat := parse_gain(text):
            return flat, ()
        if isinstance(gain, Real) or numeral(text):
            raise InputError(
                f"the gain {text} is neither a file nor a gain such as 1000, 60dB, 1e6V/A or 1uA/V"
            )
    table, gaps = _gain_and_gaps(text, columns)
    return table, tuple(flag("gain_rows", f"{Path(text).name} has {gap}") for gap in gaps)


def _gain_pairs(path: FilePath, columns: Choices | None) -> list[tuple[Column, Column]]:
    """The spectrum's choices apply where the file's own headings do not settle its columns."""
    tables = read_tables(path)
    chosen = {role.strip().lower(): name for role, name in (columns or {}).items()}
    own = {"gain": chosen["gain"]} if "gain" in chosen else {}
    try:
        return find_pairs(tables, "gain", own)
    except InputError:
        shared = {"frequency": chosen.get("frequency"), "gain": chosen.get("density")}
        if not any(shared.values()):
            raise
    return find_pairs(tables, "gain", {role: name for role, name in shared.items() if name} | own)


def _gain_and_gaps(path: FilePath, columns: Choices | None = None) -> tuple[GainTable, Flags]:
    pairs = _gain_pairs(path, columns)
    gains, units = zip(*(column.read(GAINS) for _, column in pairs), strict=True)
    frequency, gain, gaps = rising(str(path), frequencies(pairs, ()), gains)
    column = pairs[0][1]
    require_one_part([each.table for each, _ in pairs])
    gaps = tuple(dict.fromkeys(sum((each.table.flags for each, _ in pairs), gaps)))
    said = " ".join([column.heading.text, *column.table.metadata.values()])
    if not units[0] and re.search(r"(?<![a-z])v?db|db(?![a-z])", said.lower()):
        raise InputError(f"{column.place}: the gain may be in dB; head it Gain (dB) or Gain (V/V)")
    if (gain <= 0).any():
        raise InputError(
            f"{column.place}: the gain at {frequency[gain <= 0][0]:g} Hz is not positive; "
            "give magnitudes, or write (dB) in the heading"
        )
    # Merged spans repeat a frequency, and interpolation needs one gain for each.
    frequency, group, count = np.unique(frequency, return_inverse=True, return_counts=True)
    if frequency.size < 2:
        raise InputError(f"{path}: a gain table needs two frequencies or more above 0 Hz")
    unit = "V/A" if column.heading.name == "transimpedance" else (units[0] or Unit("V/V")).base
    return GainTable(frequency, np.bincount(group, gain) / count, unit=unit), gaps
