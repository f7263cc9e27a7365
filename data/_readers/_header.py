"""What the lines above a spectrum state of how it was measured: gain, bandwidth, current, units."""

import re
from collections.abc import Iterator

from .._records._values import InputError
from ._numbers import numeral
from ._table import Table
from ._units import fold, parse_unit

UNIT_COLUMNS = ("unit", "units", "yunit", "yunits")

# Between a name and its value. A unit may stand with the name, as in "Gain (dB): 60".
_IS = r"(?:[ _]?[(\[](?P<unit>[^()\[\]]{1,12})[)\]]|[ _](?P<word>db|hz))?[\s=:,;|\"]+"
# A value runs to the end of its cell, or to the name of the next setting.
_VALUE = r"(?P<value>[x×]? ?[-+]?\.?\d(?:(?![;|\t\"]|,(?!\d)|\s+\w+\s*[=:]).)*)"
_GAIN = r"(?:gain|sensitivity|sens|transimpedance|amplification)(?:[ _](?:factor|setting|\d))?"
_NOISE_BANDWIDTH = r"enbw|nbw|nebw|noise[ _](?:equivalent[ _])?(?:bandwidth|bw)"
_RESOLUTION_BANDWIDTH = r"rbw|res(?:olution|\.)?[ _]?(?:bandwidth|bw)"
_CURRENT = r"(?:^|(?<=[#,;])) ?current|(?:drain|bias|dc)[ _]current"
# A preamplifier's range needs no name, as in "SR570 at 1 uA/V", but a slope has the same unit.
_RANGE = re.compile(
    r"(?<![\w.^*-])\d[\d.,]*(?:[eE][-+]?\d+)? ?(?:[pnuµμm]?A/V|V/[pnuµμm]?A)(?![\w^²])"
)
_SLOPE = re.compile(r"(?<![a-z])(?:g_?(?:m|ds?)|beta|k_?[pn]?)(?![a-z])|conductance")
_UNIT_LINE = re.compile(
    r"(?:^\W*|[,;] *|\b(?:y|y[ _-]?axis|vertical|amplitude|magnitude|level|data|trace|display|psd"
    r"|noise|spectrum)[ _-]?)units?(?:[ _]label)?\"?(?:\s*[=:,;|\t]|(?= \S+$))[\s,;\"]*"
    r"(?P<value>[^,;|\t\"]+?)(?=\s+(?:[xy] )?\w+\s*[=:]|\s*(?:[,;|\t\"]|$))",
    re.IGNORECASE,
)
_PEAK_LINE = re.compile(
    r"(?:amplitude|magnitude|scal(?:e|ing)|units?|values|levels?|(?:peak|pk)/rms|rms/(?:peak|pk))"
    r"(?: (?:mode|type|format))?[\s=:,;|\"]+(?:are |in )*(peak|pk|rms)[\s,;\".]*$"
)
_TWO_SIDED = re.compile(r"(?:two|double|2)[ _-]?sided(?!\W+(?:no|off|false|0)\b)")


def stated_gain(table: Table) -> str:
    """Each gain or sensitivity as written, with semicolons between. A gain of 1 is none."""
    found: list[str] = []
    for line in _lines(table):
        named = [
            # A sensitivity in volts is an input range, and one with no unit could be anything.
            f"{text} (sensitivity)" if "sens" in name and "/" not in text else text
            for name, text in _settings(line, _GAIN)
            if not re.fullmatch(r"[\d.,e+-]+ ?(?:db)?[num]?v(?:rms|pk)?(?:/div)?", fold(text))
        ]
        found += named or ([] if _SLOPE.search(fold(line)) else _RANGE.findall(line))
    unity = re.compile(r"[x×]? ?1(?:[.,]0{1,2}|\.0*)? ?(?:[x×]|v/v)?|0(?:[.,]0*)? ?db")
    return "; ".join(text for text in dict.fromkeys(found) if not unity.fullmatch(fold(text)))


def stated_noise_bandwidth(table: Table) -> float | None:
    return _one_value(table, _NOISE_BANDWIDTH, "Hz")


def stated_resolution_bandwidth(table: Table) -> float | None:
    return _one_value(table, _RESOLUTION_BANDWIDTH, "Hz")


def stated_current(table: Table) -> float | None:
    """A current that is named in words. `stated_point` reads one that is named Id."""
    return _one_value(table, _CURRENT, "A")


def stated_units(table: Table) -> list[str]:
    """The units of the levels, from lines such as "Y units: dBVrms" and from a Unit column."""
    found = [match["value"] for line in _lines(table) for match in _UNIT_LINE.finditer(line)]
    for index, heading in enumerate(table.headings):
        if heading.name in UNIT_COLUMNS:
            found += (row.cells[index] for row in table.rows)
    texts = (text for text in dict.fromkeys(found) if fold(text) not in ("", "peak", "pk", "rms"))
    return [text for text in texts if not ((unit := parse_unit(text)) and unit.base == "Hz")]


def states_peak(table: Table) -> bool:
    """Whether a line such as "Amplitude: peak" makes the levels those of a sine's peak."""
    found = (_PEAK_LINE.search(fold(line)) for line in _lines(table))
    return any(match and match[1] != "rms" for match in found)


def states_two_sides(table: Table, heading: str) -> bool:
    return any(_TWO_SIDED.search(fold(line)) for line in (*_lines(table), heading))


def _lines(table: Table) -> list[str]:
    return [*table.header] or [f"{name}: {value}" for name, value in table.metadata.items()]


def _settings(line: str, names: str) -> Iterator[tuple[str, str]]:
    """Each name in lower case, and its value with the unit wherever that was written."""
    # The unit may have a cell of its own.
    pattern = rf"(?<![a-z])(?P<name>{names}){_IS}{_VALUE}(?:[,;\t](?P<cell>[^\W\d][\w/]*)\s*$)?"
    for match in re.finditer(pattern, line, re.IGNORECASE):
        value, unit = match["value"].strip(" ."), match["unit"] or match["word"] or match["cell"]
        yield match["name"].lower(), f"{value} {unit}" if unit and value[-1].isdigit() else value


def _one_value(table: Table, names: str, base: str) -> float | None:
    texts = [text for line in _lines(table) for _, text in _settings(line, names)]
    values = {_in_si(text, base) for text in texts} - {None}
    if len(values) > 1:
        raise InputError(f"{table.source}: the header states both {' and '.join(texts)}; keep one")
    return values.pop() if values else None


def _in_si(text: str, base: str) -> float | None:
    number = numeral(text)
    unit = parse_unit(number.suffix or base) if number else None
    if not (number and unit and unit.base == base):
        return None
    try:
        value = abs(number.value("" if "," in number.digits else ".")) * unit.scale
    except ValueError:
        return None
    return value if 0 < value < float("inf") else None
