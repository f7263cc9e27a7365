"""Tables against frequency become a gain table."""

import re
from pathlib import Path

import numpy as np

from .._records._measurements import GainTable
from .._records._values import Flags, InputError
from ._formats import read_tables
from ._pairs import find_pairs, frequencies, rising
from ._selection import require_one_part
from ._text import FilePath
from ._units import GAINS, Unit


def read_gain(path: FilePath) -> GainTable:
    """For a run, which should not start on a doubtful table: one with any flag is refused."""
    table, flags = read_gain_with_flags(path)
    if flags:
        raise InputError(f"{path}: {flags[0].partition(f'{Path(path).name}, ')[2]}")
    return table


def read_gain_with_flags(path: FilePath) -> tuple[GainTable, Flags]:
    """A gain's magnitude against frequency: V/V unless the heading says dB, V/A or ohms."""
    pairs = find_pairs(read_tables(path), "gain", None)
    gains, units = zip(*(column.read(GAINS) for _, column in pairs), strict=True)
    frequency, gain, gaps = rising(str(path), frequencies(pairs, ()), gains)
    column = pairs[0][1]
    require_one_part([each.table for each, _ in pairs])
    flags = tuple(
        f"gain_rows: in {Path(path).name}, {re.split('[:;] ', gap)[1]}; a gap in a gain table is "
        "bridged by interpolation, so complete such lines, or remove them if the gain is smooth"
        for gap in dict.fromkeys(gaps + sum((each.table.flags for each, _ in pairs), ()))
    )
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
    return GainTable(frequency, np.bincount(group, gain) / count, unit=unit), flags
