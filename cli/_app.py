"""The program: its commands, and how it ends."""

import os
import re
import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

import fetnoise
from ._commands import (
    _bench,
    _design,
    _doctor,
    _export,
    _files,
    _import,
    _init,
    _samples,
    _stores,
    _traces,
)
from ._options import Exit
from ._output import plain, set_encodings, warn

_NO_MEMORY = re.compile("failed to map segment|allocate memory|can't start new thread")

app = typer.Typer(
    help="Measure the low-frequency noise of MOSFETs, and turn it into design numbers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (
    _init,
    _samples,
    _bench,
    _doctor,
    _files,
    _import,
    _stores,
    _export,
    _traces,
    _design,
):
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


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Also where a reader took the failure for damage, or a library could not be loaded."""
    while error:
        if isinstance(error, MemoryError) or (
            isinstance(error, ImportError | RuntimeError) and _NO_MEMORY.search(str(error))
        ):
            return True
        error = error.__cause__
    return False


def _one_line(message: Warning | str, *_: object, **__: object) -> str:
    return plain(f"warning: {message}\n")


def main(arguments: list[str] | None = None) -> None:
    set_encodings()
    warnings.formatwarning = _one_line
    # The matrices are tiny, and BLAS threads would only spin against our own workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(arguments, prog_name="fetnoise")
    except Exception as error:
        if _is_out_of_memory(error):
            warn("error: there is too little memory: close other programs, or use fewer --workers")
            for note in getattr(error, "__notes__", ()):
                warn(note)
            sys.exit(Exit.BAD_INPUT)
        if not isinstance(error, fetnoise.BenchError | fetnoise.InputError | OSError):
            raise
        for line in (f"error: {error}", *getattr(error, "__notes__", ())):
            warn(line)
        sys.exit(Exit.BENCH_FAULT if isinstance(error, fetnoise.BenchError) else Exit.BAD_INPUT)
