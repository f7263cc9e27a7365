"""How a campaign's traps read on a terminal."""

from collections.abc import Sequence

from .._output import Record
from ._narrow import Row, device_name, print_narrow

_TIMES = {"capture (s)": "capture_s", "emission (s)": "emission_s"}
_LEVELS = {"high (s)": "high_time_s", "low (s)": "low_time_s"}
_DEPTH = {
    "depth/oxide": "relative_depth",
    "corrected": "corrected_relative_depth",
    "equal times at (V)": "gate_voltage_at_equal_times_v",
}
_ENERGIES = {"capture (eV)": "capture_energy_ev", "emission (eV)": "emission_energy_ev"}


def print_sightings(points: Sequence[Record], names: Sequence[str]) -> None:
    rows = []
    for point in points:
        place = {"row": point["point_row"], "device": names[point["device_row"]]}
        for trap in point["traps"]:
            labels = place | {"V_GS (V)": point["gate_voltage_v"], "step in": trap["unit"]}
            times = _figures(trap, _TIMES if trap["capture_s"] or trap["emission_s"] else _LEVELS)
            rows.append((labels, {"step": trap["step"]} | dict.fromkeys(_TIMES | _LEVELS) | times))
    print_narrow("Points: the traps in their traces", rows)


def print_followed(traps: Sequence[Record]) -> None:
    print_narrow(
        "Traps followed over gate voltage",
        (
            (
                _labels(trap) | {"T (K)": trap["temperature_k"]},
                {"traces": len(trap["sightings"])} | _figures(trap, _DEPTH),
            )
            for trap in traps
        ),
    )
    activated = {(device_name(t), t["number"]): t for t in traps if t["capture_energy_ev"]}
    print_narrow(
        "Traps: activation energies, for a prefactor that is constant in temperature",
        (
            (_labels(trap) | {"V_GS (V)": trap["times_gate_voltage_v"]}, _figures(trap, _ENERGIES))
            for trap in activated.values()
        ),
    )


def _labels(trap: Record) -> Row:
    voltages = {"V_DS (V)": trap["drain_voltage_v"], "V_BS (V)": trap["body_voltage_v"]}
    return {"device": device_name(trap), "trap": trap["number"], **voltages}


def _figures(record: Record, keys: dict[str, str]) -> Row:
    return {heading: record[key] for heading, key in keys.items()}
