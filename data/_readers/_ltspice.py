"""LTspice's raw files: one plot, whose header is UTF-16 or 8-bit text, and its values."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._records._flags import flag
from .._records._values import InputError
from ._arrays import check_size, number_rows
from ._headings import Heading, parse_heading
from ._spice_names import with_spice_names
from ._table import Table
from ._text import decode_text, wide_encoding

_START = re.compile(r"\s*Title:.*\n(?:.*\n){0,12}?Command:.*(?:LTspice|Linear Technology)")
_VALUES = re.compile(r"^(Values|Binary):[ \t\r]*\n", re.MULTILINE)
_UNITS = {
    "frequency": "Hz",
    "voltage": "V",
    "current": "A",
    "device_current": "A",
    "subckt_current": "A",
}
_TOTAL_NOISE = re.compile(r"(?:[vi]\()?[io]noise\)?", re.IGNORECASE)
# Nodes are stored in single precision, and the swept source in double.
_SAME_VOLTS = 1e-5


class _Header(NamedTuple):
    analysis: str
    options: list[str]
    points: int
    names: list[str]
    kinds: list[str]
    is_binary: bool
    size_bytes: int


def is_ltspice_raw(raw: bytes) -> bool:
    return _START.match(_as_text(raw[:8192]).lstrip("\ufeffï»¿")) is not None


def ltspice_analysis(raw: bytes) -> str:
    """The plot's name, such as "Transient Analysis", from the start of a file."""
    named = re.search(r"^Plotname:(.{0,60})", _as_text(raw[:8192]), re.MULTILINE)
    return named[1].strip() if named else ""


def ltspice_tables(source: str, raw: bytes) -> list[Table]:
    """A table for each step of the run."""
    header = _read_header(source, raw)
    is_noise = header.analysis.startswith("noise")
    if header.analysis.startswith("transient"):
        raise InputError(
            f"{source}: this is an LTspice transient, not a sweep or a spectrum; "
            "write it in even steps with .wave, and give that file to psd"
        )
    if not (is_noise or header.analysis.startswith("dc")) or "complex" in header.options:
        raise InputError(
            f"{source}: this is LTspice's {ltspice_analysis(raw)!r}; simulate with .dc or .noise"
        )
    check_size(source, header.points * len(header.names))
    columns = (_binary_columns if header.is_binary else _ascii_columns)(source, header, raw)
    table = Table(source, tuple(map(parse_heading, header.names)), number_rows(columns))
    table = _as_noise(table, header) if is_noise else _as_sweep(table, header, columns)
    if "stepped" not in header.options:
        return [replace(table, part="1")]
    # Nothing marks a step but that the axis starts over.
    starts = [0, *(np.flatnonzero(columns[0][1:] == columns[0][0]) + 1), header.points]
    return [
        replace(table, rows=table.rows[start:stop], part=str(number))
        for number, (start, stop) in enumerate(pairwise(starts), 1)
    ]


def _damaged(source: str) -> InputError:
    return InputError(f"{source}: this raw file is cut off or damaged; simulate again")


def _encoding(raw: bytes) -> str:
    """One that keeps a byte-order mark as a letter, so that letters can be counted as bytes."""
    encoding = wide_encoding(raw[:64]) or "latin-1"
    if encoding in ("utf-16", "utf-32"):
        return f"{encoding}-{'le' if raw[0] == 0xFF else 'be'}"
    return encoding


def _as_text(raw: bytes) -> str:
    return raw.decode(_encoding(raw), "replace")


def _read_header(source: str, raw: bytes) -> _Header:
    text = _as_text(raw)
    if not (end := _VALUES.search(text)):
        raise _damaged(source)
    above, _, listed = text[: end.start()].partition("\nVariables:")
    fields = dict(re.findall(r"^([^:\n]+):[ \t]*(.*?)\s*$", above, re.MULTILINE))
    vectors = re.findall(r"^[ \t]*\d+[ \t]+(\S+)[ \t]+(\S+)", listed, re.MULTILINE)
    points = fields.get("No. Points", "")
    if not (
        re.fullmatch("[1-9][0-9]{0,11}", points)
        and vectors
        and fields.get("No. Variables") == str(len(vectors))
    ):
        raise _damaged(source)
    return _Header(
        fields.get("Plotname", "").lower(),
        fields.get("Flags", "").lower().split(),
        int(points),
        [name for name, _ in vectors],
        [kind for _, kind in vectors],
        end[1] == "Binary",
        len(text[: end.end()].encode(_encoding(raw))),
    )


def _binary_columns(source: str, header: _Header, raw: bytes) -> list[NDArray[Any]]:
    types = ["<f8"] + ["<f8" if "double" in header.options else "<f4"] * (len(header.names) - 1)
    body = raw[header.size_bytes :]
    if len(body) != header.points * sum(np.dtype(each).itemsize for each in types):
        raise _damaged(source)
    # With fastaccess each vector is whole before the next; otherwise each point is.
    shape = (header.points,) if "fastaccess" in header.options else ()
    values = np.frombuffer(body, [(str(n), each, shape) for n, each in enumerate(types)])
    return [values[str(n)].ravel() for n in range(len(types))]


def _ascii_columns(source: str, header: _Header, raw: bytes) -> list[NDArray[Any]]:
    text = _VALUES.split(decode_text(source, raw), maxsplit=1)[-1]
    # A number that the file ends in may have lost its last digits.
    if not re.search(r"(?:\s|e[-+]\d\d)\Z", text[-4:]):
        raise _damaged(source)
    try:
        values = np.array(text.split(), float).reshape(header.points, 1 + len(header.names))
    except ValueError:
        raise _damaged(source) from None
    return list(values.T[1:])


def _as_noise(table: Table, header: _Header) -> Table:
    """LTspice calls its amplitude densities voltages and currents."""
    units = [_UNITS.get(kind, "") for kind in header.kinds]
    for index, name in enumerate(header.names):
        if units[index] in ("V", "A"):
            density = "A/rtHz" if name.lower().startswith("i(") else f"{units[index]}/rtHz"
            # With a density's unit, each device's share would compete with the totals.
            units[index] = density if _TOTAL_NOISE.fullmatch(name) else ""
    return with_spice_names(table, units)


def _as_sweep(table: Table, header: _Header, columns: list[NDArray[Any]]) -> Table:
    """The axis is named after the swept source, and every node and current is saved beside it."""
    table = with_spice_names(table, [_UNITS.get(kind, "") for kind in header.kinds])
    headings, flags = list(table.headings), table.flags
    with np.errstate(invalid="ignore"):
        swept = [bool(np.all(np.abs(each - columns[0]) < _SAME_VOLTS)) for each in columns]
    has_own_current = any(name.lower().startswith("id(") for name in header.names)
    for index, heading in enumerate(headings[1:], 1):
        repeats_axis = swept[index] and heading.role == headings[0].role
        of_a_source = heading.role == "id" and heading.text.lower().startswith("i(")
        if repeats_axis or (has_own_current and of_a_source):
            headings[index] = replace(heading, name="repeated")
    roles = [heading.role for heading in headings]
    other_swept = any(role for role, is_swept in zip(roles, swept, strict=True) if is_swept)
    if "vg" not in roles and not other_swept and header.kinds[0] == "voltage":
        headings[0] = Heading(header.names[0], "vg", "V")
        flags += (flag("assumed_column"),)
    return replace(table, headings=tuple(headings), flags=flags)
