"""How the analysis of a store reads on a terminal."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

from .._output import Record, cell, print_flags, print_table, say
from ._fits import NF, level, percent, print_check
from ._narrow import Row, phrases, print_narrow
from ._trends import print_trends

TOTAL = "total Nf"
_DERIVED = {
    "g_m (S)": "transconductance_s",
    NF: "nf_v2um2",
    TOTAL: "nf_total_v2um2",
    "thermal factor": "thermal_factor",
}


def _name(device: Record) -> str:
    die = "" if device.get("die_x") is None else f"({device['die_x']}, {device['die_y']})"
    return " ".join(filter(None, (device["device"], device["lot"], device["wafer"], die)))


def _wafer(dies: Record) -> str:
    return dies["wafer"] if dies["wafers"] == 1 else f"all {dies['wafers']}"


def _bias(point: Record) -> Row:
    voltages = {"V_GS (V)": "gate", "V_DS (V)": "drain", "V_BS (V)": "body"}
    current = point["drain_current_a"]
    return {name: point[f"{key}_voltage_v"] for name, key in voltages.items()} | {
        "I_D (A)": current and f"{current:.3g}"
    }


def _condition(row: Record) -> Row:
    return {
        "V_DS (V)": _span(row["noise_drain_from_v"], row["noise_drain_to_v"]),
        "V_BS (V)": row["noise_body_voltage_v"],
    }


def _family(row: Record) -> Row:
    return {"type": row["polarity"], "T (K)": row["temperature_k"]} | _condition(row)


def _band(row: Record) -> Row:
    return {"total over (Hz)": _span(row["total_low_hz"], row["total_high_hz"])}


def _span(low: float | None, high: float | None) -> str | None:
    if low is None or high is None:
        return None
    return " to ".join(dict.fromkeys(cell(float(f"{end:.3g}")) for end in (low, high)))


def _noise(row: Record) -> Row:
    return {NF: row["nf_v2um2"], "spread": percent(row["nf_spread"]), TOTAL: row["nf_total_v2um2"]}


def print_analysis(analysis: Record) -> None:
    devices = analysis["devices"]
    _print_points(analysis["points"], [_name(device) for device in devices])
    print_narrow(
        "Devices: the sweeps",
        (
            (
                {
                    "device": _name(d),
                    "V_DS (V)": d["drain_voltage_v"],
                    "V_BS (V)": d["body_voltage_v"],
                },
                {
                    "n": d["n"],
                    "I_T (A)": d["threshold_current_a"],
                    "V_T (V)": d["threshold_voltage_v"],
                },
            )
            for d in devices
        ),
    )
    print_narrow(
        "Devices: the noise",
        (
            ({"device": _name(device)} | _condition(row) | _band(row), _noise(row))
            for device in devices
            for row in (device, *device["other_conditions"])
        ),
    )
    print_summary(analysis)


def _print_points(points: Sequence[Record], names: Sequence[str]) -> None:
    fits, derived = [], []
    for point in points:
        place = {"device": names[point["device_row"]], **_bias(point)}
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
    print_narrow("Process", map(_process_row, analysis["process"]))
    if not all(each["main"] for each in analysis["conditions"]):
        print_narrow("Each condition", map(_condition_row, analysis["conditions"]))
    print_narrow(
        "Across dies: medians, the spread of the logarithm, and the mean total",
        map(_dies_row, analysis["dies"]),
    )
    print_narrow("Lots: the total Nf of each size, in V²·µm²", map(_lot_row, analysis["lots"]))
    for each in analysis["conditions"]:
        if exponent := each["spread_area_exponent"]:
            place = f"{each['polarity']}-channel, {phrases(_family(each) | {'type': None})}"
            say(f"The lots' spread goes as the area to the power {cell(exponent)} [{place}]\n")
    print_trends(analysis["trends"])
    print_flags(_all_flags(analysis))
    stored = (
        f"analysis {analysis['name']!r}" if analysis["name"] else "not stored; `extract` does that"
    )
    count = analysis["count"] if "count" in analysis else len(analysis["points"])
    say(f"{analysis['store']}: {count} points, {stored}")


def _process_row(row: Record) -> tuple[Row, Row]:
    swept = {"n": row["n"], "I_T/(W/L) (A)": row["threshold_current_per_square_a"]}
    return _family(row) | _band(row), {"devices": row["devices"]} | _noise(row) | swept


def _condition_row(row: Record) -> tuple[Row, Row]:
    return _family(row) | _band(row) | {"points": row["points"]}, {
        NF: row["nf_v2um2"],
        TOTAL: row["nf_total_v2um2"],
        "N_t (1/(eV·cm³))": row["trap_density_per_ev_cm3"],
        "Ω (1/V)": row["omega_per_v"],
        "verdict": row["verdict"],
    }


def _dies_row(row: Record) -> tuple[Row, Row]:
    place = {"device": row["device"], "lot": row["lot"], "wafer": _wafer(row)}
    labels = place | {"T (K)": row["temperature_k"]} | _condition(row) | _band(row)
    swept = {"n": row["n"], "I_T (A)": row["threshold_current_a"]}
    return labels, {"dies": row["dies"]} | _noise(row) | swept


def _lot_row(row: Record) -> tuple[Row, Row]:
    size = {"W/L (µm)": f"{row['width_um']:g}/{row['length_um']:g}"}
    labels = _family(row) | size | {"oxide (nm)": row["oxide_thickness_nm"]} | _band(row)
    return labels, {
        "dies": row["dies"],
        "mean": row["nf_total_v2um2"],
        "10 %": row["nf_total_p10_v2um2"],
        "median": row["nf_total_median_v2um2"],
        "90 %": row["nf_total_p90_v2um2"],
        "σ/mean": row["relative_spread"],
    }


def _all_flags(analysis: Record) -> Iterator[tuple[str, str]]:
    tables = ("checks", "process", "dies", "lots", "devices", "points")
    for record in chain([analysis], *(analysis[name] for name in tables)):
        place = _name(record) if "lot" in record else record.get("device", "")
        if "area_um2" in record:
            place = f"the lot of {record['width_um']:g}/{record['length_um']:g} µm"
        if record.get("drain_current_a"):
            place += f" at {record['drain_current_a']:.3g} A"
        if record.get("file"):
            place += f", {record['file']}"
        yield from ((place, flag) for flag in record["flags"])
    # The flags of a main condition are those of its process and its trends.
    for each in analysis["conditions"]:
        yield from ((phrases(_family(each)), flag) for flag in each["flags"] if not each["main"])
