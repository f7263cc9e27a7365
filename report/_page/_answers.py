"""The tables of pooled results: the answers, and each condition's and lot's rows."""

from collections.abc import Sequence
from typing import Any

from fetnoise.data import (
    Analysis,
    LotResult,
    TrendResult,
    has_small_lots,
    linear_trends,
    number_text,
)
from .._figures._noise import VERDICTS
from ._cells import NF, TOTAL, PageTable, level, percent, reference, table
from ._labels import group_label, pooled_label

_SIGMA = "Each ± is one standard deviation."
_MOST_LOTS = 12


def answers(analysis: Analysis) -> list[PageTable]:
    """The table that answers this kind of campaign comes first."""
    leading = [_flicker("Traps, from the linear region", linear_trends(analysis), analysis)]
    if has_small_lots(analysis):
        leading.append(_lots(analysis, _MOST_LOTS))
    return [each for each in (*leading, _process(analysis)) if each.rows]


def further(analysis: Analysis, most: int) -> list[PageTable]:
    """The pooled results that the answers leave out."""
    fitted = analysis.conditions or analysis.trends
    answered = len(linear_trends(analysis)) == len(fitted)
    lots_answered = has_small_lots(analysis) and len(analysis.lots) <= _MOST_LOTS
    return [
        _conditions(analysis),
        _trends(fitted),
        *([] if answered else [_flicker("Flicker models", fitted, analysis)]),
        *([] if lots_answered else [_lots(analysis, most)]),
    ]


def _process(analysis: Analysis) -> PageTable:
    rows = (
        {
            "Devices": f"{each.devices:,} {pooled_label(each)}",
            NF: each.nf_v2um2,
            "Spread#Nf": percent(each.nf_spread),
            "Ideality factor n": each.n,
            "Spread#n": percent(each.n_spread),
            "Threshold current per W/L (A)": each.threshold_current_per_square_a,
            "Spread#IT": percent(each.threshold_current_spread),
            TOTAL: each.nf_total_v2um2,
        }
        for each in analysis.process
    )
    hertz = reference(analysis)
    note = (
        f"Nf is W·L times the gate-referred flicker noise at {hertz}, times {hertz}, as a "
        f"geometric mean over the biases and devices. {_SIGMA} A spread is the scatter of the "
        "logarithm beyond the measurement errors. A dash is a value that the data do not support."
    )
    if any(each.nf_total_v2um2 for each in analysis.process):
        note += " The total keeps the traps' bumps, and is an arithmetic mean."
    if len(analysis.conditions) > len(analysis.process):
        note += " The table “Conditions” has the other drain and body voltages."
    return table("Process", rows, note, keep=6)


def _flicker(title: str, trends: Sequence[TrendResult], analysis: Analysis) -> PageTable:
    rows = [
        {"Devices": pooled_label(each), **_favoured(each), "Verdict": VERDICTS[each.verdict]}
        for each in trends
        if each.trap_density_per_ev_cm3 or each.flat_band_v2um2 or each.hooge_level_v_um2
    ]
    note = (
        f"The levels hold at {reference(analysis)}, but for devices with few traps, where they "
        f"are totals over the band. {_SIGMA} Ω is the share of correlated mobility. Where the "
        "data favour Hooge's model, its α is given in place of the traps' figures."
    )
    return table(title, rows, note)


def _favoured(trend: TrendResult) -> dict[str, Any]:
    access = level(trend.access_ohm2, trend.access_limit_ohm2)
    traps = {
        "Trap density (1/(eV·cm³))": trend.trap_density_per_ev_cm3,
        "W·L·f·SVfb (V²·µm²)": trend.flat_band_v2um2,
        "Ω (1/V)": trend.omega_per_v,
        "Access noise f·SR (ohm²)": access,
        "for W (µm)": access and trend.access_width_um,
    }
    hooge = {
        "Hooge's α": trend.hooge_alpha,
        "α·q/C′ox (V·µm²)": None if trend.hooge_alpha else trend.hooge_level_v_um2,
    }
    if trend.verdict == "hooge":
        traps = dict.fromkeys(traps)
    elif trend.verdict == "number":
        hooge = dict.fromkeys(hooge)
    return traps | hooge


def _lots(analysis: Analysis, most: int) -> PageTable:
    others = {row for row, each in enumerate(analysis.conditions) if not each.main}
    shown = sorted(analysis.lots, key=lambda lot: lot.condition_row in others)[:most]
    rows = (
        {
            "Devices": f"{each.dies:,} dies of {each.width_um:g}/{each.length_um:g} µm, "
            + pooled_label(each),
            "Mean total Nf (V²·µm²)": each.nf_total_v2um2,
            "95 % interval": _interval(each),
            "Median": each.nf_total_median_v2um2,
            "10th percentile": each.nf_total_p10_v2um2,
            "90th percentile": each.nf_total_p90_v2um2,
            "σ/mean": each.relative_spread,
        }
        for each in shown
    )
    note = (
        "The total Nf is that of a pure 1/f law with all the noise beyond the white level"
        f"{_band(shown)}, so it keeps the traps' bumps, which Nf leaves out. {_SIGMA}"
    )
    if len(shown) < len(analysis.lots):
        note += (
            f" These are {len(shown):,} of {len(analysis.lots):,} lots. "
            "“fetnoise export FILE --table lots” writes them all."
        )
    return table("Lots", rows, note, keep=2)


def _interval(lot: LotResult) -> str | None:
    low, high = lot.mean_from_v2um2, lot.mean_to_v2um2
    return None if low is None or high is None else f"{low:.2e} to {high:.2e}"


def _band(lots: Sequence[LotResult]) -> str:
    bands = {(lot.total_low_hz, lot.total_high_hz) for lot in lots}
    low, high = bands.pop() if len(bands) == 1 else (None, None)
    return f" from {number_text(low)} to {number_text(high)} Hz" if low and high else ""


def _conditions(analysis: Analysis) -> PageTable:
    rows = (
        {
            "Row": row,
            "Devices": f"{each.devices:,} {group_label(each)}",
            "Condition": each.label,
            "Region": each.noise_region,
            "In the answers": "yes" if each.main else "no",
            "Points": each.points,
            NF: each.nf_v2um2,
            "Spread": percent(each.nf_spread),
            TOTAL: each.nf_total_v2um2,
            "Exponent of area in the lots' spread": each.spread_area_exponent,
        }
        for row, each in enumerate(analysis.conditions)
    )
    return table("Conditions", rows, "Each drain and body voltage is pooled on its own.")


def _trends(trends: Sequence[TrendResult]) -> PageTable:
    rows = (
        {
            "Devices": pooled_label(each),
            "Thermal factor over theory": each.thermal_ratio,
            "Exponent of area in Nf": each.area_exponent,
            "Exponent of IC in Nf": each.inversion_exponent,
        }
        for each in trends
        if each.thermal_ratio or each.law_nf_v2um2
    )
    return table("Trends", rows, "IC is the inversion coefficient.")
