"""A manifest's columns, and what a cell in each of them means."""

import difflib
import math
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from .._records._measurements import OperatingPoint, Quantity
from .._records._values import InputError, Polarity
from ._headings import plain_name
from ._metadata import parse_polarity
from ._numbers import numeral
from ._selection import parse_selection
from ._units import PREFIXES, fold, parse_unit


@dataclass(frozen=True, kw_only=True)
class ManifestRow(OperatingPoint):
    """One file and what is known of it. The fields are named as the manifest's columns."""

    file: Path
    device: str
    polarity: Polarity | None = None
    width_um: float | None = None
    length_um: float | None = None
    transconductance_s: float | None = None
    averages: float | None = None
    quantity: Quantity | None = None
    units: str | None = None
    oxide_thickness_nm: float | None = None
    # A table's file, or a number as it was written, such as "1uA/V".
    gain: Path | str | None = None
    floor: Path | None = None
    lot: str | None = None
    wafer: str | None = None
    die_x: int | None = None
    die_y: int | None = None
    bandwidth: float | None = None
    rate: float | None = None
    channel: str | None = None
    # Each as "frequency=1;density=Sid".
    columns: str | None = None
    gain_columns: str | None = None
    floor_columns: str | None = None
    # In the manifest; 0 for a file that a pattern found.
    line: int = 0


