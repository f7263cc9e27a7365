"""A card's text: comments, then parameters that continue a .model statement."""

import math

from .._records._flags import has_flag
from .._records._spice import Deviation, SpiceCard
from .._records._values import Estimate
from ._spice_comment import comment

_BSIM = "KF*|Id|^AF / (f^EF * L^2 * Cox)"
# The title, the equation, the oxide's parameter, the length's offset, and the equation's switch.
_MODELS = {
    "level1": ("SPICE level 1", "KF*|Id|^AF / (f * W * L * Cox^2)", "tox", "ld", ""),
    "bsim3": ("BSIM3", _BSIM, "tox", "lint", "noimod=1"),
    "bsim4": ("BSIM4", _BSIM, "toxe", "lint", "fnoimod=0"),
}


def card_text(card: SpiceCard, source: str) -> str:
    """`source` says where the points came from, and may hold any characters."""
    title, equation, oxide, offset, switch = _MODELS[card.model]
    kelvin = f"{card.temperature_k:.4g} K" if card.temperature_k else "an unknown temperature"
    band = _span(card.band_low_hz, card.band_high_hz)
    log_kf = Estimate(math.log(card.kf.value), card.kf.relative_sigma)
    comments = [
        f"Flicker noise for {title}, {card.polarity}-channel, at {kelvin}.",
        "Paste at the end of the .model statement.",
        f"From {source}.",
        f"Equation (ngspice 39, SI units): Sid = {equation}",
        f"Assumed: {oxide}={card.tox_m:.6g} in the model, relative permittivity 3.9, "
        f"so Cox = {card.oxide_capacitance_f_per_m2:.5g} F/m^2.",
        f"Assumed: L is the drawn length ({offset}=0).",
        f"Measured: {card.points} point(s) on {card.devices} device(s), "
        f"|Id| {_span(card.current_low_a, card.current_high_a)} A,",
        f"  W {_span(card.width_low_um, card.width_high_um)} um, "
        f"L {_span(card.length_low_um, card.length_high_um)} um, {_bias(card)}.",
        "The card is untested outside those currents and sizes, and holds in that region only.",
        f"Matched: the total noise beyond the white level, traps' bumps included, over {band} Hz.",
        f"Fitted: ln KF {_estimate(log_kf)}, AF {_estimate(card.af)}; {_exponent(card)}.",
        *([] if switch else ["Level 1 has no EF: its slope is 1, whatever was measured."]),
        f"That total at {card.central_current_a:.3g} A is known to "
        f"{_percent(card.level_sigma)} (one standard deviation).",
        "Deviation of the card from the measured flicker noise, in power:",
        f"  in total: {_deviation(card.deviation_of_total)}",
        f"  at 1 kHz: {_deviation(card.deviation_at_1khz)}",
        f"  across the band: {_deviation(card.deviation_in_band)}",
        *(f"! {flag}" for flag in card.flags),
    ]
    # An error in AF is multiplied by ln I, so it needs more digits than were measured.
    parameters = f"kf={card.kf.value:.6e} af={card.af.value:.6f}"
    if switch:
        parameters = f"{switch} {parameters} ef={card.ef.value:.6f}"
    return "".join(map(comment, comments)) + f"+ {parameters}\n"


def _bias(card: SpiceCard) -> str:
    drain = f" at Vds {card.drain_voltage_v:g} V" if card.drain_voltage_v else ""
    region = f"in the linear region{drain}" if card.region == "linear" else "in saturation"
    return f"{region}, Vbs {card.body_voltage_v:g} V"


def _exponent(card: SpiceCard) -> str:
    if card.exponent:
        return f"measured exponent {_estimate(card.exponent)}"
    if has_flag(card.flags, "parameter_fixed"):
        return "the exponent was fixed in the extraction"
    return "measured exponent not resolved"


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys((f"{low:.4g}", f"{high:.4g}")))


def _estimate(found: Estimate) -> str:
    return f"{found.value:.4g} " + (f"+/- {found.sigma:.2g}" if found.sigma else "(held)")


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.2f} %"


def _deviation(found: Deviation | None) -> str:
    if not found:
        return "unknown, since no exponent was measured"
    return (
        f"rms {_percent(found.rms)}, worst {_percent(found.worst)} "
        f"(card/measured {_span(1 + found.lowest, 1 + found.highest)})"
    )
