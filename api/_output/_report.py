"""A store as one HTML page, and its figures as files."""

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
    """Write the page of an analysis, by default the newest and beside the store.

    With a folder `figures`, each figure is saved there too. Returns the page, then the figures.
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
    """Raise the `InputError` that `save_plot` would for this name, before any long work."""
    report.check_format(Path(path))
    refuse_existing(Path(path), overwrite)
