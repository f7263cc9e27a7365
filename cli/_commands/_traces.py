"""Commands that work on a recorded trace."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import fetnoise
from .. import _options as options
from .._output import Record, cell, emit, print_flags, print_table, say, warn
from .._plot import Plot, check_plot, write_plot
from .._tables._telegraph import print_telegraph

app = typer.Typer()

TraceFile = Annotated[
    Path,
    Argument(metavar="FILE", help="A .npy, WAV, TDMS, HDF5, .mat, .lvm or text file, or a store."),
]
Rate = Annotated[
    float | None, Option(metavar="HZ", help="The sampling rate, where the file does not say.")
]
ChannelOption = Annotated[
    str | None, Option(metavar="NAME", help="A name or a number from 0; in a store, the point.")
]
Units = Annotated[
    str | None,
    Option(metavar="U", help="The unit (mV), or the size of a count or of full scale (305uV)."),
]


@app.command()
def psd(
    file: TraceFile,
    rate: Rate = None,
    channel: ChannelOption = None,
    units: Units = None,
    block: Annotated[int, Option(metavar="N", help="Samples in each periodogram.")] = 2048,
    overlap: Annotated[float, Option(help="The share of a block that the next repeats.")] = 0.0,
    window: Annotated[str, Option(help="One of scipy's windows.")] = "hann",
    stitched: Annotated[
        bool, Option("--stitched", help="Every decade that the record holds, without bursts.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="SPECTRUM.csv", help="Write a table that `fit` reads.")
    ] = None,
    plot: Plot = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Compute the spectrum of a recorded trace of any length."""
    # Said before a long trace is read, not after.
    if out and out.exists():
        if file.exists() and out.samefile(file):
            raise fetnoise.InputError(f"{out} is the trace itself: choose another --out")
        if not overwrite:
            raise fetnoise.InputError(
                f"{out} exists: choose another name, or replace it with --overwrite"
            )
    check_plot(plot, overwrite)
    spectrum = fetnoise.psd_file(
        file,
        rate=rate,
        channel=channel,
        units=units,
        block=block,
        overlap=overlap,
        window=window,
        stitched=stitched,
    )
    if out:
        spectrum.to_csv(out, overwrite=overwrite)
    emit(spectrum.to_json(), as_json, _print_spectrum)
    if out:
        (warn if as_json else say)(f"Wrote {out}")
    write_plot(spectrum, plot, overwrite, as_json)


def _print_spectrum(spectrum: Record) -> None:
    decades = spectrum["decades"]
    band = f"{cell(decades[0]['low_hz'])} to {cell(decades[-1]['high_hz'])} Hz"
    rows = [
        ("length", f"{spectrum['samples']:,}", "samples"),
        ("duration", spectrum["samples"] / spectrum["rate"], "s"),
        ("rate", spectrum["rate"], "Hz"),
        ("resolution", spectrum["resolution_hz"], "Hz"),
        ("averages", spectrum["averages"], ""),
        (f"rms, {band}", spectrum["rms"], spectrum["unit"][0]),
    ]
    say(spectrum["origin"])
    print_table("Trace", ("", "value", "unit"), rows)
    print_table(
        "Mean level in each decade",
        ("from (Hz)", "to (Hz)", spectrum["unit"]),
        ((decade["low_hz"], decade["high_hz"], decade["level"]) for decade in decades),
    )
    print_flags(("", flag) for flag in spectrum["flags"])


@app.command()
def rtn(
    file: TraceFile,
    rate: Rate = None,
    channel: ChannelOption = None,
    units: Units = None,
    captured: Annotated[
        Literal["high", "low"] | None,
        Option(help="The level of the smaller current, at which the trap is filled."),
    ] = None,
    coupling: Annotated[
        float | None,
        Option(metavar="HZ", help="The corner of the AC coupling; measured unless given."),
    ] = None,
    plot: Plot = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Find up to three traps in a recorded trace, each with its step and its two mean times."""
    check_plot(plot, overwrite)
    result = fetnoise.rtn_file(
        file, rate=rate, channel=channel, units=units, captured=captured, coupling_hz=coupling
    )
    emit(result.to_json(), as_json, print_telegraph)
    write_plot(result, plot, overwrite, as_json)
