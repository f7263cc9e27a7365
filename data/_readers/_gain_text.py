"""A gain that is written as one number: 1000, x100, 60 dB, 1e6 V/A, 1 MΩ or 1 uA/V."""

import re
from functools import lru_cache

import numpy as np

from .._records._measurements import GainTable
from ._numbers import numeral
from ._units import GAINS, PREFIXES, Unit, fold, parse_unit

# No amplifier lies outside these, and the square of the gain must stay a number.
_LEAST, _MOST = 1e-15, 1e18


@lru_cache(maxsize=64)
def parse_gain(text: str) -> GainTable | None:
    """A table of one row, which holds at all frequencies. None if the text is no such gain."""
    plain = re.sub(r"^[xX×] ?| ?[xX×]$", "", text.strip())
    plain = re.sub(r" ?[xX×*] ?10\^", "e", plain)
    number = numeral(re.sub(r"^10\^", "1e", plain))
    if number is None or number.status:
        return None
    try:
        value = np.array([number.value("" if "," in number.digits else ".")])
    except ValueError:
        return None
    unit = parse_unit(number.suffix) if number.suffix else Unit("V/V")
    if sensitivity := re.fullmatch("([pnum]?)a/v", fold(number.suffix)):
        with np.errstate(all="ignore"):
            gain, base = 1 / (value * PREFIXES[sensitivity[1]]), "V/A"
    elif unit and unit.base in GAINS:
        gain, base = unit.to_si(value), unit.base
    else:
        return None
    # An inverting amplifier's sign does not show in a power density.
    return GainTable(np.zeros(1), abs(gain), unit=base) if _LEAST < abs(gain[0]) < _MOST else None
