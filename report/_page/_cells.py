"""A table of the page, and the text of its cells."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fetnoise.data import Analysis, Estimate, number_text
from .._figures._style import quantity_text

_MISSING = "–"
NF = "Nf (V²·µm²)"
TOTAL = "Total Nf (V²·µm²)"
# These hold words, which may wrap; a number never does.
_WORDS = {
    "Device",
    "Devices",
    "Condition",
    "Flags",
    "Verdict",
    "95 % interval",
    "File",
    "Setting",
    "Value",
}


@dataclass(frozen=True)
class PageTable:
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""

    @property
    def worded(self) -> list[bool]:
        return [heading in _WORDS for heading in self.headings]


def _text(value: Any) -> str:
    if isinstance(value, Estimate):
        return number_text(value.value, value.sigma)
    if value is None or value == "":
        return _MISSING
    return number_text(value) if isinstance(value, float) else str(value)


def table(title: str, rows: Iterable[dict[str, Any]], note: str = "", keep: int = 1) -> PageTable:
    """A column with nothing in it is left out, unless it is among the first `keep`."""
    cells = [{heading: _text(value) for heading, value in row.items()} for row in rows]
    headings = [
        heading
        for place, heading in enumerate(cells[0] if cells else ())
        if place < keep or any(row[heading] != _MISSING for row in cells)
    ]
    # A heading's text after `#` only tells it from its namesakes.
    shown = [heading.partition("#")[0] for heading in headings]
    return PageTable(title, shown, [[row[heading] for heading in headings] for row in cells], note)


def percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:.1f} %"


def level(value: Estimate | None, limit: float | None) -> Estimate | str | None:
    return value or (f"< {limit:.2g}" if limit else None)


def reference(analysis: Analysis) -> str:
    return quantity_text(analysis.settings.reference_hz, "Hz")