COLUMNS = {plain_name(each.name): each.name for each in fields(ManifestRow) if each.name != "line"}
COLUMNS |= {"bandwidthhz": "bandwidth", "ratehz": "rate"}
# For each number: its unit's prefix and symbol, and the short headings that may be meant for it.
NUMBERS = {
    "width_um": ("u", "m", "w(um|nm)?"),
    "length_um": ("u", "m", "l(um|nm)?"),
    "temperature_k": ("", "k", "t(emp)?[kc]?"),
    "drain_voltage_v": ("", "v", "vds?v?"),
    "gate_voltage_v": ("", "v", "vgs?v?"),
    "drain_current_a": ("", "a", "ids?[num]?a|ids"),
    "transconductance_s": ("", "s", "gm[num]?s?"),
    "averages": ("", "", "n?avgs?"),
    "body_voltage_v": ("", "v", "vbs?v?"),
    "oxide_thickness_nm": ("n", "m", "tox(nm)?"),
    "bandwidth": ("", "hz", ""),
    "rate": ("", "hz", ""),
}
SIGNED = ("drain_voltage_v", "gate_voltage_v", "drain_current_a", "body_voltage_v")
NAMES = ("device", "lot", "wafer")
_BLANK = ("", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null")
_ZERO_CELSIUS_K = 273.15
# Names so short that a likeness means nothing: "slot" and "die" are the user's own columns.
_ONLY_AS = {
    "lot": "lot(id|no|nr|number|name)",
    "wafer": "wafer(id|no|nr|number|name)",
    "die_x": "xdie",
    "die_y": "ydie",
    "gain": "gain(file|table|db)",
    "floor": "floorfile|noisefloor",
}
_UNLIKE_ANY = ("bandwidth", "rate", "channel", "columns", "gain_columns", "floor_columns")


def resembles(heading: str, name: str) -> bool:
    """Whether a heading that is not ours may be meant as this column."""
    if name in _UNLIKE_ANY:
        return False
    written = plain_name(heading)
    if name in _ONLY_AS:
        return re.fullmatch(_ONLY_AS[name], written) is not None
    stem = plain_name(name.rpartition("_")[0] or name)
    return (
        written.startswith(stem)
        or (name in NUMBERS and re.fullmatch(NUMBERS[name][2], written) is not None)
        or bool(difflib.get_close_matches(written, [stem, plain_name(name)], cutoff=0.8))
    )


def column_named(word: str, place: str) -> str:
    """The column that a pattern's field or a common value names."""
    offered = [name for name in dict.fromkeys(COLUMNS.values()) if name != "file"]
    if (name := COLUMNS.get(plain_name(word), "")) in offered:
        return name
    like = [name for name in offered if resembles(word, name)]
    remedy = f"write {like[0]}" if like else f"choose from {', '.join(offered)}"
    raise InputError(f"{place}: {word!r} is no column of a manifest; {remedy}")


def resolve(folder: Path, written: str) -> Path:
    return folder / written.replace("\\", "/")


def names_a_file(path: Path) -> bool:
    """Whether the file is there; the path may go on to name a part of it."""
    try:
        return parse_selection(path)[0].is_file()
    except OSError:
        return False


def parse_choices(cell: str | None) -> dict[str, str] | None:
    """Column choices, from a cell such as "frequency=1;density=Sid"."""
    if not cell:
        return None
    pairs = [each.partition("=") for each in re.split(r"[;,\s]+(?=\w+\s*=)", cell, maxsplit=8)]
    if not all(role.strip() and name.strip() for role, _, name in pairs):
        raise ValueError("is not ROLE=NAME, as in frequency=1;density=3")
    return {role.strip().lower(): name.strip("; ") for role, _, name in pairs}


def cell_value(name: str, cell: str, marks: str, folder: Path) -> Any:
    """What a cell says, None if nothing; a ValueError's text completes a sentence about it."""
    if name in NAMES:
        # The apostrophe keeps a spreadsheet from taking the name for a formula.
        return re.sub(r"^'(?='*[-=+@#])", "", cell) or None
    # Nanoamperes are not "NA", the mark of a missing value.
    if fold(cell) in _BLANK and (name, cell) != ("units", "nA"):
        return None
    if name == "gain" and re.match(r"[-+]?[.,]?\d", cell):
        is_file = re.search(r"\.[a-zA-Z]\w*(#.*)?$", cell) or names_a_file(resolve(folder, cell))
        return resolve(folder, cell) if is_file else cell
    if name in ("gain", "floor"):
        return resolve(folder, cell)
    return _number(name, cell, marks) if name in NUMBERS else _word(name, cell)


def _word(name: str, cell: str) -> str | int:
    if name in ("die_x", "die_y"):
        if whole := re.fullmatch(r"([-+]?\d{1,9})(?:[.,]0{1,2})?", fold(cell)):
            return int(whole[1])
        raise ValueError("is not a whole number")
    if name == "polarity":
        if polarity := parse_polarity(cell):
            return polarity
        raise ValueError("is neither n nor p")
    if name == "quantity":
        if plain_name(cell) in get_args(Quantity):
            return plain_name(cell)
        raise ValueError("is not sid, svg or sv")
    if name == "channel":
        # pandas writes the whole numbers of a column with blanks as 1.0.
        return re.sub(r"^(\d+)\.0$", r"\1", cell)
    if name.endswith("columns"):
        parse_choices(cell)
    if name == "units" and not all(map(_may_be_a_unit, cell.split(","))):
        raise ValueError("is not a unit such as A^2/Hz, nV/rtHz or uA")
    return cell


def _may_be_a_unit(text: str) -> bool:
    """A trace's units include those of time, and the size of a count, as 305uV."""
    bare = re.sub(r"^\d[\d.]*(?:e[-+]?\d+)?", "", text.strip())
    return bool(parse_unit(text) or parse_unit(bare) or re.fullmatch("[pnum]?s|min", fold(bare)))


def _number(name: str, cell: str, marks: str) -> float:
    number = numeral(cell.replace("°", "")) or numeral(fold(cell))
    if number is None or number.status:
        raise ValueError("is not a number")
    value = number.value(marks)
    if number.suffix:
        # Rounded, so that 350mV is the very number that 0.35 is.
        value = float(f"{_in_own_unit(name, value, number.suffix):.14g}")
    if not math.isfinite(value) or (value <= 0 and name not in SIGNED):
        raise ValueError("must be finite" if name in SIGNED else "must be positive")
    if name.endswith("_um") and value < 1e-3:
        raise ValueError("seems to be in metres, and the column is in µm")
    if name.endswith("_nm") and value < 0.1:
        raise ValueError("is thinner than an atom, and the column is in nm")
    return value


def _in_own_unit(name: str, value: float, suffix: str) -> float:
    own_prefix, symbol, _ = NUMBERS[name]
    if symbol == "k" and fold(suffix) in ("c", "degc"):
        return value + _ZERO_CELSIUS_K
    if symbol == "hz":
        unit = parse_unit(re.sub("(?i:hz|sa?/s|sps)?$", "Hz", suffix, count=1))
        if unit and unit.base == "Hz":
            return value * unit.scale
    # The F of Fahrenheit is no prefix.
    elif symbol and (symbol != "k" or fold(suffix) in ("k", "mk")):
        prefix = fold(suffix).removesuffix(symbol)
        if prefix in PREFIXES and (prefix or not own_prefix):
            return value * PREFIXES[prefix] / PREFIXES[own_prefix]
    raise ValueError("is not in the column's unit")
