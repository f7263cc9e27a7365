"""One part of a file that holds several, named after the file: book.xlsx#Run2, noise.mdm#vg=1."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._records._measurements import OperatingPoint
from .._records._values import Array, InputError
from ._columns import find_column
from ._metadata import against_source, device_facts, plain_number, stated_bias
from ._numbers import OVERFLOW
from ._table import Table
from ._text import FilePath

_BIASES = ("vg", "vd", "vb", "id")
_SAME_VOLTS = 5e-3
# As a share of the current, which drifts during a long measurement.
_SAME_CURRENT = 0.05


def parse_selection(path: FilePath) -> tuple[Path, str, dict[str, float]]:
    """The file, the part and the biases. A file whose own name holds a # is found first."""
    whole = Path(path)
    ends = [len(whole.name), *(i for i in range(len(whole.name))[::-1] if whole.name[i] == "#")]
    # Unlike Path.is_file, isfile takes a name that the system refuses as no file.
    found = (i for i in ends if os.path.isfile(whole.parent / whole.name[:i]))  # noqa: PTH113
    end = next(found, len(whole.name))
    biases, names = {}, []
    for piece in whole.name[end:].split("#")[1:]:
        role, _, text = piece.partition("=")
        if role.lower() in _BIASES and (level := plain_number(text)) is not None:
            biases[role.lower()] = level
        else:
            names.append(piece)
    return whole.parent / whole.name[:end], "#".join(names), biases


def is_within(part: str, whole: str) -> bool:
    """As curve 2 of a sheet, Run#2, is within Run."""
    return f"{part.strip()}#".casefold().startswith(f"{whole.strip()}#".casefold())


def in_selection(tables: Sequence[Table], wanted: str) -> list[Table]:
    chosen = [table for table in tables if not wanted or is_within(table.part, wanted)]
    if not chosen:
        raise no_such_part(tables[0].source, (table.part for table in tables if table.part))
    return chosen


def no_such_part(source: str, parts: Iterable[str]) -> InputError:
    return InputError(f"{source}: there is no such part; it has {list_parts(parts) or 'only one'}")


def list_parts(parts: Iterable[str]) -> str:
    return ", ".join(f"#{part}" for part in list(dict.fromkeys(parts))[:20])


def at_bias(tables: Sequence[Table], biases: Mapping[str, float]) -> list[Table]:
    for role, wanted in biases.items():
        kept = []
        for table in tables:
            near = _same(role, _bias(table, role), wanted)
            if near.any():
                kept.append(replace(table, rows=list(compress(table.rows, near))))
        if not kept:
            raise InputError(
                f"{tables[0].source}: nothing is at {role.capitalize()} = {wanted:g}; "
                f"the file has {_listed(bias_levels(tables, role)) or 'no such bias'}"
            )
        tables = kept
    return list(tables)


def bias_levels(tables: Sequence[Table], role: str) -> list[float]:
    values = np.concatenate([_bias(table, role) for table in tables])
    levels: list[float] = []
    for value in np.unique(values[np.isfinite(values)]):
        if not (levels and _same(role, value, levels[-1])):
            levels.append(float(value))
    return levels


def stated_point(table: Table) -> OperatingPoint:
    """The bias and temperature in a table's header, or in columns that hold one value."""
    source = _level(table, "vs")

    def voltage(role: str) -> float | None:
        if (found := _level(table, role)) is None:
            return None
        volts = against_source(np.array(found[0]), found[1], source[0] if source else 0.0)
        return round(float(volts), 9) + 0.0

    current = _level(table, "id")
    return OperatingPoint(
        gate_voltage_v=voltage("vg"),
        drain_voltage_v=voltage("vd"),
        body_voltage_v=voltage("vb"),
        drain_current_a=(current[0] or None) if current else None,
        temperature_k=device_facts(table).temperature_k,
    )


def _level(table: Table, role: str) -> tuple[float, str] | None:
    """One bias and the name that it stands under."""
    if column := find_column(table, role):
        levels, name = bias_levels([table], role), column.heading.name
        return (float(np.nanmedian(_bias(table, role))), name) if len(levels) == 1 else None
    stated = stated_bias(table, role)
    return (stated[0], stated[1].name) if stated and abs(stated[0]) < OVERFLOW else None


def require_one_part(tables: Sequence[Table]) -> None:
    """Tables at one bias and in one part are spans of one spectrum; any others are not."""
    source = tables[0].source
    name = Path(source).name
    for role in _BIASES:
        if len(levels := bias_levels(tables, role)) > 1:
            raise InputError(
                f"{source}: it holds spectra at several {role.capitalize()} ({_listed(levels)}); "
                f"choose one as in {name}#{role}={levels[0]:g}"
            )
    if len({table.part for table in tables}) > 1:
        raise InputError(
            f"{source}: it holds several spectra ({list_parts(t.part for t in tables)}); "
            f"choose one as in {name}#{tables[0].part}"
        )
    require_one_device(tables, "give each a file")


def require_one_device(tables: Sequence[Table], remedy: str) -> None:
    if len({facts for facts in map(device_facts, tables) if any(facts)}) > 1:
        raise InputError(f"{tables[0].source}: it holds several devices or temperatures; {remedy}")


def _bias(table: Table, role: str) -> Array:
    if column := find_column(table, role):
        return column.read(["A" if role == "id" else "V"])[0]
    stated = stated_bias(table, role)
    return np.full(len(table.rows), stated[0] if stated else np.nan)


def _same(role: str, values: Array, level: float) -> NDArray[np.bool_]:
    if role == "id":
        return np.abs(np.abs(values) - abs(level)) <= _SAME_CURRENT * abs(level)
    return np.abs(values - level) <= _SAME_VOLTS


def _listed(levels: Sequence[float]) -> str:
    return ", ".join(f"{level:g}" for level in levels[:20])
