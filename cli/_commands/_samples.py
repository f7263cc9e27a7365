"""The command that writes simulated sample files."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

import fetnoise
from .._options import Json, Overwrite
from .._output import emit, say

app = typer.Typer()


@app.command()
def samples(
    folder: Annotated[Path, Argument(help="The folder to write into; it is made if missing.")],
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write small simulated files to try the other commands on."""
    files = [str(path) for path in fetnoise.write_samples(folder, overwrite=overwrite)]
    hint = (
        f"Wrote {len(files)} simulated files. "
        f"{folder / 'README.txt'} describes them and gives the true values."
    )
    emit({"folder": str(folder), "files": files}, as_json, lambda _: say(hint))
