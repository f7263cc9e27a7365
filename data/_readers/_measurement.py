"""Reads a manifest row's file as whichever measurement it holds."""

from .._records._measurements import Spectrum, Sweep
from ._formats import read_tables
from ._manifest import ManifestRow
from ._spectrum import spectrum_from
from ._sweep import sweep_from


def read_measurement(row: ManifestRow) -> Sweep | Spectrum:
    """The record holds what the file says; the row's geometry and bias stay with the row."""
    tables = read_tables(row.file)
    roles = {heading.role for table in tables for heading in table.headings}
    hinted = row.quantity or row.averages or "hz" in (row.units or "").lower()
    if {"frequency", "density"} <= roles or (
        not {"vg", "id"} <= roles and ("frequency" in roles or hinted)
    ):
        biases = {
            "vg": row.gate_voltage_v,
            "vd": row.drain_voltage_v,
            "vb": row.body_voltage_v,
            "id": row.drain_current_a,
        }
        return spectrum_from(
            tables, quantity=row.quantity, units=row.units, averages=row.averages, biases=biases
        )
    return sweep_from(tables, vd=row.drain_voltage_v, vb=row.body_voltage_v, units=row.units)
