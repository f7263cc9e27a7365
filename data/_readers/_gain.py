"""Tables against frequency become a gain table."""

import re
from pathlib import Path

import numpy as np

from .._records._flags import flag
from .._records._measurements import GainTable
from .._records._values import Flags, InputError
from ._formats import read_tables
from ._pairs import find_pairs, frequencies, rising
from ._selection import require_one_part
from ._text import FilePath
from ._units import GAINS, Unit


def read_gain(path: FilePath) -> GainTable:
    """For a run, which should not start on a doubtful table: one with any flag is refused."""
    table, gaps = _gain_and_gaps(path)
    if gaps:
        raise InputError(f"{path}: a run needs a gain table with no gap, and this has {gaps[0]}")
    return table


def read_gain_with_flags(path: FilePath) -> tuple[GainTable, Flags]:
    """A gain's magnitude against frequency: V/V unless the heading says dB, V/A or ohms."""
    table, gaps = _gain_and_gaps(path)
    return table, tuple(flag("gain_rows", f"{Path(path).name} has {gap}") for gap in gaps)


def _gain_and_gaps(path: FilePath) -> tuple[GainTable, Flags]:
    pairs = find_pairs(read_tables(path), "gain", None)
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
