"""How a single fit or self-test reads on a terminal."""

from typing import Any

from .._output import Record, cell, print_flags, print_table

NF = "Nf (V²·µm²)"


def level(record: Record, name: str) -> Any:
    limit = record[f"{name}_limit"]
    return record[name] or (limit and f"< {limit:.2g}")


def hertz(frequency: float) -> str:
    return f"{frequency / 1e3:g} kHz" if frequency >= 1e3 else f"{frequency:g} Hz"


def percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:.1f} %"


def _print_values(title: str, rows: list[tuple[str, Any, str]], record: Record) -> None:
    print_table(title, ("", "value", "unit"), rows)
    print_flags(("", flag) for flag in record["flags"])


def print_spectrum_fit(fit: Record) -> None:
    reference, low, high = hertz(fit["reference_hz"]), fit["total_low_hz"], fit["total_high_hz"]
    rows = [
        ("white", level(fit, "white"), fit["unit"]),
        (f"flicker at {reference}", level(fit, "flicker"), fit["unit"]),
        ("exponent", fit["exponent"], ""),
        ("corner", fit["corner_hz"], "Hz"),
        ("Nf", fit["nf_v2um2"], "V²·µm²"),
        (f"spot noise at {reference}", fit["spot"], fit["unit"]),
        (f"total, as 1/f at {reference}", fit["total_flicker"], fit["unit"]),
        ("total Nf", fit["nf_total_v2um2"], "V²·µm²"),
        ("band of the total", low and f"{cell(low)} to {cell(high)}", "Hz"),
        ("band", f"{cell(fit['band_low_hz'])} to {cell(fit['band_high_hz'])}", "Hz"),
        ("left out as spurs", len(fit["spurs_hz"]), "bins"),
    ]
    for bump in fit["lorentzians"]:
        rows += [
            ("Lorentzian", bump["plateau"], bump["unit"]),
            ("  its corner", bump["corner_hz"], "Hz"),
        ]
    _print_values("Spectrum", rows, fit)


def print_sweep_fit(fit: Record) -> None:
    rows = [
        ("n", fit["n"], ""),
        ("swing", fit["swing_mv_per_decade"], "mV/decade"),
        ("threshold current", fit["threshold_current_a"], "A"),
        ("specific current", fit["specific_current_a"], "A"),
        ("threshold voltage", fit["threshold_voltage_v"], "V"),
        ("n taken from", f"{cell(fit['weak_from_v'])} to {cell(fit['weak_to_v'])}", "V"),
        ("drain voltage", fit["drain_voltage_v"], "V"),
        ("temperature", fit["temperature_k"], "K"),
    ]
    _print_values(
        f"Sweep of a {fit['polarity'] or '?'}-channel device".replace("a n-", "an n-"), rows, fit
    )


def print_check(check: Record) -> None:
    rows = [
        ("measured", check["measured"], "A²/Hz"),
        ("4kT/R", check["expected"], "A²/Hz"),
        ("ratio", check["ratio"], ""),
        ("node resistance", check["resistance_ohm"], "ohm"),
        ("node capacitance", check["capacitance_f"], "F"),
    ]
    imprecise = any(flag.partition(":")[0] == "check_imprecise" for flag in check["flags"])
    verdict = "passed" if check["passed"] else "too imprecise" if imprecise else "FAILED"
    _print_values(f"Self-test with {check['resistor_ohm']:g} ohm: {verdict}", rows, check)
