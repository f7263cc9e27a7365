"""Oscilloscopes' exports that put settings beside the headings or the readings.

The settings are lifted out, which leaves a plain table with every line in its place.
"""

import re

from .._readers import count_numbers, numeral, plain_name, split_line
from ._labels import seconds

_OPENING_LINES = 40
_SIDE_CELLS = 3


def lift_settings(head: str) -> tuple[str, list[str]]:
    """The start of a file as a plain table, and the settings as lines of a name and a value."""
    *lines, rest = head.split("\n", _OPENING_LINES)
    if len(lines) < 3:
        return head, []
    separator = max("\t;,", key=lambda mark: (mark in lines[-1], mark != ","))
    rows = [list(split_line(line, separator)) for line in lines]
    settings = _start_and_increment(rows) or _after_headings(rows) or _beside_readings(rows)
    if not settings:
        return _plain_comments(lines, rest), []
    return "\n".join([*map(separator.join, rows), rest]), settings


def _start_and_increment(rows: list[list[str]]) -> list[str]:
    """Rigol: "X,CH1,Start,Increment" stands over "Sequence,Volt,-2e-3,1e-6"."""
    for headings, units, reading in zip(rows, rows[1:], rows[2:], strict=False):
        names = [plain_name(cell) for cell in headings[: len(units)]]
        if "start" not in names or "increment" not in names:
            continue
        start, step = names.index("start"), units[names.index("increment")]
        if start and not count_numbers(reading[start:]):
            del headings[start:], units[start:]
            if names[0] == "x" and not seconds(units[0]):
                headings[0], units[0] = "Index", ""
            return [f"Sample interval = {step}"]
    return []


def _after_headings(rows: list[list[str]]) -> list[str]:
    """Rigol: "CH1V,t0 = -2e-3s,tInc = 1e-6"."""
    settings = [cell for cell in rows[0] if re.match(r"(?:t0|tInc) *=", cell)]
    if settings:
        rows[0] = [re.sub(r"^(CH\d)([VA])$", r"\1 (\2)", c) for c in rows[0] if c not in settings]
    return settings


def _beside_readings(rows: list[list[str]]) -> list[str]:
    """Tektronix: three cells of settings stand before each channel's first times and readings."""
    blocks = [at for at, cell in enumerate(rows[0]) if plain_name(cell) == "recordlength"]
    if not blocks or count_numbers(rows[0][blocks[0] + _SIDE_CELLS :]) < 2:
        return []
    settings = []
    for at in blocks:
        for row in rows:
            side = row[at : at + _SIDE_CELLS]
            if side and side[0] and not numeral(side[0]):
                settings.append("\t".join(side))
            row[at : at + _SIDE_CELLS] = [""] * len(side)
    return settings


def _plain_comments(lines: list[str], rest: str) -> str:
    """A semicolon starts a comment where it does not separate the readings."""
    if ";" not in lines[-1]:
        lines = [re.sub("^;", "#", line) for line in lines]
    return "\n".join([*lines, rest])
