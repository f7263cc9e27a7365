"""How a dry run, the demo and the spurs of `live` read on a terminal."""

from datetime import timedelta
from statistics import median

from .._output import Record, print_flags, print_table, say
from ._fits import NF, percent
from ._stores import print_summary


def print_dry_run(plan: Record) -> None:
    if not plan["steps"]:
        say("Nothing to measure: the store has all that was asked for.")
        return
    print_table(
        "Steps", ("step", "seconds"), ((s["label"], round(s["seconds"])) for s in plan["steps"])
    )
    extremes = ((name, size, plan["limits"][name]) for name, size in plan["extremes"].items())
    print_table(
        "The most that a device can see (a sweep may also reach the current's limit)",
        ("", "extreme", "limit"),
        extremes,
    )
    time = timedelta(seconds=round(plan["seconds"]))
    say(f"Expected time: {time}, and changing the connections.")
    if plan["upper_bound"]:
        say("That is an upper bound: [precision] or only_with_bump may end a point sooner.")
    if size := plan["trace_bytes"]:
        say(f"Traces add up to {size / 1e6:,.1f} MB to the store, and to its journal before it.")


def print_demo(demo: Record) -> None:
    true = {(row["device"], row["drain_current_a"]): row for row in demo["truth"]}
    points = [
        (p, true[key])
        for p in demo["points"]
        if (key := (p["device"], p["drain_current_a"])) in true
    ]
    rows = [
        (p["device"], p["drain_current_a"], p["white"], t["white"], p["nf_v2um2"], t["nf_v2um2"])
        for p, t in points
    ]
    headings = ("device", "I_D (A)", "white (A²/Hz)", "true", NF, "true")
    print_table("Points: extracted beside true", headings, rows)
    of_device = {row["device"]: row for row in demo["truth"]}
    devices = [(d, of_device[d["device"]]) for d in demo["devices"] if d["device"] in of_device]
    print_table(
        "Devices: extracted beside true",
        ("device", "n", "true", "I_T (A)", "true"),
        (
            (d["device"], d["n"], t["n"], d["threshold_current_a"], t["threshold_current_a"])
            for d, t in devices
        ),
    )
    compared = (
        ("white", "white", points),
        ("Nf", "nf_v2um2", points),
        ("n", "n", devices),
        ("threshold current", "threshold_current_a", devices),
    )
    summaries = []
    for label, name, pairs in compared:
        errors = [abs(ours[name]["value"] / true[name] - 1) for ours, true in pairs if ours[name]]
        if errors:
            resolved = f"{len(errors)} of {len(pairs)}"
            summaries.append((label, resolved, percent(median(errors)), percent(max(errors))))
    print_table("Error against the true values", ("", "resolved", "median", "worst"), summaries)
    print_summary(demo)
    _print_true_trends(demo)
    say(f"Wrote {', '.join(demo['files'])}")


def _print_true_trends(demo: Record) -> None:
    true = {row["polarity"]: row for row in demo["true_trends"]}
    rows = [
        (f"{trend['polarity']}-channel", label, trend[name], true[trend["polarity"]][name])
        for trend in demo["trends"]
        for label, name in (
            ("trap density (1/(eV·cm³))", "trap_density_per_ev_cm3"),
            ("Ω (1/V)", "omega_per_v"),
        )
    ]
    print_table("Trends: extracted beside true", ("", "", "extracted", "true"), rows)


def print_spurs(result: Record) -> None:
    rows = [(spur["frequency"], spur["rms"], spur["mains"]) for spur in result["spurs"]]
    print_table("Spurs at the amplifier's output", ("frequency (Hz)", "rms (V)", "mains"), rows)
    if not (rows or result["flags"]):
        say("No spurs.")
    print_flags(("", flag) for flag in result["flags"])
