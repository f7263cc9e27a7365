"""What a table's header states of the bias and the device. What is unclear counts as unstated."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from .._records._values import Array, Polarity
from ._headings import Heading, parse_heading, plain_name
from ._numbers import numeral
from ._table import Table
from ._units import PREFIXES, fold, parse_unit

# The metadata's name for the limits of the drain current, in amperes, with semicolons between.
COMPLIANCE = "drain compliance"

_ZERO_CELSIUS = 273.15
# A size with no unit is in metres if no transistor is that small in µm.
_LARGEST_BARE_METRES = 5e-3


class DeviceFacts(NamedTuple):
    polarity: Polarity | None
    width_um: float | None
    length_um: float | None
    temperature_k: float | None


def parse_polarity(text: str) -> Polarity | None:
    match = re.fullmatch(r"([np])(?:mos|fet|mosfet|ch|channel|type)?", plain_name(text))
    return None if not match else "n" if match[1] == "n" else "p"


def stated_bias(table: Table, role: str) -> tuple[float, Heading] | None:
    base = "A" if role == "id" else "V"
    for key, text in reversed(list(table.metadata.items())):
        heading = parse_heading(key)
        if heading.role == role and (stated := _number(text)):
            value, suffix = stated
            written = suffix or heading.unit_text or base
            unit = parse_unit(written) or parse_unit(written + base)
            if unit and unit.base == base:
                return value * unit.scale, heading
    return None


def against_source(volts: Array, name: str, source: Array | float) -> Array:
    """A terminal's voltages, headed by this name, as measured from the source's."""
    if name in ("vsg", "vsd", "vsb"):
        return -volts
    referred = name in ("vgs", "vds", "vbs", "ugs", "uds", "ubs") or "source" in name
    return volts if referred else volts - source


def device_facts(table: Table) -> DeviceFacts:
    # W is the total over the fingers, as in BSIM; only the multiplier adds to it.
    width = _microns(table, "w", "wg", "width")
    copies = next((n for n, unit in _numbers(table, "m", "mult") if n >= 1 and not unit), 1.0)
    length = _microns(table, "l", "lg", "length")
    return DeviceFacts(_polarity(table), width and width * copies, length, _kelvin(table))


def plain_number(text: str) -> float | None:
    """A finite setting in SI units."""
    stated = _number(text)
    if stated is None or not math.isfinite(stated[0]):
        return None
    value, suffix = stated
    unit = parse_unit(suffix) or parse_unit(f"{suffix}V")
    return value * unit.scale if unit else None


def _number(text: str) -> tuple[float, str] | None:
    number = numeral(re.sub(r"(?:°|º|deg)\s?", "", fold(text)).strip())
    if number is None:
        return None
    try:
        # No setting is in the thousands, so its one mark is a decimal mark.
        return number.value("," if "," in number.digits else "."), number.suffix
    except ValueError:
        return None


def _entries(table: Table, *names: str) -> Iterator[tuple[str, str]]:
    """The values under any of these names, latest first, each with the unit in its name."""
    for key, text in reversed(list(table.metadata.items())):
        name, *unit = re.split(r"[\s_(\[]+", fold(key).strip(), maxsplit=1)
        if name in names:
            yield text, plain_name("".join(unit)).removeprefix("deg")


def _numbers(table: Table, *names: str) -> Iterator[tuple[float, str]]:
    for text, unit in _entries(table, *names):
        if stated := _number(text):
            yield stated[0], stated[1] or unit


def _microns(table: Table, *names: str) -> float | None:
    for value, unit in _numbers(table, *names):
        if value > 0 and unit in ("n", "nm", "u", "um", "mm"):
            return float(f"{value * PREFIXES[unit[0]] * 1e6:.12g}")
        # "1m" is a millimetre to SPICE, and no transistor is a metre wide.
        if value > 0 and unit == "m" and value >= _LARGEST_BARE_METRES:
            return value * 1e3
        if 0 < value < _LARGEST_BARE_METRES and unit in ("", "m"):
            return float(f"{value * 1e6:.12g}")
    return None


def _kelvin(table: Table) -> float | None:
    for value, unit in _numbers(table, "t", "temp", "temperature"):
        if unit in ("k", "kelvin") and value > 0:
            return value
        if unit in ("c", "celsius") and value > -_ZERO_CELSIUS:
            return round(value + _ZERO_CELSIUS, 9)
    return None


def _polarity(table: Table) -> Polarity | None:
    signs: dict[str, Polarity] = {"1": "n", "+1": "n", "-1": "p"}
    for text, unit in _entries(table, "type", "polarity"):
        if not unit and (polarity := signs.get(text) or parse_polarity(text)):
            return polarity
    return None
