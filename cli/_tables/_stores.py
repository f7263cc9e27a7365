"""How the analysis of a store reads on a terminal."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from .._output import Record, print_flags, print_table, say
from ._fits import NF, level, print_check
from ._followed import print_followed, print_sightings
from ._narrow import Row, device_name, phrases, print_narrow
from ._pooled import TOTAL, band_label, condition_labels, family_labels, noise_figures, print_pooled
from ._trends import print_trends

_DERIVED = {
    "g_m (S)": "transconductance_s",
    NF: "nf_v2um2",
    TOTAL: "nf_total_v2um2",
    "thermal factor": "thermal_factor",
}


def _names(devices: Sequence[Record]) -> list[str]:
    """A device that was measured at several temperatures is named with each."""
    counts = Counter(map(device_name, devices))
    return [
        f"{device_name(d)} at {d['temperature_k']:.4g} K"
        if counts[device_name(d)] > 1 and d["temperature_k"]
        else device_name(d)
        for d in devices
    ]


def _bias(point: Record) -> Row:
    voltages = {"V_GS (V)": "gate", "V_DS (V)": "drain", "V_BS (V)": "body"}
    current = point["drain_current_a"]
    return {name: point[f"{key}_voltage_v"] for name, key in voltages.items()} | {
        "I_D (A)": current and f"{current:.2e}"
    }


def print_analysis(analysis: Record) -> None:
    devices, names = analysis["devices"], _names(analysis["devices"])
    _print_points(analysis["points"], names)
    print_narrow(
        "Devices: the sweeps",
        (
            (
                {
                    "device": name,
                    "V_DS (V)": d["drain_voltage_v"],
                    "V_BS (V)": d["body_voltage_v"],
                },
                {
                    "n": d["n"],
                    "I_T (A)": d["threshold_current_a"],
                    "V_T (V)": d["threshold_voltage_v"],
                },
            )
            for name, d in zip(names, devices, strict=True)
        ),
    )
    print_narrow(
        "Devices: the noise",
        (
            (
                {"device": name} | condition_labels(row) | band_label(row),
                noise_figures(row),
            )
            for name, device in zip(names, devices, strict=True)
            for row in (device, *device["other_conditions"])
        ),
    )
    print_summary(analysis)


def _print_points(points: Sequence[Record], names: Sequence[str]) -> None:
    fits, derived = [], []
    for point in points:
        place = {"row": point["point_row"], "device": names[point["device_row"]], **_bias(point)}
        reference = {"spot and flicker at (Hz)": point["reference_hz"], "unit": point["unit"]}
        levels = {name: level(point, name) for name in ("white", "flicker")}
        fits.append(
            (
                {**place, **reference},
                {"spot": point["spot"], **levels, "exponent": point["exponent"]},
            )
        )
        figures = {name: point[key] for name, key in _DERIVED.items()}
        derived.append(({**place, "region": point["region"]}, figures))
    print_narrow("Points: the fits", fits)
    print_narrow("Points: what follows from them", derived)
    print_sightings(points, names)


def print_budget(analysis: Record) -> None:
    names = _names(analysis["devices"])
    sources = ("averaging", "baseline", "gain", "impedance", "transconductance")
    for title, key in (("white level", "white_budget"), ("flicker level and Nf", "flicker_budget")):
        rows = []
        for point in analysis["points"]:
            if budget := point[key]:
                shares = [*(budget[source] for source in sources), math.hypot(*budget.values())]
                cells = (f"{100 * share:.2f} %" for share in shares)
                rows.append((names[point["device_row"]], point["drain_current_a"], *cells))
        print_table(f"Errors of the {title}", ("device", "I_D (A)", *sources, "total"), rows)
    say("They add in squares. Points share the baseline and the gain, so pooling keeps those.")


def print_summary(analysis: Record) -> None:
    for check in analysis["checks"]:
        print_check({**check, "flags": []})
    print_pooled(analysis)
    print_trends([each | {"flags": _not_said(each["flags"])} for each in analysis["trends"]])
    print_followed(analysis["traps"])
    print_flags(_all_flags(analysis))
    stored = (
        f"analysis {analysis['name']!r}" if analysis["name"] else "not stored; `extract` does that"
    )
    count = analysis["count"] if "count" in analysis else len(analysis["points"])
    say(f"{analysis['store']}: {count} points, {stored}")


def _not_said(flags: Sequence[str]) -> list[str]:
    """A trend leaves out the same conditions as its process, which is flagged for both."""
    return [flag for flag in flags if flag.partition(":")[0] != "other_conditions"]


def _all_flags(analysis: Record) -> Iterator[tuple[str, str]]:
    tables = ("checks", "process", "dies", "lots", "devices", "points")
    for record in chain([analysis], *(analysis[name] for name in tables)):
        place = device_name(record) if "lot" in record else record.get("device", "")
        if "area_um2" in record:
            place = f"the lot of {record['width_um']:g}/{record['length_um']:g} µm"
        if record.get("drain_current_a"):
            place += f" at {record['drain_current_a']:.3g} A"
        if record.get("file"):
            place += f", {record['file']}"
        yield from ((place, flag) for flag in record["flags"])
    for trace in analysis["traces"]:
        flags = chain(trace["flags"], *(trap["flags"] for trap in trace["traps"]))
        yield from (
            (f"the trace of row {trace['point_row']}", flag) for flag in dict.fromkeys(flags)
        )
    for trap in analysis["traps"]:
        yield from (
            (f"trap {trap['number']} of {device_name(trap)}", flag) for flag in trap["flags"]
        )
    # The flags of a main condition are those of its process and its trends.
    for each in analysis["conditions"]:
        yield from (
            (phrases(family_labels(each)), flag) for flag in each["flags"] if not each["main"]
        )
