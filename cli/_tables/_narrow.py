"""Tables that leave out what is empty, and say once what is the same in every row."""

from collections.abc import Iterable
from typing import Any

from .._output import Record, cell, print_table

Row = dict[str, Any]


def print_narrow(title: str, rows: Iterable[tuple[Row, Row]]) -> None:
    """Each row is its labels and its figures, both by heading. Constant labels go on top."""
    texts = [
        tuple({name: cell(value) for name, value in part.items()} for part in row) for row in rows
    ]
    if not texts:
        return
    labels, figures = (
        {
            name: column
            for name in parts[0]
            if set(column := [each[name] for each in parts]) - {"-", ""}
        }
        for parts in zip(*texts, strict=True)
    )
    if not figures:
        return
    constant = {name: column[0] for name, column in labels.items() if len(set(column)) == 1}
    shown = {name: column for name, column in labels.items() if name not in constant} | figures
    said = phrases(constant)
    print_table(
        title + (f"\n{said}" if said else ""), list(shown), zip(*shown.values(), strict=True)
    )


def device_name(device: Record) -> str:
    die = "" if device.get("die_x") is None else f"({device['die_x']}, {device['die_y']})"
    return " ".join(filter(None, (device["device"], device["lot"], device["wafer"], die)))


def phrases(labels: Row) -> str:
    """The heading "V_DS (V)" over 0.05 reads as "V_DS 0.05 V"."""
    known = ((*name.partition(" ("), value) for name, value in labels.items() if value is not None)
    return ", ".join(f"{name} {cell(value)} {unit[:-1]}".rstrip() for name, _, unit, value in known)
