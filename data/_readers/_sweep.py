"""Tables become one sweep of drain current against gate voltage."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._records._flags import flag
from .._records._measurements import OperatingPoint, Sweep
from .._records._values import Array, Flags, InputError
from ._columns import (
    Choices,
    Column,
    check_choices,
    complete_rows,
    find_column,
    given_units,
    list_columns,
)
from ._formats import read_tables
from ._metadata import COMPLIANCE, against_source, device_facts, plain_number, stated_bias
from ._selection import list_parts, require_one_device
from ._table import Table
from ._text import FilePath
from ._units import Unit

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Read-back voltages scatter about the value that was set.
_SAME_BIAS_V = 2e-3
_FEWEST_GATE_VOLTAGES = 3
_AT_COMPLIANCE = 0.01
# Beyond these, numbers with no unit are more likely millivolts or microamperes.
_LARGEST_BARE = {"V": 250.0, "A": 0.2}


def read_sweep(
    path: FilePath,
    *,
    vd: float | None = None,
    vb: float | None = None,
    columns: Choices | None = None,
    units: str | None = None,
) -> Sweep:
    """The file's sweep at `vd` and `vb`: by default zero body bias and the largest |vd|.

    Voltages are referred to the source. `units` is the current's unit, as "uA", or both, "mV,uA".
    """
    return sweep_from(read_tables(path), vd=vd, vb=vb, columns=columns, units=units)


def sweep_from(
    tables: Sequence[Table],
    *,
    vd: float | None = None,
    vb: float | None = None,
    columns: Choices | None = None,
    units: str | None = None,
) -> Sweep:
    source = tables[0].source
    given = given_units(source, units, ("V", "A"))
    tables = _transfer_tables(tables, columns)
    parts = [_read_terminals(table, columns, given) for table in tables]
    transfer = [n for n, (values, _) in enumerate(parts) if not _is_output_curve(*values[:2])]
    if transfer:
        tables, parts = [tables[n] for n in transfer], [parts[n] for n in transfer]
    gate, drain, body, current, source_current = np.hstack([values for values, _ in parts])
    owner = np.repeat(np.arange(len(tables)), [len(table.rows) for table in tables])
    if _is_output_curve(gate, drain):
        raise _output_curve(source)

    at_body, body_v = _choose(source, body, np.ones(gate.size, bool), vb, "vb")
    chosen, drain_v = _choose(source, drain, at_body, vd, "vd")
    # A row that lacks its bias may belong to this sweep, so it is counted among the dropped.
    biases = [bias for bias in (drain, body) if np.isfinite(bias).any()]
    rows = np.flatnonzero(chosen | np.isnan([gate, *biases])[1:].any(axis=0))
    keep, flags = complete_rows(source, *(each[rows] for each in (gate, current, *biases)))
    rows, others = _first_part(tables, owner, rows[keep])
    rows, limited = _below_compliance(tables, owner, rows, current)
    if np.unique(gate[rows]).size < _FEWEST_GATE_VOLTAGES:
        raise InputError(
            f"{source}: fewer than {_FEWEST_GATE_VOLTAGES} gate voltages share one drain and body "
            "voltage; sweep the gate at a fixed bias"
        )

    used = np.unique(owner[rows])
    facts = device_facts(tables[used[0]])
    flags += others + limited
    flags += tuple(each for index in used for each in tables[index].flags + parts[index][1])
    if vb is None and body_v and abs(body_v) > _SAME_BIAS_V:
        flags += (flag("body_bias", f"{body_v:g} V"),)
    return Sweep(
        gate[rows],
        current[rows],
        source_current[rows] if np.isfinite(source_current[rows]).all() else None,
        drain_v,
        body_v,
        *facts,
        origin=Path(source).name,
        flags=tuple(dict.fromkeys(flags + _restarts(gate[rows]))),
    )


def curve_biases(tables: Sequence[Table], units: str | None) -> list[OperatingPoint]:
    """The drain and body voltage of each transfer curve, if the tables may hold several."""
    if len(tables) == 1 and not (find_column(tables[0], "vd") or find_column(tables[0], "vb")):
        return []
    given = given_units(tables[0].source, units, ("V", "A"))
    parts = (_read_terminals(table, None, given)[0] for table in _transfer_tables(tables, None))
    pairs = (
        tuple(None if np.isnan(volts) else float(volts) for volts in pair)
        for values in parts
        if not _is_output_curve(*values[:2])
        for pair in values[1:3].T.round(4).tolist()
    )
    return [
        OperatingPoint(drain_voltage_v=vd, body_voltage_v=vb) for vd, vb in dict.fromkeys(pairs)
    ]


def _first_part(tables: Sequence[Table], owner: Indices, rows: Indices) -> tuple[Indices, Flags]:
    """Sheets or records at one bias may be different devices, so they are never merged."""
    used = [tables[index] for index in np.unique(owner[rows])]
    first = used[0]
    name = Path(first.source).name
    remedy = f"choose one as in {name}#{used[-1].part}" if first.part else "give each a file"
    require_one_device(used, remedy)
    own = np.array([table.part == first.part for table in tables])[owner[rows]]
    if own.all():
        return rows, ()
    parts = list_parts(table.part for table in used)
    return rows[own], (flag("several_sweeps", f"of {parts}, the first was read"),)


def _below_compliance(
    tables: Sequence[Table], owner: Indices, rows: Indices, current: Array
) -> tuple[Indices, Flags]:
    stated = tables[owner[rows[0]]].metadata.get(COMPLIANCE, "").split(";")
    limits = (abs(plain_number(text) or 0.0) for text in stated)
    size = np.abs(current[rows])
    # A limit that the readings pass was not in force.
    limit = next((each for each in limits if abs(size.max() - each) < _AT_COMPLIANCE * each), 0)
    if not limit:
        return rows, ()
    below = size < (1 - _AT_COMPLIANCE) * limit
    return rows[below], (flag("compliance", f"{np.count_nonzero(~below)} at {limit:g} A"),)


def _transfer_tables(tables: Sequence[Table], columns: Choices | None) -> list[Table]:
    check_choices(tables, columns)
    currents = [table for table in tables if find_column(table, "id", columns)]
    if found := [table for table in currents if find_column(table, "vg", columns)]:
        return found
    source = tables[0].source
    for table in currents:
        if (drain := find_column(table, "vd", columns)) and _moves(drain.read(["V"])[0]):
            raise _output_curve(source)
    if any(find_column(table, "frequency") for table in tables):
        raise InputError(f"{source}: this is a spectrum, not a sweep of Id against Vg; use fit")
    what, role = ("gate voltage", "vg") if currents else ("drain current", "id")
    flags = f"--column {role}=NAME" if currents else "--column id=NAME --column vg=NAME"
    raise InputError(
        f"{source}: no {what} among the columns ({list_columns(tables)}); "
        f"give its heading or position with {flags}"
    )


def _read_terminals(
    table: Table, columns: Choices | None, given: Sequence[Unit]
) -> tuple[Array, Flags]:
    """Rows of V_GS, V_DS, V_BS, I_D and I_S, with NaN for what the table does not state."""
    unstated = np.full(len(table.rows), np.nan)
    flags: list[str] = []

    def read(column: Column, base: str) -> Array:
        values, unit = column.read([base], given)
        if unit is None and not table.si_units:
            if (np.abs(values) > _LARGEST_BARE[base]).any():
                raise InputError(
                    f"{column.place}: the values have no unit and are large for {base}; "
                    f"state it with --units {base} or --units m{base}"
                )
            if base == "A":
                flags.append(flag("assumed_unit", "amperes"))
        return values

    def voltage(role: str, source: Array | float) -> Array:
        if column := find_column(table, role, columns):
            values, name = read(column, "V"), column.heading.name
        elif stated := stated_bias(table, role):
            values, name = np.full_like(unstated, stated[0]), stated[1].name
        else:
            return np.zeros_like(unstated) if role == "vs" else unstated
        return against_source(values, name, source)

    def current(role: str) -> Array:
        column = find_column(table, role, columns)
        if column is None:
            return unstated
        return read(column, "A") * (-1 if column.heading.name == "isd" else 1)

    source = voltage("vs", 0.0)
    voltages = [voltage(role, source) for role in ("vg", "vd", "vb")]
    return np.array([*voltages, current("id"), current("is")]), tuple(flags)


def _typical_step(voltage: Array) -> float:
    steps = np.abs(np.diff(voltage[np.isfinite(voltage)]))
    return float(np.median(steps)) if steps.size else 0.0


def _moves(voltage: Array) -> bool:
    finite = voltage[np.isfinite(voltage)]
    return bool(finite.size and np.ptp(finite) > 10 * _SAME_BIAS_V and _typical_step(finite))


def _output_curve(source: str) -> InputError:
    return InputError(
        f"{source}: this is an output curve (Id against Vd); give a transfer curve (Id against Vg)"
    )


def _is_output_curve(gate: Array, drain: Array) -> bool:
    # Stepping the drain through a few values at each gate voltage still makes transfer curves.
    gates, drains = (np.unique(each.round(3)).size for each in (gate, drain))
    return _moves(drain) and _typical_step(drain) > _typical_step(gate) and gates <= max(drains, 10)


def _choose(
    source: str, bias: Array, among: Mask, wanted: float | None, role: str
) -> tuple[Mask, float | None]:
    """The rows at the wanted bias, or at the default one, and that bias."""
    values = np.sort(bias[among & np.isfinite(bias)])
    if not values.size:
        return among, wanted
    groups = np.split(values, np.flatnonzero(np.diff(values) > _SAME_BIAS_V) + 1)
    levels = np.array([np.median(group) for group in groups]).round(9) + 0.0
    if wanted is None:
        best = np.argmax(np.abs(levels)) if role == "vd" else np.argmin(np.abs(levels))
    else:
        best = np.argmin(np.abs(levels - wanted))
        if not abs(levels[best] - wanted) <= _SAME_BIAS_V * max(1.0, abs(levels[best])):
            listed = ", ".join(f"{level:g}" for level in levels[:20])
            raise InputError(
                f"{source}: no sweep has {role.capitalize()} = {wanted:g} V; "
                f"the file has {listed} V (--{role})"
            )
    group = groups[best]
    if _moves(group) and np.ptp(group) > 0.1 * abs(levels[best]):
        raise InputError(f"{source}: {role.capitalize()} moves during the sweep; hold it fixed")
    return among & (bias >= group[0]) & (bias <= group[-1]), float(levels[best])


def _restarts(gate: Array) -> Flags:
    steps = np.diff(gate)
    before = np.append(0, steps[:-1])
    # A sweep that was stopped early jumps back by less than the whole range.
    back = (steps * before < 0) & (np.abs(steps) > 1.5 * np.abs(before))
    jumps = np.count_nonzero(np.abs(steps) > np.where(back, 0.3, 0.9) * np.ptp(gate))
    return (flag("several_sweeps", f"{jumps + 1} were read as one"),) if jumps else ()
