"""Patterns that would take some files, from the words that people put in their names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ._name_numbers import numbers_at
from ._pattern import Pattern

_KEYS = {
    "gate_voltage_v": "v_?(?:gs|gate|bg|tg|g)",
    "drain_voltage_v": "v_?(?:ds|drain|d)",
    "body_voltage_v": "v_?(?:bs|body|sub|b)",
    "drain_current_a": "i_?ds?|",
    "oxide_thickness_nm": "tox",
    "temperature_k": "temp|t|",
    "width_um": "w",
    "length_um": "lg?",
}
# Without a unit, T25 may be in °C, and Id3 the third of something.
_NEEDS_UNIT = {"temperature_k": "[KC]$", "drain_current_a": "[fpnuµμm]A?$|[eE]-"}
_WORD_START = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?<=[0-9]V)|(?<=[0-9]mV))"
_OF_THE_MEASUREMENT = re.compile(
    r"(?i)(?<![a-z])(?:ids?[-_]?vgs?|iv|transfer|sweeps?|noise|psd|spectr(?:um|a)|sid|lfn|fft"
    r"|traces?|rt[ns]|data|raw|\d[\d.p]*m?v)(?![a-z0-9])"
)
_FLOOR = re.compile(
    r"(?i)background|floor|baseline|no[-_ ]?(?:dut|device)"
    r"|(?<![a-z])(?:bkg|bg|open|blank)(?![a-z0-9])"
)
_SEPARATORS = "_-., ="


class _Span(NamedTuple):
    start: int
    end: int
    # What stands for this text in the pattern.
    written: str


def looks_like_a_floor(name: str) -> bool:
    biases = ("{gate_voltage_v}", "{drain_current_a}")
    return bool(_FLOOR.search(name)) and not any(map(_pattern_for(name).__contains__, biases))


def propose_patterns(names: Iterable[str], folder: Path) -> dict[str, list[str]]:
    """Each pattern with the names that it reads, each in one way only."""
    exact = defaultdict(list)
    for name in names:
        exact[_pattern_for(name)].append(name)
    # Patterns that differ only in a date or a count become one.
    alike = defaultdict(list)
    for text in exact:
        alike[re.sub(r"(?<![\d.])\d(?:[\d.p-]*\d)?", "*", text)].append(text)
    proposed = {}
    for loose, texts in alike.items():
        own = [name for text in texts for name in exact[text]]
        if len(texts) > 1 and _read_once(loose, own, folder) == own:
            proposed[loose] = own
        else:
            proposed |= {text: _read_once(text, exact[text], folder) for text in texts}
    return {text: own for text, own in proposed.items() if own}


def _read_once(text: str, names: list[str], folder: Path) -> list[str]:
    pattern = Pattern(text)
    return [name for name in names if len(pattern.readings(name, folder)) == 1]


def _pattern_for(name: str) -> str:
    suffix = re.search(r"\.[A-Za-z]\w*$|$", name)
    assert suffix
    stem = name[: suffix.start()]
    spans = _bias_spans(stem)
    for match in re.finditer(r"(?i)(?<![^/])(lot|wafer)[^/]*(?=/)", stem):
        _add(spans, _Span(*match.span(), f"{{{match[1].lower()}}}"))
    for match in _OF_THE_MEASUREMENT.finditer(stem):
        _add(spans, _Span(*match.span(), match[0]))
    if free := list(_free_text(stem, spans)):
        # The device leads the file's name; or else it is the nearest folder that has a name.
        leading = [each for each in free if each[0] == stem.rfind("/") + 1]
        folders = [each for each in free if each[1] <= stem.rfind("/")]
        spans.append(_Span(*(leading or folders[::-1] or free)[0], "{device}"))
    written, done = "", 0
    for span in sorted(spans):
        written += _escaped(name[done : span.start]) + span.written
        done = span.end
    return written + _escaped(name[done:])


def _bias_spans(stem: str) -> list[_Span]:
    spans: list[_Span] = []
    for column, key in _KEYS.items():
        for match in re.finditer(rf"{_WORD_START}(?i:{key})[=_ ]?", stem):
            number = next(numbers_at(stem, match.end(), column), None)
            if not number or not re.search(
                _NEEDS_UNIT.get(column, ""), stem[match.end() : number.end]
            ):
                continue
            if not match[0] and stem[match.start() - 1 : match.start()] not in _SEPARATORS + "/":
                continue
            # In Vg0.3Vd0.05, the V belongs to the next word.
            runs_on = stem[number.end : number.end + 1].isalpha() and re.match(
                "(?i)v[gdb]", stem[number.end - 1 :]
            )
            end = number.end - bool(runs_on)
            _add(spans, _Span(match.start(), end, f"{match[0]}{{{column}}}"))
    sizes = [span for span in spans if span.written.endswith("_um}")]
    # W7 with no length beside it is as likely a wafer.
    return [span for span in spans if len(sizes) > 1 or span not in sizes]


def _add(spans: list[_Span], new: _Span) -> None:
    if all(new.end <= span.start or span.end <= new.start for span in spans):
        spans.append(new)


def _free_text(stem: str, spans: list[_Span]) -> Iterator[tuple[int, int]]:
    masked = list(stem)
    for span in spans:
        masked[span.start : span.end] = "/" * (span.end - span.start)
    edge = f"[^/{re.escape(_SEPARATORS)}]"
    for match in re.finditer(f"{edge}(?:[^/]*{edge})?", "".join(masked)):
        yield match.span()


def _escaped(text: str) -> str:
    return re.sub(r"[*\\]", "?", text).replace("{", "{{").replace("}", "}}")
