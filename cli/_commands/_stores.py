"""Commands that make and read stores."""

import gc
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import fetnoise
from .. import _options as options
from .._output import emit, print_json, progress_bar, say, warn
from .._tables import _stores

app = typer.Typer()


def _end_with(failures: list[str]) -> None:
    for failure in failures:
        warn(f"error: {failure}")
    if failures:
        raise typer.Exit(options.Exit.BAD_INPUT)


@app.command()
def extract(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Stores, folders or patterns.")],
    name: Annotated[str, Option(help="The name to keep this analysis under.")] = "",
    estimator: options.Estimator = "likelihood",
    band: options.Band = None,
    exclude: options.Exclude = None,
    fix: options.Fix = None,
    bound: options.Bound = None,
    reference: options.Reference = 1000.0,
    total_band: options.TotalBand = None,
    temperature: options.Temperature = None,
    delta: options.Delta = 0.0,
    calibration: Annotated[
        Path | None, Option(metavar="STORE", help="Use this store's gain and baselines.")
    ] = None,
    gain: options.Gain = None,
    mains: options.Mains = None,
    workers: options.Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Analyse stores' raw data; earlier analyses are kept."""
    # Records pass by the hundred thousand, and hold no cycles for the collector to find.
    gc.set_threshold(50_000)
    with progress_bar() as progress:
        batch = fetnoise.extract_many(
            files,
            name=name,
            estimator=estimator,
            band=band,
            exclude=options.parse_exclusions(exclude),
            temperature=temperature,
            delta=delta,
            calibration=calibration,
            gain=gain,
            mains=mains,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            reference=reference,
            total_band=total_band,
            **options.parse_constraints(fix, bound),
        )
    if not as_json:
        for results in batch.results:
            _stores.print_summary(results.summary())
    elif len(files) > 1 or (batch.results and not files[0].is_file()):
        stores = (each.to_json(lazy=True) for each in batch.results)
        print_json({"stores": stores, "failures": batch.failures})
    elif batch.results:
        print_json(batch.results[0].to_json(lazy=True))
    _end_with(batch.failures)


@app.command()
def merge(
    stores: Annotated[list[Path], Argument(metavar="STORE...", help="The stores to join.")],
    out: options.NewStore,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Join stores' raw data, each with its calibration and provenance."""
    with progress_bar() as progress:
        flags = fetnoise.merge(stores, out, overwrite=overwrite, progress=progress)
    for flag in () if as_json else flags:
        warn(f"! {flag}")
    told = f"Wrote {out}, without the stores' analyses. Next: fetnoise extract {out}"
    emit({"store": str(out), "flags": flags}, as_json, lambda _: say(told))


@app.command()
def show(
    file: options.StoreFile,
    name: options.AnalysisName = None,
    budget: Annotated[bool, Option("--budget", help="Print where each error comes from.")] = False,
    as_json: options.Json = False,
) -> None:
    """Print a store's results."""
    render = _stores.print_budget if budget else _stores.print_analysis
    emit(fetnoise.load(file, name).to_json(), as_json, render)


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
    with progress_bar() as progress:
        page, *saved = fetnoise.write_report(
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
