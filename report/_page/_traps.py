"""What the page says of single traps: the table of those followed, and which traces it shows."""

from collections import Counter
from dataclasses import dataclass
from itertools import chain, zip_longest

from fetnoise.data import Analysis, Estimate, flag_code
from .._figures._style import spread_evenly
from ._cells import PageTable, table
from ._flags import flag_names
from ._labels import device_label

_MOST_TRACES = 6


@dataclass(frozen=True)
class TraceChoice:
    """The places, in the analysis's points, of the traces to draw, and a note on them all."""

    places: list[int]
    note: str


def choose_traces(analysis: Analysis, store_has_traces: bool) -> TraceChoice:
    """Devices take turns, each with traces from all over its biases."""
    if not analysis.traces:
        note = (
            "The store holds traces, and this analysis has no results for them. "
            "“fetnoise extract FILE” finds their traps; then write the report again."
        )
        return TraceChoice([], note if store_has_traces else "")
    place_of = {point.trace_row: place for place, point in enumerate(analysis.points)}
    by_device: dict[int, list[int]] = {}
    with_traps, flagged = 0, Counter[str]()
    for row, trace in enumerate(analysis.traces):
        codes = dict.fromkeys(map(flag_code, trace.flags))
        flagged.update(code.replace("_", " ") for code in codes)
        with_traps += bool(trace.traps)
        # A trace that switches in a way that no traps explain also deserves a look.
        if trace.view and "no_telegraph" not in codes:
            place = place_of[row]
            by_device.setdefault(analysis.points[place].device_row, []).append(place)
    share = -(-_MOST_TRACES // max(len(by_device), 1))
    queues = ([own[at] for at in spread_evenly(len(own), share)] for own in by_device.values())
    turns = (place for place in chain(*zip_longest(*queues)) if place is not None)
    places = sorted(list(turns)[:_MOST_TRACES])
    note = f"Traces analysed: {len(analysis.traces):,}; with traps: {with_traps:,}"
    note += f"; shown: {len(places)}. " if places else ". "
    if flagged:
        note += f"Their flags: {', '.join(f'{c} ({n:,})' for c, n in flagged.most_common())}. "
    note += "In Python, “fetnoise.plot(results, 'trace', point=ROW)” draws any of them."
    return TraceChoice(places, note)


def followed_traps(analysis: Analysis, most: int) -> PageTable:
    rows = (
        {
            "Device": device_label(analysis, analysis.devices[each.device_row]),
            "Trap": each.number,
            "T (K)": each.temperature_k,
            "VDS (V)": each.drain_voltage_v,
            "VBS (V)": each.body_voltage_v or None,
            "Traces": len(each.sightings),
            "Depth / oxide": each.relative_depth,
            "Corrected depth / oxide": each.corrected_relative_depth,
            "Depth (nm)": each.depth_nm,
            "Equal times at VGS (V)": each.gate_voltage_at_equal_times_v,
            "Step (% of current)": _in_percent(each.relative_step),
            "Capture energy (eV)": each.capture_energy_ev,
            "Emission energy (eV)": each.emission_energy_ev,
            "Flags": flag_names(each.flags),
        }
        for each in list(analysis.traps)[:most]
    )
    note = (
        "Depth is measured from the channel; the corrected one allows for the surface potential. "
        "Each ± is one standard deviation, and a dash is a value that the data do not support."
    )
    if len(analysis.traps) > most:
        note += (
            f" These are the first {most:,} of {len(analysis.traps):,} rows. "
            "“fetnoise export FILE --table traps” writes them all."
        )
    return table("Traps followed over gate voltage", rows, note)


def _in_percent(share: Estimate | None) -> Estimate | None:
    return Estimate(100 * share.value, 100 * share.sigma) if share else None
