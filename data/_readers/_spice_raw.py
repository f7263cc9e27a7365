"""ngspice raw files, ASCII or binary: a header and the values, for each plot in turn."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._records._values import Array, InputError
from ._headings import parse_heading
from ._spice_names import with_spice_names
from ._table import MAX_CELLS, Row, Table

_START = re.compile(rb"\s*Title:.*\n(?:.*\n){0,4}?Plotname:")
_VALUES = re.compile(rb"^(Values|Binary):[ \t\r]*\n", re.MULTILINE)
_NEXT_PLOT = re.compile(rb"^(?:Title|Plotname):|\Z", re.MULTILINE)
# The squared kinds are what `set sqrnoise` gives.
_UNITS = {
    "frequency": "Hz",
    "voltage": "V",
    "current": "A",
    "device_current": "A",
    "voltage-density": "V/rtHz",
    "current-density": "A/rtHz",
    "voltage^2-density": "V^2/Hz",
    "current^2-density": "A^2/Hz",
}


class _Plot(NamedTuple):
    name: str
    is_complex: bool
    points: int
    # Each vector's name and kind.
    vectors: list[tuple[str, str]]

    @property
    def is_wanted(self) -> bool:
        name, kind = self.vectors[0]
        swept = kind == "frequency" or "sweep" in name or self.name.lower().startswith("dc")
        return swept and not self.is_complex and self.points > 0


def is_spice_raw(raw: bytes) -> bool:
    return _START.match(raw[:4096].removeprefix(codecs.BOM_UTF8)) is not None


def spice_raw_tables(source: str, raw: bytes) -> list[Table]:
    plots = list(_plots(source, raw))
    wanted = [(n, *each) for n, each in enumerate(plots, 1) if each[0].is_wanted]
    if not wanted:
        names = ", ".join(dict.fromkeys(repr(plot.name[:40]) for plot, *_ in plots[:8]))
        raise InputError(
            f"{source}: no plot is a DC sweep or a noise spectrum ({names}); "
            "after a noise analysis, setplot previous before write"
        )
    if sum(plot.points * len(plot.vectors) for _, plot, *_ in wanted) > MAX_CELLS:
        raise InputError(f"{source}: it may hold {MAX_CELLS:,} values at most; save fewer vectors")
    tables = []
    for number, plot, body, binary in wanted:
        rows = _binary_rows(plot, body) if binary else _ascii_rows(source, plot, body)
        headings = tuple(parse_heading(name) for name, _ in plot.vectors)
        units = [_UNITS.get(kind, "") for _, kind in plot.vectors]
        tables.append(with_spice_names(Table(source, headings, rows, part=str(number)), units))
    return tables


def spice_raw_vectors(source: str, raw: bytes) -> dict[str, Array]:
    """Every vector of a binary file that one `write` made, by its name in lower case."""
    plot, body, binary = next(_plots(source, raw), (None, b"", False))
    if plot is None or not binary:
        raise _damaged(source)
    values = np.frombuffer(body, "<c16" if plot.is_complex else "<f8")
    columns = values.reshape(plot.points, len(plot.vectors)).T
    return {name.lower(): each for (name, _), each in zip(plot.vectors, columns, strict=True)}


def _damaged(source: str) -> InputError:
    return InputError(f"{source}: this raw file is cut off or damaged; simulate again")


def _plots(source: str, raw: bytes) -> Iterator[tuple[_Plot, bytes, bool]]:
    start = 0
    while raw[start : start + 4096].strip():
        values = _VALUES.search(raw, start)
        if not values:
            raise _damaged(source)
        plot = _read_header(source, raw[start : values.start()].decode("utf-8-sig", "replace"))
        binary = values[1] == b"Binary"
        if binary:
            start = values.end() + 8 * (1 + plot.is_complex) * plot.points * len(plot.vectors)
        else:
            start = next(_NEXT_PLOT.finditer(raw, values.end())).start()
        # A number that the file ends in may have lost its last digits.
        if start > len(raw) or not (binary or raw[start - 1 : start].isspace() or _whole(raw)):
            raise _damaged(source)
        yield plot, raw[values.end() : start], binary


def _whole(raw: bytes) -> bool:
    return re.search(rb"e[-+]\d\d\Z", raw[-4:]) is not None


def _read_header(source: str, text: str) -> _Plot:
    above, _, listed = text.strip().partition("\nVariables:")
    fields = dict(re.findall(r"^([^:\n]+):[ \t]*(.*?)\s*$", above, re.MULTILINE))
    vectors = re.findall(r"^[ \t]*\d+[ \t]+(\S+)[ \t]+(\S+)", listed, re.MULTILINE)
    points = fields.get("No. Points", "")
    if not (
        above.startswith(("Title:", "Plotname:"))
        and re.fullmatch("[0-9]{1,12}", points)
        and vectors
        and fields.get("No. Variables") == str(len(vectors))
    ):
        raise _damaged(source)
    is_complex = "complex" in fields.get("Flags", "")
    return _Plot(fields.get("Plotname", ""), is_complex, int(points), vectors)


def _binary_rows(plot: _Plot, body: bytes) -> list[Row]:
    values = np.frombuffer(body, "<f8").reshape(plot.points, -1).tolist()
    return [Row(point, tuple(f"{x:.16e}" for x in row)) for point, row in enumerate(values)]


def _ascii_rows(source: str, plot: _Plot, body: bytes) -> list[Row]:
    width = 1 + len(plot.vectors)
    words = body.decode("ascii", "replace").split(maxsplit=width * plot.points)
    if len(words) != width * plot.points or words[::width] != list(map(str, range(plot.points))):
        raise _damaged(source)
    return [Row(n, tuple(words[n * width + 1 : (n + 1) * width])) for n in range(plot.points)]
