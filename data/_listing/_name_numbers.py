"""Numbers as file names hold them: 50mV, 0.31V, 0p35, 1V2, -1.2, m1p2, 27C."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .._readers._manifest_row import NUMBERS, cell_value

WHOLE_NUMBERS = ("die_x", "die_y")
# By the column's unit. A prefix with no unit counts only where no word goes on from it.
_UNITS = {
    "v": r"(?i:[muµμ]?v)|[muµμ](?![a-z])",
    "a": r"(?i:[fpnuµμm]?a)|[fpnuµμm](?![a-z])",
    "s": r"(?i:[pnuµμm]?s)|[pnuµμm](?![a-z])",
    "m": r"(?i:[nuµμm]m)|[nuµμ](?![a-z])",
    "k": r"mK|(?i:k|°?c|degc)(?![a-z])",
    "hz": r"(?i:[kmg]?(?:hz|sps))|[kM](?![a-z])",
    "": "(?!)",
}
_MINUS = ("-", "−", "m", "n", "neg", "minus")


@dataclass(frozen=True)
class NameNumber:
    """One reading. Its digits end at `digits_end`, and any unit after them at `end`."""

    value: float
    # The value if what follows the digits is no unit; None where that is impossible.
    bare_value: float | None
    digits_end: int
    end: int


@cache
def _grammar(column: str) -> re.Pattern[str]:
    symbol = NUMBERS[column][1] if column in NUMBERS else ""
    marks = "(?!)" if column in WHOLE_NUMBERS else "[.,pPvV]" if symbol == "v" else "[.,pP]"
    # A number neither starts nor ends among the digits of a longer one.
    return re.compile(
        r"(?P<sign>minus|neg|pos|[-+−mn]|(?<![0-9])p|(?<![0-9])(?<![0-9][.,pP])(?<!\.))"
        rf"(?P<whole>[0-9]++|(?=\.[0-9]))(?:(?P<mark>{marks})(?P<fraction>[0-9]++))?+"
        rf"(?P<exponent>[eE][-+]?[0-9]{{1,2}}(?![0-9]))?+(?P<unit>{_UNITS[symbol]})?"
    )


def numbers_at(name: str, start: int, column: str) -> Iterator[NameNumber]:
    """Each value for this column that the number at `start` may have; usually one or none."""
    match = _grammar(column).match(name, start)
    if not match or not (match["whole"] or match["fraction"]):
        return
    sign, whole, mark, fraction, exponent, unit = match.groups("")
    sign = "-" if sign in _MINUS else ""
    spellings = [f"{sign}{whole or 0}.{fraction or 0}{exponent}"]
    if column in WHOLE_NUMBERS:
        spellings = [sign + whole + exponent]
    if mark == "," and len(fraction) == 3 and whole.strip("0"):
        # The comma of 1,200 may group thousands.
        spellings.append(f"{sign}{whole}{fraction}{exponent}")
    if mark == "p" and column == "drain_current_a" and len(unit + exponent) <= 1:
        # As on a schematic, 1p2 and 1p2A may be picoamperes.
        spellings += [f"{spellings[0]}e-12"] if unit.lower() in ("", "a") else []
    for digits in spellings:
        if (value := _value(column, digits + unit)) is not None:
            yield NameNumber(value, _value(column, digits), match.end() - len(unit), match.end())


def _value(column: str, cell: str) -> float | None:
    with suppress(ValueError):
        value: float = cell_value(column, cell, ".", Path())
        return value
    return None
