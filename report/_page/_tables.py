"""The page's tables of single records and settings, as text."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from fetnoise.data import Analysis, Band, Constraint, Settings, SourceStore, number_text
from ._cells import NF, TOTAL, PageTable, level, percent, reference, table
from ._flags import flag_names
from ._labels import condition_label, device_label, die_label
from ._worst import worst_rows

_UNITS = {"A^2/Hz": "A²/Hz", "V^2/Hz": "V²/Hz"}


def _left_out(shown: int, total: int, what: str) -> str:
    if shown == total:
        return ""
    return (
        f"These are {shown:,} of {total:,} {what}: some with each flag, and those whose Nf is "
        f"furthest from the process's. “fetnoise export FILE --table {what}” writes them all."
    )


def checks(analysis: Analysis) -> PageTable:
    rows = (
        {
            "Resistor (Ω)": each.resistor_ohm,
            "Measured (A²/Hz)": each.measured,
            "4kT/R (A²/Hz)": each.expected,
            "Ratio": each.ratio,
            "Self-test": each.verdict.replace("failed", "FAILED"),
        }
        for each in analysis.checks
    )
    return table("The bench against a resistor", rows)


def dies(analysis: Analysis, most: int) -> PageTable:
    widest = sorted(analysis.dies, key=lambda each: (each.wafers == 1, -(each.nf_spread or 0)))
    shown = analysis.dies if len(widest) <= most else widest[:most]
    rows = (
        {
            "Device": die_label(each),
            "T (K)": each.temperature_k,
            "Condition": condition_label(each),
            "Dies": each.dies,
            NF: each.nf_v2um2,
            "Spread#Nf": percent(each.nf_spread),
            "Mean total Nf (V²·µm²)": each.nf_total_v2um2,
            "n": each.n,
            "Spread#n": percent(each.n_spread),
            "Threshold current (A)": each.threshold_current_a,
            "Spread#IT": percent(each.threshold_current_spread),
        }
        for each in shown
    )
    note = "Medians but for the total, and the standard deviation of the logarithm."
    if len(shown) < len(widest):
        note += (
            f" These are {most:,} of {len(widest):,} rows: those over all wafers, then the widest"
            " spreads. “fetnoise export FILE --table dies” writes them all."
        )
    return table("Across dies", rows, note)


def devices(analysis: Analysis, most: int) -> PageTable:
    shown = [analysis.devices[row] for row in worst_rows(analysis, analysis.devices, most)]
    rows = (
        {
            "Device": device_label(analysis, each),
            "Type": each.polarity,
            "W (µm)": each.width_um,
            "L (µm)": each.length_um,
            "T (K)": each.temperature_k,
            "Sweep's VDS (V)": each.drain_voltage_v,
            "Sweep's VBS (V)": each.body_voltage_v or None,
            "n": each.n,
            "Threshold current (A)": each.threshold_current_a,
            "Threshold voltage (V)": each.threshold_voltage_v,
            "Condition": condition_label(each),
            NF: each.nf_v2um2,
            "Spread": percent(each.nf_spread),
            TOTAL: each.nf_total_v2um2,
            "Flags": flag_names(each.flags),
        }
        for each in shown
    )
    return table("Devices", rows, _left_out(len(shown), len(analysis.devices), "devices"))


def other_conditions(analysis: Analysis, most: int) -> PageTable:
    every = [(device, each) for device in analysis.devices for each in device.other_conditions]
    rows = (
        {
            "Device": device_label(analysis, device),
            "Condition": each.label,
            "Region": each.noise_region,
            NF: each.nf_v2um2,
            "Spread": percent(each.nf_spread),
            TOTAL: each.nf_total_v2um2,
            "Flags": flag_names(each.flags),
        }
        for device, each in every[:most]
    )
    note = _first(most, len(every), "device_conditions")
    return table("Devices at their other conditions", rows, note)


def other_sweeps(analysis: Analysis, most: int) -> PageTable:
    every = [
        each
        for each in analysis.sweeps
        if each.sweep_number != analysis.devices[each.device_row].sweep_number
    ]
    rows = (
        {
            "Device": device_label(analysis, analysis.devices[each.device_row]),
            "VDS (V)": each.drain_voltage_v,
            "VBS (V)": each.body_voltage_v,
            "n": each.n,
            "Threshold current (A)": each.threshold_current_a,
            "Threshold voltage (V)": each.threshold_voltage_v,
            "File": each.file,
            "Flags": flag_names(each.flags),
        }
        for each in every[:most]
    )
    return table("Devices' other sweeps", rows, _first(most, len(every), "sweeps"))


def _first(most: int, total: int, name: str) -> str:
    rest = f"“fetnoise export FILE --table {name}” writes them all."
    return f"These are the first {most:,} of {total:,} rows. {rest}" if total > most else ""


def points(analysis: Analysis, most: int) -> PageTable:
    shown = [analysis.points[row] for row in worst_rows(analysis, analysis.points, most)]
    units = {_UNITS.get(each.unit, each.unit) for each in shown if each.unit}
    hertz = reference(analysis)
    # Spectra of different quantities cannot share a unit in the heading.
    common = f" ({next(iter(units))})" if len(units) == 1 else ""
    rows = (
        {
            "Row": each.point_row,
            "Device": device_label(analysis, analysis.devices[each.device_row]),
            "VGS (V)": each.gate_voltage_v,
            "VDS (V)": each.drain_voltage_v,
            "VBS (V)": each.body_voltage_v,
            "Region": each.region,
            "Drain current (A)": each.drain_current_a,
            "gm (S)": each.transconductance_s,
            f"White{common}": level(each.white, each.white_limit),
            f"Flicker at {hertz}{common}": level(each.flicker, each.flicker_limit),
            f"Spot noise at {hertz}{common}": each.spot,
            "Unit": None if common else _UNITS.get(each.unit, each.unit),
            "Exponent": each.exponent,
            NF: each.nf_v2um2,
            TOTAL: each.nf_total_v2um2,
            "Thermal factor": each.thermal_factor,
            "Flags": flag_names(each.flags),
        }
        for each in shown
    )
    return table("Points", rows, _left_out(len(shown), len(analysis.points), "points"))


def _band(band: Band) -> str:
    return " to ".join(dict.fromkeys(map(number_text, (band.low_hz, band.high_hz)))) + " Hz"


def _constraint(each: Constraint) -> str:
    if each.low == each.high:
        return f"{each.parameter} = {each.low:g}"
    return f"{each.parameter} from {each.low:g} to {each.high:g}"


def settings(chosen: Settings) -> PageTable:
    kelvin = chosen.temperature_k
    values = {
        "Estimator": chosen.estimator,
        "Band": _band(chosen.band) if chosen.band else "all usable frequencies",
        "Reference frequency": f"{number_text(chosen.reference_hz)} Hz",
        "Band of the total": _band(chosen.total_band) if chosen.total_band else "each fitted band",
        "Excluded by hand": ", ".join(map(_band, chosen.excluded)) or "nothing",
        "Mains left out": f"{number_text(chosen.mains_hz)} Hz" if chosen.mains_hz else "no",
        "Fixed or bounded": ", ".join(map(_constraint, chosen.constraints)) or "nothing",
        "Temperature": f"{number_text(kelvin)} K" if kelvin else "each device's own",
        "δ in β = 2(1 + δ)·(d√I/dV)²": chosen.delta,
        "Calibration": chosen.calibration or "the store's own",
        "Gain": chosen.gain or "the calibration's",
    }
    return table("Analysis", ({"Setting": key, "Value": each} for key, each in values.items()))


def sources(merged: Sequence[SourceStore]) -> PageTable:
    rows = (
        {
            "Store": each.file,
            "Begun": each.created,
            "Software": each.software,
            "Points": f"{each.points:,}",
            "Bench (K)": f"{each.temperature_k:g}" if each.temperature_k else "",
        }
        for each in merged
    )
    return table("The runs and imports in this store", rows)


def instruments(described: str) -> PageTable:
    try:
        rows = list(_leaves(json.loads(described or "{}")))
    except ValueError:
        rows = [("as stored", described)]
    return table("Instruments", ({"Setting": key, "Value": each} for key, each in rows))


def _leaves(value: Any, path: Sequence[str] = ()) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, (*path, key))
    else:
        yield " · ".join(path), value if isinstance(value, str) else json.dumps(value)
