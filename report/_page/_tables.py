"""The page's tables, as text."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fetnoise.data import Analysis, Band, Constraint, Estimate, Settings, number_text
from .._figures._noise import VERDICTS
from ._flags import flag_names
from ._labels import device_label, die_label, group_label
from ._worst import worst_rows

_MISSING = "–"
_NF = "Nf (V²·µm²)"
_UNITS = {"A^2/Hz": "A²/Hz", "V^2/Hz": "V²/Hz"}
# These hold words, which may wrap; a number never does.
_WORDS = {"Device", "Devices", "Flags", "Setting", "Value"}


@dataclass(frozen=True)
class PageTable:
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""

    @property
    def worded(self) -> list[bool]:
        return [heading in _WORDS for heading in self.headings]


def _text(value: Any) -> str:
    if isinstance(value, Estimate):
        return number_text(value.value, value.sigma)
    if value is None or value == "":
        return _MISSING
    return number_text(value) if isinstance(value, float) else str(value)


def _table(title: str, rows: Iterable[dict[str, Any]], note: str = "", keep: int = 1) -> PageTable:
    """A column with nothing in it is left out, unless it is among the first `keep`."""
    cells = [{heading: _text(value) for heading, value in row.items()} for row in rows]
    headings = [
        heading
        for place, heading in enumerate(cells[0] if cells else ())
        if place < keep or any(row[heading] != _MISSING for row in cells)
    ]
    # A heading's text after `#` only tells it from its namesakes.
    shown = [heading.partition("#")[0] for heading in headings]
    return PageTable(title, shown, [[row[heading] for heading in headings] for row in cells], note)


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:.1f} %"


def _left_out(shown: int, total: int, what: str) -> str:
    if shown == total:
        return ""
    return (
        f"These are {shown:,} of {total:,} {what}: some with each flag, and those whose Nf is "
        f"furthest from the process's. “fetnoise export FILE --table {what}” writes them all."
    )


def answers(analysis: Analysis) -> PageTable:
    rows = (
        {
            "Devices": f"{each.devices:,} {group_label(each)}",
            _NF: each.nf_v2um2,
            "Spread#Nf": _percent(each.nf_spread),
            "Ideality factor n": each.n,
            "Spread#n": _percent(each.n_spread),
            "Threshold current per W/L (A)": each.threshold_current_per_square_a,
            "Spread#IT": _percent(each.threshold_current_spread),
        }
        for each in analysis.process
    )
    note = (
        "Nf is W·L times the gate-referred flicker noise at 1 kHz, times 1 kHz. Each ± is one "
        "standard deviation. A spread is the scatter of the logarithm beyond the measurement "
        "errors. A dash is a value that the data do not support."
    )
    return _table("Process", rows, note, keep=6)


def checks(analysis: Analysis) -> PageTable:
    rows = (
        {
            "Resistor (Ω)": each.resistor_ohm,
            "Measured (A²/Hz)": each.measured,
            "4kT/R (A²/Hz)": each.expected,
            "Ratio": each.ratio,
            "Self-test": "passed" if each.passed else "FAILED",
        }
        for each in analysis.checks
    )
    return _table("The bench against a resistor", rows)


def trends(analysis: Analysis) -> PageTable:
    rows = (
        {
            "Devices": group_label(each),
            "Thermal factor over theory": each.thermal_ratio,
            "Exponent of area in Nf": each.area_exponent,
            "Exponent of IC in Nf": each.inversion_exponent,
            "Trap density (1/(eV·cm³))": each.trap_density_per_ev_cm3,
            "The data favour": VERDICTS[each.verdict],
        }
        for each in analysis.trends
        if each.thermal_ratio or each.law_nf_v2um2 or each.trap_density_per_ev_cm3
    )
    return _table("Trends", rows, "IC is the inversion coefficient.")


def dies(analysis: Analysis, most: int) -> PageTable:
    widest = sorted(analysis.dies, key=lambda each: (each.wafers == 1, -(each.nf_spread or 0)))
    shown = analysis.dies if len(widest) <= most else widest[:most]
    rows = (
        {
            "Device": die_label(each),
            "T (K)": each.temperature_k,
            "Dies": each.dies,
            _NF: each.nf_v2um2,
            "Spread#Nf": _percent(each.nf_spread),
            "n": each.n,
            "Spread#n": _percent(each.n_spread),
            "Threshold current (A)": each.threshold_current_a,
            "Spread#IT": _percent(each.threshold_current_spread),
        }
        for each in shown
    )
    note = "Medians, and the standard deviation of the logarithm."
    if len(shown) < len(widest):
        note += (
            f" These are {most:,} of {len(widest):,} rows: those over all wafers, then the widest"
            " spreads. “fetnoise export FILE --table dies” writes them all."
        )
    return _table("Across dies", rows, note)


def devices(analysis: Analysis, most: int) -> PageTable:
    shown = [analysis.devices[row] for row in worst_rows(analysis, analysis.devices, most)]
    rows = (
        {
            "Device": device_label(analysis, each),
            "Type": each.polarity,
            "W (µm)": each.width_um,
            "L (µm)": each.length_um,
            "T (K)": each.temperature_k,
            "n": each.n,
            "Threshold current (A)": each.threshold_current_a,
            "Threshold voltage (V)": each.threshold_voltage_v,
            _NF: each.nf_v2um2,
            "Spread": _percent(each.nf_spread),
            "Flags": flag_names(each.flags),
        }
        for each in shown
    )
    return _table("Devices", rows, _left_out(len(shown), len(analysis.devices), "devices"))


def points(analysis: Analysis, most: int) -> PageTable:
    shown = [analysis.points[row] for row in worst_rows(analysis, analysis.points, most)]
    units = {_UNITS.get(each.unit, each.unit) for each in shown if each.unit}
    # Spectra of different quantities cannot share a unit in the heading.
    common = f" ({next(iter(units))})" if len(units) == 1 else ""
    rows = (
        {
            "Row": each.point_row,
            "Device": device_label(analysis, analysis.devices[each.device_row]),
            "Drain current (A)": each.drain_current_a,
            "gm (S)": each.transconductance_s,
            f"White{common}": _level(each.white, each.white_limit),
            f"Flicker at 1 kHz{common}": _level(each.flicker, each.flicker_limit),
            "Unit": None if common else _UNITS.get(each.unit, each.unit),
            "Exponent": each.exponent,
            _NF: each.nf_v2um2,
            "Thermal factor": each.thermal_factor,
            "Flags": flag_names(each.flags),
        }
        for each in shown
    )
    return _table("Points", rows, _left_out(len(shown), len(analysis.points), "points"))


def _level(level: Estimate | None, limit: float | None) -> Estimate | str | None:
    return level or (f"< {limit:.2g}" if limit else None)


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
        "Excluded by hand": ", ".join(map(_band, chosen.excluded)) or "nothing",
        "Fixed or bounded": ", ".join(map(_constraint, chosen.constraints)) or "nothing",
        "Temperature": f"{number_text(kelvin)} K" if kelvin else "each device's own",
        "δ in β = 2(1 + δ)·(d√I/dV)²": chosen.delta,
        "Calibration": chosen.calibration or "the store's own",
        "Gain": chosen.gain or "the calibration's",
    }
    return _table("Analysis", ({"Setting": key, "Value": each} for key, each in values.items()))


def instruments(described: str) -> PageTable:
    try:
        rows = list(_leaves(json.loads(described or "{}")))
    except ValueError:
        rows = [("as stored", described)]
    return _table("Instruments", ({"Setting": key, "Value": each} for key, each in rows))


def _leaves(value: Any, path: Sequence[str] = ()) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, (*path, key))
    else:
        yield " · ".join(path), value if isinstance(value, str) else json.dumps(value)
