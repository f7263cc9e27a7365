"""The command for the running spectrum."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from .._options import Json, Overwrite, PlanFile
from .._output import Record, emit, print_flags, print_table, say

app = typer.Typer()


@app.command()
def live(
    plan: PlanFile,
    device: Annotated[
        str | None, Option(metavar="NAME", help="By default the plan's first.")
    ] = None,
    current: Annotated[
        float | None, Option(metavar="A", help="By default the device's first.")
    ] = None,
    seconds: Annotated[float | None, Option(metavar="S", help="Stop after this long.")] = None,
    save: Annotated[
        Path | None,
        Option(metavar="FIGURE", help="Save the last view. With --seconds, no window opens."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Watch the running spectrum and its spurs, to hunt interference."""
    from fetnoise import live

    result = live(
        plan, device=device, current=current, seconds=seconds, save=save, overwrite=overwrite
    )
    emit(result.to_json(), as_json, _print_spurs)


def _print_spurs(result: Record) -> None:
    rows = [(spur["frequency"], spur["rms"], spur["mains"]) for spur in result["spurs"]]
    print_table("Spurs at the amplifier's output", ("frequency (Hz)", "rms (V)", "mains"), rows)
    if not (rows or result["flags"]):
        say("No spurs.")
    print_flags(("", flag) for flag in result["flags"])
