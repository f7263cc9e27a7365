"""The command for telegraph noise."""

from typing import Annotated, Literal

import typer
from typer import Option

from .. import _options as options
from .._output import Record, emit, print_flags, print_table, say
from .._plot import Plot, check_plot, write_plot
from ._traces import ChannelOption, Rate, TraceFile, Units

app = typer.Typer()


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
    plot: Plot = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Find a single trap's levels, and its capture and emission times, in a recorded trace."""
    from fetnoise import rtn_file

    check_plot(plot, overwrite)
    result = rtn_file(file, rate=rate, channel=channel, units=units, captured=captured)
    emit(result.to_json(), as_json, _print_telegraph)
    write_plot(result, plot, overwrite, as_json)


def _print_telegraph(result: Record) -> None:
    unit = result["unit"]
    rows = [
        ("high level", result["high"], unit),
        ("low level", result["low"], unit),
        ("step", result["step"], unit),
        ("noise, rms", result["noise"], unit),
        ("mean time high", result["high_time_s"], "s"),
        ("mean time low", result["low_time_s"], "s"),
        ("trap filled (smaller current)", result["captured"], ""),
        ("capture time", result["capture_s"], "s"),
        ("emission time", result["emission_s"], "s"),
        ("transitions", result["transitions"], ""),
        ("duration", result["duration_s"], "s"),
        ("resolution", result["resolution_s"], "s"),
    ]
    sources = (("dwell times", result["predicted"]), ("spectrum", result["fitted"]))
    say(result["origin"])
    print_table("Telegraph noise", ("", "value", "unit"), (r for r in rows if r[1] is not None))
    print_table(
        "Lorentzian",
        ("from the", f"plateau ({unit}^2/Hz)", "corner (Hz)"),
        ((name, each["plateau"], each["corner_hz"]) for name, each in sources if each),
    )
    print_flags(("", flag) for flag in result["flags"])
