"""Dates and clock times in text become seconds."""

import re
from contextlib import suppress
from datetime import date

_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
STAMP = re.compile(
    rf"(?<![\d:.])(?:(?P<date>{_DATE})(?:[T_]| +))?"
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d):(?P<second>[0-5]\d)"
    # A comma is a decimal mark only where something else separates the cells.
    r"(?P<fraction>\.\d+|:\d{3}|,\d+(?=[;\t\"]| +[-+]?\d))?"
    r"(?: ?(?P<half>[AaPp])[Mm]\b)?(?:Z|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)(?![\d.]))?"
)
# What a stamp becomes. It has no decimal mark, so as to suit either.
CONVERTED = re.compile(r"-?\d+e-6")
_DOTTED_DATE = re.compile(r"(?<![\d.])(\d\d?|\d{4})\.(\d\d?)\.(\d{1,4})(?![\d.])")
_DAY = 86_400


class Clock:
    """Takes a file's stamps in order, and counts from the midnight before the first."""

    def __init__(self) -> None:
        self._date, self._day, self._last = "", 0, 0.0

    def convert(self, text: str) -> str:
        # A date in a column of its own must not pass for a number.
        return _DOTTED_DATE.sub(r"\1/\2/\3", STAMP.sub(self._converted, text))

    def seconds(self, stamp: re.Match[str]) -> float:
        hour = int(stamp["hour"])
        if stamp["half"]:
            hour = hour % 12 + 12 * (stamp["half"] in "Pp")
        time = 3600.0 * hour + 60 * int(stamp["minute"]) + int(stamp["second"])
        time += float(f"0.{(stamp['fraction'] or '')[1:]}")
        if not stamp["date"]:
            self._day += time < self._last - _DAY / 2
        elif stamp["date"] != self._date:
            self._day += _days_between(self._date, stamp["date"]) if self._date else 0
            self._date = stamp["date"]
        self._last = time
        if zone := stamp["zone"]:
            time -= 3600 * int(zone) + 60 * int(zone[0] + stamp["zone_minutes"])
        return self._day * _DAY + time

    def _converted(self, stamp: re.Match[str]) -> str:
        return f"{round(self.seconds(stamp) * 1e6)}e-6"


def _days_between(earlier: str, later: str) -> int:
    """Only the distance matters, so of day-first and month-first the nearer reading serves."""
    one, other = ([int(part) for part in re.split("[-/.]", text)] for text in (earlier, later))
    distances = []
    for order in [(0, 1, 2)] if one[0] > 31 else [(2, 1, 0), (2, 0, 1), (0, 1, 2)]:
        with suppress(ValueError):
            first, second = (date(*(parts[at] for at in order)) for parts in (one, other))
            distances.append((second - first).days)
    return min(distances, key=abs, default=0)
