"""An analysis's answers in a few lines, in the order of the report's."""

from collections.abc import Iterator

from fetnoise.data import (
    Analysis,
    Estimate,
    LotResult,
    ProcessResult,
    TrendResult,
    has_small_lots,
    linear_trends,
    number_text,
)

_NF_UNIT = " V^2 um^2"
_MOST_LOTS = 8


def headlines(analysis: Analysis) -> Iterator[str]:
    for trend in linear_trends(analysis):
        at = f" at {trend.reference_hz:g} Hz" if trend.reference_hz else ""
        found = _values(
            ("trap density", trend.trap_density_per_ev_cm3, f" /(eV cm^3){at}"),
            ("W L f S_Vfb", trend.flat_band_v2um2, _NF_UNIT),
            ("omega", trend.omega_per_v, " /V"),
            ("access noise", trend.access_ohm2, " ohm^2"),
        )
        if trend.verdict == "hooge":
            found = _values(("Hooge's alpha", trend.hooge_alpha, ""))
        yield f"{_group(trend)}: " + ", ".join([*found, f"verdict {trend.verdict}"])
    if has_small_lots(analysis):
        for lot in analysis.lots[:_MOST_LOTS]:
            found = _values(
                ("mean", lot.nf_total_v2um2, _NF_UNIT),
                ("median", lot.nf_total_median_v2um2, ""),
                ("10th percentile", lot.nf_total_p10_v2um2, ""),
                ("90th", lot.nf_total_p90_v2um2, ""),
            )
            size = f"{lot.dies:,} dies of {lot.width_um:g}/{lot.length_um:g} um"
            yield f"{_group(lot)}, {size}: total Nf {', '.join(found) or 'not found'}"
        if len(analysis.lots) > _MOST_LOTS:
            yield f"{len(analysis.lots) - _MOST_LOTS:,} more lots are in .lots"
    for each in analysis.process:
        found = _values(("Nf", each.nf_v2um2, _NF_UNIT)) or ["Nf not found"]
        found += _values(("total Nf", each.nf_total_v2um2, _NF_UNIT))
        yield f"{_group(each)}: {', '.join(found)}"
    if analysis.traps:
        yield f"traps followed, in .traps: {len(analysis.traps):,}"
    if others := sum(not each.main for each in analysis.conditions):
        yield f"other conditions, in .conditions: {others}"


def _values(*named: tuple[str, Estimate | None, str]) -> list[str]:
    return [f"{name} {number_text(e.value, e.sigma)}{unit}" for name, e, unit in named if e]


def _group(row: ProcessResult | TrendResult | LotResult) -> str:
    kind = f"{row.polarity}-channel" if row.polarity else "no polarity"
    kelvin = f" at {number_text(row.temperature_k)} K" if row.temperature_k else ""
    stated = row.noise_drain_voltage_v is not None or row.noise_body_voltage_v
    return kind + kelvin + (f", {row.label}" if stated else "")
