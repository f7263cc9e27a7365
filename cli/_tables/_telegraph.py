"""The traps in a trace, and what was taken out of it."""

from .._output import Record, print_table, say, say_wrapped


def print_telegraph(result: Record) -> None:
    unit, traps = result["unit"], list(enumerate(result["traps"], 1))
    of_first = " of trap 1" if len(traps) > 1 else ""
    rows = [
        (f"high level{of_first}", result["high"], unit),
        (f"low level{of_first}", result["low"], unit),
        ("noise, rms", result["noise"], unit),
        ("trap filled (smaller current)", result["captured"], ""),
        ("mains frequency", result["hum_hz"], "Hz"),
        ("hum taken out, rms", result["hum_rms"], unit),
        ("AC coupling undone", _without_zero_error(result["coupling_hz"]), "Hz"),
        ("duration", result["duration_s"], "s"),
        ("resolution", result["resolution_s"], "s"),
    ]
    say(result["origin"])
    print_table("Telegraph noise", ("", "value", "unit"), (r for r in rows if r[1] is not None))
    times = {"mean time high (s)": "high_time_s", "mean time low (s)": "low_time_s"}
    if result["captured"]:
        times = {"capture time (s)": "capture_s", "emission time (s)": "emission_s"}
    print_table(
        "Traps",
        ("trap", f"step ({unit})", "transitions"),
        ((n, trap["step"], trap["transitions"]) for n, trap in traps),
    )
    timed = [(n, *(trap[key] for key in times.values())) for n, trap in traps]
    print_table("Dwell times", ("trap", *times), (row for row in timed if any(row[1:])))
    lorentzians = [(n, "dwell times", trap["predicted"]) for n, trap in traps]
    lorentzians.insert(1, (1, "spectrum", result["fitted"]))
    print_table(
        "Lorentzians",
        ("trap", "from the", f"plateau ({unit}^2/Hz)", "corner (Hz)"),
        (
            (n, source, each["plateau"], each["corner_hz"])
            for n, source, each in lorentzians
            if each
        ),
    )
    print_table(
        "Hum",
        ("harmonic", "seen at (Hz)", f"rms ({unit})"),
        ((line["harmonic"], line["frequency_hz"], line["rms"]) for line in result["hum_lines"]),
    )
    # One kind of flag may stand once for each trap, and names it.
    for each in result["flags"]:
        say_wrapped(f"! {each}", "  ")


def _without_zero_error(estimate: Record | None) -> Record | float | None:
    return estimate["value"] if estimate and not estimate["sigma"] else estimate
