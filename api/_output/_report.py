"""A store as one HTML page, and its figures as files."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Literal

from fetnoise import report
from fetnoise.data import InputError, refuse_existing, write_text
from .._analysis._extract import results_of
from .._analysis._locate import StoreLike
from .._analysis._results import Results
from .._analysis._stored import is_at, open_campaign
from .._common import FilePath, Progress, no_progress, require_choice
from ._campaign import open_views


def write_report(
    store: StoreLike,
    out: FilePath | None = None,
    *,
    name: str | None = None,
    figures: FilePath | None = None,
    format: Literal["pdf", "svg", "png"] = "pdf",
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> list[Path]:
    """Write an analysis as one HTML page.

    Parameters
    ----------
    store
        A store's file, a `Campaign`, or the `Results` of either.
    out
        The page, whose name ends in .html. By default it lies beside the store, under the same
        name. A campaign in memory needs one.
    name
        The name of the analysis. By default it is that of the given `Results`, or else the newest.
    figures
        A folder in which each figure is saved too. By default none is.
    format
        The format of those figures: "pdf", the default, "svg" or "png".
    overwrite
        Whether a file that exists may be replaced. By default it is refused.
    progress
        A function that is called with the steps done, the steps in all, and a label for the present
        one. By default nothing is reported.

    Returns
    -------
    list[Path]
        The page, and then the saved figures.

    Examples
    --------
    >>> page, *figures = fetnoise.write_report("lot.h5", figures="figures")  # doctest: +SKIP
    """
    require_choice("format", format, ("pdf", "svg", "png"))
    found = results_of(store, name)
    analysis = found._analysis
    whole = replace(analysis, points=list(analysis.points), devices=list(analysis.devices))
    results = Results(found.store, whole)
    if out is not None:
        page = Path(out)
    elif isinstance(results.store, Path):
        page = results.store.with_suffix(".html")
    else:
        raise InputError(f"{results.store} has no file for the page to lie beside: give `out`")
    if page.suffix.lower() not in (".html", ".htm") or is_at(results.store, page):
        raise InputError(f"{page}: give --out a name that ends in .html, and is not the store's")
    refuse_existing(page, overwrite)
    if figures is not None and Path(figures).is_file():
        raise InputError(f"{figures} is a file: give a folder for the figures")
    with open_campaign(results.store) as (opened, _):
        traces = report.choose_traces(whole, opened.has_traces())
    with open_views(results) as campaign:
        drawings = report.drawings(campaign, traces.places)
        folder = None if figures is None else Path(figures)
        files = {each.name: folder / f"{each.name}.{format}" for each in drawings if folder}
        for file in files.values():
            refuse_existing(file, overwrite)
        drawn = []
        for done, drawing in enumerate(drawings):
            progress(done, len(drawings), "drawing the report")
            if figure := drawing.draw():
                if files:
                    report.save_figure(figure, files[drawing.name])
                drawn.append((drawing, report.picture(drawing, figure)))
    sections = report.sections(campaign.analysis, drawn, traces.note)
    html = report.page_html(results.store.name, campaign.analysis, campaign.provenance, sections)
    write_text(page, html)
    return [page, *(files[drawing.name] for drawing, _ in drawn if files)]


def check_figure_path(path: FilePath, *, overwrite: bool = False) -> None:
    """Raise the `InputError` that `save_plot` would for this name, before any long work.

    Parameters
    ----------
    path
        The figure's file, whose name must end in .pdf, .svg or .png. Nothing is written.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Examples
    --------
    >>> import fetnoise
    >>> fetnoise.check_figure_path("spectrum.pdf")
    """
    report.check_format(Path(path))
    refuse_existing(Path(path), overwrite)
