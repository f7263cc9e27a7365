"""The command that finds out which instruments answer."""

import typer

import fetnoise
from .._options import Exit, Json, Overwrite, PlanFile, Transcript
from .._output import Record, emit, say

app = typer.Typer()


@app.command()
def doctor(
    plan: PlanFile,
    transcript: Transcript = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Ask a plan's instruments who they are; turn on no output."""
    diagnosis = fetnoise.doctor(plan, transcript=transcript, overwrite=overwrite)
    emit(diagnosis.to_json(), as_json, _print_findings)
    if not diagnosis.passed:
        raise typer.Exit(Exit.BENCH_FAULT)


def _print_findings(diagnosis: Record) -> None:
    for each in diagnosis["instruments"]:
        say(f"{each['name']} ({each['driver']}): {each['status']}")
        for key in ("identity", "problem", "remedy"):
            if each[key]:
                say(f"  {key}: {each[key]}")
