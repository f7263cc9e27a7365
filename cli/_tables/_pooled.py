"""How the process, its conditions, its dies and its lots read on a terminal."""

from .._output import Record, cell, say
from ._fits import NF, percent
from ._narrow import Row, phrases, print_narrow

TOTAL = "total Nf"


def print_pooled(analysis: Record) -> None:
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
            place = f"{each['polarity']}-channel, {phrases(family_labels(each) | {'type': None})}"
            say(f"The lots' spread goes as the area to the power {cell(exponent)} [{place}]\n")


def condition_labels(row: Record) -> Row:
    return {
        "V_DS (V)": _span(row["noise_drain_from_v"], row["noise_drain_to_v"]),
        "V_BS (V)": row["noise_body_voltage_v"],
    }


def family_labels(row: Record) -> Row:
    return {"type": row["polarity"], "T (K)": row["temperature_k"]} | condition_labels(row)


def band_label(row: Record) -> Row:
    return {"total over (Hz)": _span(row["total_low_hz"], row["total_high_hz"])}


def _span(low: float | None, high: float | None) -> str | None:
    if low is None or high is None:
        return None
    return " to ".join(dict.fromkeys(cell(float(f"{end:.3g}")) for end in (low, high)))


def noise_figures(row: Record) -> Row:
    return {NF: row["nf_v2um2"], "spread": percent(row["nf_spread"]), TOTAL: row["nf_total_v2um2"]}


def _wafer(dies: Record) -> str:
    return dies["wafer"] if dies["wafers"] == 1 else f"all {dies['wafers']}"


def _process_row(row: Record) -> tuple[Row, Row]:
    swept = {"n": row["n"], "I_T/(W/L) (A)": row["threshold_current_per_square_a"]}
    return family_labels(row) | band_label(row), {"devices": row["devices"]} | noise_figures(
        row
    ) | swept


def _condition_row(row: Record) -> tuple[Row, Row]:
    return family_labels(row) | band_label(row) | {"points": row["points"]}, {
        NF: row["nf_v2um2"],
        TOTAL: row["nf_total_v2um2"],
        "N_t (1/(eV·cm³))": row["trap_density_per_ev_cm3"],
        "Ω (1/V)": row["omega_per_v"],
        "verdict": row["verdict"],
    }


def _dies_row(row: Record) -> tuple[Row, Row]:
    place = {"device": row["device"], "lot": row["lot"], "wafer": _wafer(row)}
    labels = place | {"T (K)": row["temperature_k"]} | condition_labels(row) | band_label(row)
    swept = {"n": row["n"], "I_T (A)": row["threshold_current_a"]}
    return labels, {"dies": row["dies"]} | noise_figures(row) | swept


def _lot_row(row: Record) -> tuple[Row, Row]:
    size = {"W/L (µm)": f"{row['width_um']:g}/{row['length_um']:g}"}
    labels = family_labels(row) | size | {"oxide (nm)": row["oxide_thickness_nm"]} | band_label(row)
    return labels, {
        "dies": row["dies"],
        "mean": row["nf_total_v2um2"],
        "10 %": row["nf_total_p10_v2um2"],
        "median": row["nf_total_median_v2um2"],
        "90 %": row["nf_total_p90_v2um2"],
        "σ/mean": row["relative_spread"],
    }
