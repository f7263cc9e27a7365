"""The command that brings outside files into a store."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

import fetnoise
from .. import _options as options
from .._output import emit, progress_bar, say
from ._stores import _end_with

app = typer.Typer()


@app.command("import")
def import_(
    manifest: Annotated[Path, Argument(metavar="MANIFEST", help="A CSV with a row for each file.")],
    out: options.NewStore,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Gather outside sweeps and spectra into a store."""
    with progress_bar() as progress:
        failures = fetnoise.import_files(
            manifest, out, overwrite=overwrite, workers=workers, progress=progress
        )
    done = {"store": str(out), "failures": failures}
    emit(done, as_json, lambda _: say(f"Wrote {out}. Next: fetnoise extract {out}"))
    _end_with(failures)
