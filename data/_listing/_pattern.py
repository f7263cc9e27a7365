"""A pattern for file names, and every way in which a name fits it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from .._readers._manifest_row import NAMES, NUMBERS, cell_value, column_named
from .._records._values import InputError
from ._name_numbers import WHOLE_NUMBERS, numbers_at

_PIECES = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|\*\*/|\*+|\?)")
# Two readings prove a name ambiguous, and the rest would only cost time.
_MOST_READINGS = 8


class _Piece(NamedTuple):
    kind: Literal["text", "field", "wildcard"]
    text: str


@dataclass(frozen=True)
class Reading:
    values: dict[str, Any]
    # How many characters went to wildcards and names, which take anything.
    loose: int = 0


class Pattern:
    """`{column}` is a field, `*` any text in one name, `?` one character and `**/` any folders."""

    def __init__(self, text: str) -> None:
        self.text = text
        written = text.replace("\\", "/").removeprefix("./")
        self._pieces = [self._piece(each) for each in _PIECES.split(written) if each]
        self.fields = {piece.text for piece in self._pieces if piece.kind == "field"}

    def _piece(self, text: str) -> _Piece:
        place = f"--pattern {self.text!r}"
        if text in ("{{", "}}"):
            return _Piece("text", text[0])
        if text[0] in "*?":
            return _Piece("wildcard", text)
        if text[0] == "{" and text[-1] == "}":
            return _Piece("field", column_named(text[1:-1], place))
        if "{" in text or "}" in text:
            raise InputError(f"{place}: a brace has no partner; write a field as {{device}}")
        return _Piece("text", text)

    def readings(self, name: str, folder: Path) -> list[Reading]:
        """The distinct ways to read a name, which is relative to `folder` and has / in it."""

        @cache
        def rest(index: int, start: int) -> list[Reading]:
            if index == len(self._pieces):
                return [Reading({})] if start == len(name) else []
            found: list[Reading] = []
            for end, own in self._steps(index, name, start, folder):
                for later in rest(index + 1, end):
                    values = own.values | later.values
                    # A field that comes twice must say the same both times.
                    agrees = own.values.items() <= values.items()
                    if agrees and all(values != each.values for each in found):
                        found.append(Reading(values, own.loose + later.loose))
            return found if repeats else found[:_MOST_READINGS]

        repeats = len(self.fields) < sum(piece.kind == "field" for piece in self._pieces)
        return rest(0, 0)

    def _steps(
        self, index: int, name: str, start: int, folder: Path
    ) -> Iterator[tuple[int, Reading]]:
        """Where a piece that begins at `start` may end, and what it then says."""
        kind, text = self._pieces[index]
        if kind == "text":
            if name[start : start + len(text)].lower() == text.lower():
                yield start + len(text), Reading({})
        elif kind == "wildcard":
            for end in _wildcard_ends(text, name, start):
                yield end, Reading({}, end - start)
        elif text in NUMBERS or text in WHOLE_NUMBERS:
            before_field = any(each.kind == "field" for each in self._pieces[index + 1 : index + 2])
            for number in numbers_at(name, start, text):
                yield number.end, Reading({text: number.value})
                # The unit holds even if the pattern spells it out, as in {drain_voltage_v}mV.
                value = number.bare_value if before_field else number.value
                if value is not None:
                    yield number.digits_end, Reading({text: value})
        else:
            for end in _wildcard_ends("*", name, start)[1:]:
                if (word := _word(text, name[start:end], folder)) is not None:
                    yield end, Reading({text: word}, end - start)


def _wildcard_ends(wildcard: str, name: str, start: int) -> list[int]:
    if wildcard == "**/":
        return [start, *(at + 1 for at in range(start, len(name)) if name[at] == "/")]
    ends = list(range(start, f"{name}/".index("/", start) + 1))
    return ends[1:2] if wildcard == "?" else ends


def _word(column: str, text: str, folder: Path) -> Any:
    if column in NAMES:
        return text.strip() or None
    try:
        return cell_value(column, text, ".", folder)
    except ValueError:
        return None
