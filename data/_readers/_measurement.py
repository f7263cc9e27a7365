"""Reads a manifest row's file as whichever measurement it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._records._measurements import Spectrum, Sweep, operating_fields
from ._formats import read_tables
from ._manifest_row import ManifestRow, parse_choices
from ._selection import stated_point
from ._spectrum import spectrum_from
from ._sweep import curve_biases, sweep_from


@dataclass(frozen=True)
class Contents:
    # The manifest's row, with the file's own bias and temperature where it had none.
    row: ManifestRow
    measured: Sweep | Spectrum
    # A row that would read each curve, where a sweep's file may hold more than one.
    curves: Sequence[ManifestRow] = ()
    # Whether the spectrum was made from a trace, which is the row's file.
    of_trace: bool = False


def read_measurement(row: ManifestRow) -> Sweep | Spectrum:
    """The record holds what the file says; the row's geometry and bias stay with the row."""
    return read_contents(row).measured


def read_contents(row: ManifestRow) -> Contents:
    tables = read_tables(row.file)
    roles = {heading.role for table in tables for heading in table.headings}
    columns = parse_choices(row.columns)
    roles |= set(columns or ())
    hinted = row.quantity or row.averages or row.bandwidth or "density" in (columns or ())
    hinted = hinted or "hz" in (row.units or "").lower()
    if {"frequency", "density"} <= roles or (
        not {"vg", "id"} <= roles and ("frequency" in roles or hinted)
    ):
        biases = {
            "vg": row.gate_voltage_v,
            "vd": row.drain_voltage_v,
            "vb": row.body_voltage_v,
            "id": row.drain_current_a,
        }
        spectrum, table = spectrum_from(
            tables,
            quantity=row.quantity,
            units=row.units,
            averages=row.averages,
            biases=biases,
            columns=columns,
            bandwidth=row.bandwidth,
            listed_in_manifest=True,
        )
        known = operating_fields(stated_point(table)) | operating_fields(row)
        return Contents(replace(row, **known), spectrum)
    sweep = sweep_from(
        tables, vd=row.drain_voltage_v, vb=row.body_voltage_v, units=row.units, columns=columns
    )
    completed = replace(row, temperature_k=row.temperature_k or sweep.temperature_k)
    # Chosen columns are one curve, whatever else the file holds.
    offered = () if columns else curve_biases(tables, row.units)
    curves = [replace(completed, **operating_fields(at)) for at in offered]
    return Contents(completed, sweep, curves)
