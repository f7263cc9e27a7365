"""What the lines above a text trace state of its units and its rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .._readers import plain_name
from ._labels import rate_settings, seconds, stated_rate

_SETTING = re.compile(
    r"([^\W\d][\w ]{0,30}?(?: ?[(\[]\w{1,4}[)\]])?)\"?\s*[=:,;\t][\s,]*\"?(?:CH\d: ?)?"
    r"([\d.](?:[\d.]|,\d)*(?:e[-+]?\d+)?)(?:[ ,;\t\"]*([^\W\d][\w/]*)(?![\w ]*[=:]))?",
    re.IGNORECASE,
)
_UNITS = re.compile(
    r"(?:^|(?<=[,;\t]))[\W_]*(?:(?P<time>horizontal|x|time)|vertical|y|signal|data|value|amplitude)?"
    r"[ _-]*(?:axis[ _-]*)?units?(?:[ _]label)?\"? *[=:,;\t]",
    re.IGNORECASE,
)
_CHANNEL_UNIT = re.compile(r"(\w+) *: *([^\s,;\"]+)")


@dataclass(frozen=True)
class Header:
    rate: float | None
    # Settings of the rate that give no single one.
    doubtful_rate: str
    time_unit: str
    # One for each channel, in order, or one for all; each with its channel's name, if it has one.
    signal_units: tuple[tuple[str, str], ...]

    def signal_unit(self, heading: str, place: int, signals: int) -> str:
        """For the signal at `place` among `signals`. A list that fits none is given whole."""
        named = [unit for name, unit in self.signal_units if name and name in plain_name(heading)]
        units = [unit for _, unit in self.signal_units]
        if named or len(units) == signals:
            return named[0] if named else units[place]
        return ", ".join(dict.fromkeys(units))


def read_header(lines: Sequence[str]) -> Header:
    time_units: list[tuple[str, str]] = []
    signal_units: list[tuple[str, str]] = []
    for line in lines:
        found = list(_UNITS.finditer(line))
        # Only a line that starts with the word is a statement; among headings it names a column.
        if not found or (found[0].start() and not re.search("[=:]", found[0][0])):
            continue
        for match, end in zip(found, [*(m.start() for m in found[1:]), len(line)], strict=True):
            (time_units if match["time"] else signal_units).extend(_units(line[match.end() : end]))
    # A plain "Units" line lists those of all columns.
    time_units += [each for each in signal_units if seconds(each[1])]
    signal_units = [each for each in signal_units if each not in time_units]
    time_unit = time_units[0][1] if time_units else ""
    settings = {name: size + unit for line in lines for name, size, unit in _SETTING.findall(line)}
    rate = stated_rate(settings, time_unit if seconds(time_unit) else "s")
    doubtful = "" if rate else rate_settings(settings)
    return Header(rate, doubtful, time_unit, tuple(signal_units))


def _units(text: str) -> list[tuple[str, str]]:
    named = _CHANNEL_UNIT.findall(text)
    if named and re.match(r"\W*(?:ch|c)\d", text, re.IGNORECASE):
        return [(plain_name(name), unit) for name, unit in named]
    cells = (cell.strip(' "') for cell in re.split("[,;\t]", text))
    words = (cell for cell in cells if re.search(r"[^\W\d]", cell))
    return [("", word) for word in words if not re.search("[=:]", word)]
