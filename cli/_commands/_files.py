"""Commands that work on one outside file."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import fetnoise
from .. import _options as options
from .._output import emit
from .._plot import Plot, check_plot, write_plot
from .._tables import _fits

app = typer.Typer()

File = Annotated[Path, Argument(metavar="FILE")]


@app.command()
def fit(
    file: File,
    quantity: Annotated[
        Literal["sid", "svg", "sv"] | None,
        Option(help="Drain current, gate-referred voltage, or any other voltage."),
    ] = None,
    units: options.Units = None,
    averages: Annotated[
        float | None,
        Option(metavar="M", help="Periodograms averaged; else found from the scatter."),
    ] = None,
    band: options.Band = None,
    exclude: options.Exclude = None,
    fix: options.Fix = None,
    bound: options.Bound = None,
    reference: options.Reference = 1000.0,
    total_band: options.TotalBand = None,
    mains: options.Mains = None,
    current: Annotated[
        float | None, Option(metavar="A", help="The drain current, for a file of Sid/Id².")
    ] = None,
    bandwidth: Annotated[
        float | None, Option(metavar="HZ", help="A bin's noise bandwidth, for levels such as dBV.")
    ] = None,
    gain: options.Gain = None,
    floor: Annotated[
        Path | None, Option(help="The noise with no device, in the same units and place as FILE.")
    ] = None,
    width: options.Width = None,
    length: options.Length = None,
    gm: Annotated[float | None, Option(metavar="G", help="The transconductance in S.")] = None,
    estimator: options.Estimator = "likelihood",
    columns: options.Columns = None,
    plot: Plot = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit white and 1/f noise to one spectrum."""
    check_plot(plot, overwrite)
    result = fetnoise.fit_file(
        file,
        quantity=quantity,
        units=units,
        averages=averages,
        columns=options.parse_columns(columns),
        mains=mains,
        current=current,
        bandwidth=bandwidth,
        gain=gain,
        floor=floor,
        band=band,
        exclude=options.parse_exclusions(exclude),
        estimator=estimator,
        width=width,
        length=length,
        gm=gm,
        reference=reference,
        total_band=total_band,
        **options.parse_constraints(fix, bound),
    )
    emit(result.to_json(), as_json, _fits.print_spectrum_fit)
    write_plot(result, plot, overwrite, as_json)


@app.command()
def iv(
    file: File,
    vd: Annotated[
        float | None, Option(metavar="V", help="Drain voltage; by default the largest.")
    ] = None,
    vb: Annotated[float | None, Option(metavar="V", help="Body voltage; by default zero.")] = None,
    width: options.Width = None,
    length: options.Length = None,
    temperature: options.Temperature = None,
    polarity: Annotated[
        Literal["n", "p"] | None, Option(help="Where the signs do not tell.")
    ] = None,
    delta: options.Delta = 0.0,
    units: options.Units = None,
    columns: options.Columns = None,
    plot: Plot = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Extract n and the threshold current from one gate sweep."""
    check_plot(plot, overwrite)
    result = fetnoise.fit_sweep_file(
        file,
        vd=vd,
        vb=vb,
        width=width,
        length=length,
        temperature=temperature,
        polarity=polarity,
        delta=delta,
        units=units,
        columns=options.parse_columns(columns),
    )
    emit(result.to_json(), as_json, _fits.print_sweep_fit)
    write_plot(result, plot, overwrite, as_json)
