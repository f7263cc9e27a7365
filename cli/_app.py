"""The program: its commands, and how it ends."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

import fetnoise
from ._commands import _bench, _design, _files, _import, _stores, _traces
from ._options import Exit
from ._output import warn

app = typer.Typer(
    help="Measure the low-frequency noise of MOSFETs, and turn it into design numbers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (_bench, _files, _import, _stores, _traces, _design):
    app.add_typer(commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fetnoise {version('fetnoise')}")
        raise typer.Exit


@app.callback()
def _program(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def main(arguments: list[str] | None = None) -> None:
    # A Windows console may lack ± and µ; a replaced sign is better than a crash.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The matrices are tiny, and BLAS threads would only spin against our own workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(arguments, prog_name="fetnoise")
    except Exception as error:
        if not isinstance(error, fetnoise.BenchError | fetnoise.InputError | OSError):
            raise
        for line in (f"error: {error}", *getattr(error, "__notes__", ())):
            warn(line)
        sys.exit(Exit.BENCH_FAULT if isinstance(error, fetnoise.BenchError) else Exit.BAD_INPUT)
