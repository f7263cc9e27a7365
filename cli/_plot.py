"""The `--plot` option."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fetnoise
from ._output import say, warn

Plot = Annotated[
    Path | None, Option(metavar="FILE", help="Save a figure, as .pdf, .svg or .png by its name.")
]


def check_plot(path: Path | None, overwrite: bool) -> None:
    """Said before a long file is read, not after."""
    if path:
        fetnoise.check_figure_path(path, overwrite=overwrite)


def write_plot(result: Any, path: Path | None, overwrite: bool, as_json: bool) -> None:
    if path:
        fetnoise.save_plot(result, path, overwrite=overwrite)
        (warn if as_json else say)(f"Wrote {path}")
