"""How the fits across a campaign read on a terminal."""

from collections.abc import Sequence

from .._output import Record, cell, print_flags, print_table
from ._fits import percent

_VERDICTS = {
    "number": "number fluctuation, not Hooge",
    "hooge": "Hooge, not number fluctuation",
    "undecided": "undecided",
}
# The label, the estimate, its unit, and the spread about the fit that it belongs to.
_ROWS = (
    ("thermal factor over theory", "thermal_ratio", "", "thermal_spread"),
    ("  in weak inversion", "thermal_ratio_weak", "", ""),
    ("  in strong inversion", "thermal_ratio_strong", "", ""),
    ("Nf at {law_area_um2} µm² and IC = {law_inversion}", "law_nf_v2um2", "V²·µm²", "law_spread"),
    ("  exponent of the area", "area_exponent", "", ""),
    ("  exponent of IC", "inversion_exponent", "", ""),
    ("trap density", "trap_density_per_ev_cm3", "1/(eV·cm³)", "trap_density_spread"),
    ("number fluctuation: W·L·f·S_Vfb", "flat_band_v2um2", "V²·µm²", "number_spread"),
    ("  Ω", "omega_per_v", "1/V", ""),
    ("  scattering coefficient", "scattering_v_s_per_c", "V·s/C", ""),
    ("  access resistance at W = {access_width_um} µm: f·S_R", "access_ohm2", "Ω²", ""),
    ("  access resistance at W = {access_width_um} µm: f·S_R below", "access_limit_ohm2", "Ω²", ""),
    ("Hooge: α_H·q/C'ox", "hooge_level_v_um2", "V·µm²", "hooge_spread"),
    ("  α_H", "hooge_alpha", "", ""),
    ("between number (0) and Hooge (1)", "hooge_weight", "", ""),
)
_IN_LABELS = ("law_area_um2", "law_inversion", "access_width_um")


def print_trends(trends: Sequence[Record]) -> None:
    flags = []
    for trend in trends:
        kelvin = trend["temperature_k"]
        place = f"{trend['polarity']}-channel" + (f" at {cell(kelvin)} K" if kelvin else "")
        centre = {name: cell(trend[name]) for name in _IN_LABELS}
        rows = [
            (label.format_map(centre), trend[name], unit, percent(trend.get(spread)) or "")
            for label, name, unit, spread in _ROWS
            if trend[name]
        ]
        if rows and trend["reference_hz"]:
            rows.append(("flicker noise taken at", trend["reference_hz"], "Hz", ""))
        if rows:
            rows.append(("the data favour", _VERDICTS[trend["verdict"]], "", ""))
        print_table(f"Trends, {place}", ("", "value", "unit", "spread"), rows)
        flags += [(place, flag) for flag in trend["flags"]]
    print_flags(flags)
