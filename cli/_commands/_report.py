"""The command that writes the report."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from .. import _options as options
from .._output import emit, progress_bar, say

app = typer.Typer()


@app.command()
def report(
    file: options.StoreFile,
    out: Annotated[
        Path | None, Option(metavar="HTML", help="The page; by default FILE with the suffix .html.")
    ] = None,
    name: options.AnalysisName = None,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Also save each figure in this folder.")
    ] = None,
    format: Annotated[Literal["pdf", "svg", "png"], Option(help="Of the saved figures.")] = "pdf",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a store's results and figures as one HTML page."""
    from fetnoise import write_report

    with progress_bar() as progress:
        page, *saved = write_report(
            file,
            out,
            name=name,
            figures=figures,
            format=format,
            overwrite=overwrite,
            progress=progress,
        )
    told = f"Wrote {page}" + (f", and {len(saved)} figures in {figures}" if figures else "")
    emit({"report": str(page), "figures": list(map(str, saved))}, as_json, lambda _: say(told))
