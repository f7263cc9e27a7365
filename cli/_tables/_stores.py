"""How the analysis of a store reads on a terminal."""

import math
from collections.abc import Iterator
from itertools import chain

from .._output import Record, print_flags, print_table, say
from ._fits import NF, level, percent, print_check
from ._trends import print_trends


def _name(device: Record) -> str:
    die = "" if device.get("die_x") is None else f"({device['die_x']}, {device['die_y']})"
    return " ".join(filter(None, (device["device"], device["lot"], device["wafer"], die)))


def _wafer(dies: Record) -> str:
    return dies["wafer"] if dies["wafers"] == 1 else f"all {dies['wafers']}"


def _cells(record: Record, *keys: str) -> list[object]:
    return [percent(record[key]) if key == "nf_spread" else record[key] for key in keys]


def print_analysis(analysis: Record) -> None:
    names = [_name(device) for device in analysis["devices"]]
    points = [((names[p["device_row"]], p["drain_current_a"]), p) for p in analysis["points"]]
    print_table(
        "Points: the fits",
        ("device", "I_D (A)", "white", "flicker at 1 kHz", "unit", "exponent"),
        (
            (*at, level(p, "white"), level(p, "flicker"), p["unit"], p["exponent"])
            for at, p in points
        ),
    )
    print_table(
        "Points: what follows from them",
        ("device", "I_D (A)", "g_m (S)", NF, "thermal factor"),
        ((*at, p["transconductance_s"], p["nf_v2um2"], p["thermal_factor"]) for at, p in points),
    )
    keys = ("n", "threshold_current_a", "threshold_voltage_v", "nf_v2um2", "nf_spread")
    print_table(
        "Devices",
        ("device", "n", "I_T (A)", "V_T (V)", NF, "spread"),
        ((_name(device), *_cells(device, *keys)) for device in analysis["devices"]),
    )
    print_summary(analysis)


def print_budget(analysis: Record) -> None:
    names = [_name(device) for device in analysis["devices"]]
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
    pooled = ("nf_v2um2", "nf_spread", "n")
    keys = ("polarity", "temperature_k", "devices", *pooled, "threshold_current_per_square_a")
    print_table(
        "Process",
        ("type", "T (K)", "devices", NF, "spread", "n", "I_T/(W/L) (A)"),
        (_cells(process, *keys) for process in analysis["process"]),
    )
    die_keys = ("device", "lot", "wafer", "dies", *pooled, "threshold_current_a")
    print_table(
        "Across dies: medians, and the spread of the logarithm",
        ("device", "lot", "wafer", "dies", NF, "spread", "n", "I_T (A)"),
        (_cells(each | {"wafer": _wafer(each)}, *die_keys) for each in analysis["dies"]),
    )
    print_trends(analysis["trends"])
    print_flags(_all_flags(analysis))
    stored = (
        f"analysis {analysis['name']!r}" if analysis["name"] else "not stored; `extract` does that"
    )
    count = analysis["count"] if "count" in analysis else len(analysis["points"])
    say(f"{analysis['store']}: {count} points, {stored}")


def _all_flags(analysis: Record) -> Iterator[tuple[str, str]]:
    tables = ("checks", "process", "dies", "devices", "points")
    for record in chain([analysis], *(analysis[name] for name in tables)):
        place = _name(record) if "lot" in record else record.get("device", "")
        if record.get("drain_current_a"):
            place += f" at {record['drain_current_a']:.3g} A"
        if record.get("file"):
            place += f", {record['file']}"
        yield from ((place, flag) for flag in record["flags"])
