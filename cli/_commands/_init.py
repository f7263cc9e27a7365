"""The command that writes a plan to start from."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import fetnoise
from .._options import Json, Overwrite
from .._output import emit, say

app = typer.Typer()


@app.command()
def init(
    plan: Annotated[Path, Argument(help="The file to write.")] = Path("plan.toml"),
    bench: Annotated[
        Literal["simulator", "larson", "preamplifier", "analyser"],
        Option(help="The instruments to list."),
    ] = "simulator",
    linear: Annotated[
        bool,
        Option("--linear", help="Step the gate at V_DS = 50 mV, on a bench with a preamplifier."),
    ] = False,
    simulated: Annotated[
        bool, Option("--simulated", help="Simulate the bench, so that the plan runs as it is.")
    ] = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a plan to start from."""
    written = fetnoise.init(
        plan, bench=bench, linear=linear, simulated=simulated, overwrite=overwrite
    )
    hint = f"Wrote {written}. See what it does: fetnoise run {written} --dry-run"
    emit({"plan": str(written)}, as_json, lambda _: say(hint))
