"""How a fitted unified flicker model reads on a terminal."""

from .._output import Record, cell, print_table, say, say_wrapped
from ._fits import hertz, percent

_PARAMETERS = ("noia", "noib", "noic", "ef")


def print_unified_card(card: Record) -> None:
    band = f"{hertz(_rounded(card['band_low_hz']))} to {hertz(_rounded(card['band_high_hz']))}"
    say_wrapped(
        f"Unified flicker model of {card['transistor']} ({card['polarity']}-channel), from "
        f"{len(card['points'])} point(s) on {card['devices']} device(s)."
    )
    say(f"It holds the noise from {band}.\n")
    _print_parameters(card)
    _print_deviations(card)
    _print_dc(card)
    _print_corners(card)
    for flag in card["flags"]:
        say_wrapped(f"! {flag}", indent="  ")
    if card["flags"]:
        say("")
    say("For another simulator, end each .model statement of this transistor with:")
    say(card["text"])
    if card["library"]:
        say(f"Wrote {card['library']}. Include it in place of your library:\n{card['include']}")
    else:
        say("No library was kept: add --out FILE for one that replaces yours.")


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")


def _size(row: Record) -> str:
    return f"{row['width_um']:g}/{row['length_um']:g}"


def _print_parameters(card: Record) -> None:
    rows = (
        (
            name.upper(),
            card[name] if card[name]["sigma"] else "held at the kit's",
            card[f"kit_{name}"],
            card["units"][name],
        )
        for name in _PARAMETERS
    )
    print_table("Parameters", ("", "fitted", "the kit's", "unit"), rows)
    pairs = (
        (f"{pair['first'].upper()}, {pair['second'].upper()}", f"{pair['coefficient']:+.2f}")
        for pair in card["correlations"]
    )
    print_table("Correlations of the errors", ("", "coefficient"), pairs)


def _print_deviations(card: Record) -> None:
    every = {"before the fit": card["deviation_before"], "after the fit": card["deviation_after"]}
    if any(mean["dies"] > 1 for mean in card["means"]):
        every = {
            "before, from the dies' means": card["deviation_of_means_before"],
            "after, from the dies' means": card["deviation_of_means_after"],
            "before, from single dies": card["deviation_before"],
            "after, from single dies": card["deviation_after"],
        }
    rows = (
        (name, percent(found["rms"]), percent(found["worst"]), _ratios(found))
        for name, found in every.items()
    )
    print_table(
        "Deviation of ngspice's noise power from the measured points",
        ("", "rms", "worst", "model/measured"),
        rows,
    )
    if card["predicted_sigma"] is None:
        return
    say_wrapped(
        f"The parameters' errors leave the model's noise uncertain by at most "
        f"{percent(card['predicted_sigma'])}, for voltages up to "
        f"{cell(card['highest_voltage_v'])} V."
    )
    say("")


def _ratios(deviation: Record) -> str:
    return f"{1 + deviation['lowest']:.3g} to {1 + deviation['highest']:.3g}"


def _print_dc(card: Record) -> None:
    rows = (
        (
            _size(row),
            row["drain_voltage_v"],
            _millivolts(row["threshold_shift_v"]),
            percent(row["current"]["rms"]),
            percent(row["current"]["worst"]),
        )
        for row in card["dc"]
    )
    headings = ("W/L (µm)", "V_DS (V)", "threshold shift (mV)", "I_D rms", "I_D worst")
    print_table("Distance of the card's DC curves from the measured ones", headings, rows)


def _millivolts(shift: Record | None) -> str | None:
    return f"{1e3 * shift['value']:+z.1f} ± {1e3 * shift['sigma']:.1f}" if shift else None


def _print_corners(card: Record) -> None:
    rows = (
        (
            _size(row),
            row["dies"],
            row["percentile"],
            row["factor"],
            f"{row['factor_from']:.3g} to {row['factor_to']:.3g}",
        )
        for row in card["corners"]
    )
    headings = ("W/L (µm)", "dies", "percentile", "factor on the noise", "95 % interval")
    print_table("Noise corners", headings, rows)
    if card["corners"]:
        last = card["corners"][-1]
        say("A line after the library's selects a corner. That of the last row is:")
        say(f"{last['line']}\n")
