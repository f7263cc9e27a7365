"""The points that a user chooses to measure again: by row, by device or by flag."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache

from fetnoise.data import InputError, flag_code, flag_kinds, plain_blanks
from .._analysis._extract import load
from ._holdings import Holdings

Redo = int | str | Iterable[int | str]

_log = logging.getLogger("fetnoise")
_ROWS = re.compile(r"[0-9]{1,9}(-[0-9]{1,9})?(, *[0-9]{1,9}(-[0-9]{1,9})?)*")


@dataclass(frozen=True)
class Chosen:
    """Rows of the store's points, those of them that were given by number, and rows of devices."""

    points: set[int] = field(default_factory=set)
    numbered: set[int] = field(default_factory=set)
    devices: set[int] = field(default_factory=set)


def redo_words(redo: Redo) -> tuple[str, ...]:
    """As at the command line. A number is a row, whatever the devices are called."""
    choices = redo if isinstance(redo, Iterable) and not isinstance(redo, str) else [redo]
    return tuple(each if isinstance(each, str) else f"row:{each}" for each in choices)


def choose(held: Holdings, words: Iterable[str]) -> Chosen:
    chosen = Chosen()
    results = cache(lambda: load(str(held.path))._analysis.points)
    for word in words:
        kind, value = _meaning(held, word)
        if kind == "row":
            chosen.numbered.update(_rows(held, value))
        elif kind == "device":
            chosen.devices.update(_devices_named(held, value))
        else:
            flagged = [each.point_row for each in results() if value in map(flag_code, each.flags)]
            if not flagged:
                _log.warning("No point of %s has the flag %s.", held.path, value)
            chosen.points.update(flagged)
    chosen.points.update(chosen.numbered, *map(held.rows_in_force, chosen.devices))
    return chosen


def _meaning(held: Holdings, word: str) -> tuple[str, str]:
    tests: dict[str, Callable[[str], object]] = {
        "row": _ROWS.fullmatch,
        "device": lambda name: _devices_named(held, name),
        "flag": lambda code: code in flag_kinds(),
    }
    kind, _, value = word.partition(":")
    if kind in tests and tests[kind](value):
        return kind, value
    kinds = [kind for kind, test in tests.items() if test(word)]
    if not kinds:
        raise InputError(
            f"--redo {word!r} is no row, no device of {held.path} and no flag's code: "
            "`show` prints all three"
        )
    if kinds[1:]:
        either = " or ".join(f"{kind}:{word}" for kind in kinds)
        raise InputError(f"--redo {word!r} has two meanings: write {either}")
    return kinds[0], word


def _devices_named(held: Holdings, name: str) -> list[int]:
    names = (plain_blanks(device.name) for device in held.devices)
    return [row for row, each in enumerate(names) if each == plain_blanks(name)]


def _rows(held: Holdings, text: str) -> Iterable[int]:
    for span in text.split(","):
        ends = [int(end) for end in span.split("-")]
        if max(ends) >= len(held.points):
            raise InputError(f"{held.path} has no row {max(ends)}: `show` prints each point's row")
        for row in range(min(ends), max(ends) + 1):
            point = held.points[row]
            if point.device is None:
                raise InputError(f"row {row} is a self-test, which each run repeats: leave it out")
            if point.replaced_by is not None:
                raise InputError(
                    f"row {row} was replaced by row {point.replaced_by}: name that one"
                )
            yield row
