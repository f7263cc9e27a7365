"""The command that writes a store's results as tables or as a SPICE model's noise."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

import fetnoise
from fetnoise._tables import TableName
from .. import _options as options
from .._output import emit, say, warn
from .._plot import Plot, check_plot, write_plot
from .._tables._unified import print_unified_card

app = typer.Typer()

_TIME_LIMIT_S = 300.0


@app.command()
def export(
    file: options.StoreFile,
    out: Annotated[
        Path | None,
        Option(help="A .csv or .xlsx file, or the card's or library's; else standard output."),
    ] = None,
    table: Annotated[
        TableName | None,
        Option(help="By default the points, or all but the spectra in a workbook."),
    ] = None,
    spice: Annotated[
        Literal["level1", "bsim3", "bsim4", "unified"] | None,
        Option(help="Write this model's KF, AF and EF, or fit the unified model of --model."),
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Your model library, for --spice unified.")
    ] = None,
    section: Annotated[
        str | None, Option(metavar="NAME", help="The library's .lib section, if it has several.")
    ] = None,
    transistor: Annotated[
        str | None, Option(metavar="NAME", help="The library's model or subcircuit to fit.")
    ] = None,
    ngspice: Annotated[
        Path | None, Option(metavar="PATH", help="The ngspice program, if it is not on the path.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each run of ngspice; 300 unless given.")
    ] = None,
    plot: Plot = None,
    polarity: Annotated[
        Literal["n", "p"] | None, Option(help="The card's, if the store has both.")
    ] = None,
    tox: Annotated[
        float | None,
        Option(metavar="METRES", help="A KF model's oxide thickness; by default the store's."),
    ] = None,
    temperature: Annotated[
        float | None, Option(metavar="K", help="The card's, if the store has several.")
    ] = None,
    name: options.AnalysisName = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a store's results as tables, or as a SPICE model's noise parameters."""
    if spice and table:
        raise fetnoise.InputError("--spice and --table exclude each other: give one")
    if spice == "unified":
        if model is None:
            raise fetnoise.InputError("--spice unified needs your model library: add --model FILE")
        _refuse({"--tox": tox}, "is for a KF card, and the library has its own oxide: leave it out")
        check_plot(plot, overwrite)
        if plot and out and plot.resolve() == out.resolve():
            raise fetnoise.InputError("--plot and --out name one file: give each its own")
        fitted = fetnoise.unified_card(
            file,
            model,
            section=section,
            transistor=transistor,
            polarity=polarity,
            temperature=temperature,
            ngspice=ngspice,
            time_limit=_TIME_LIMIT_S if time_limit is None else time_limit,
            name=name,
            out=out,
            overwrite=overwrite,
        )
        emit({"file": out and str(out), **fitted.to_json()}, as_json, print_unified_card)
        write_plot(fitted, plot, overwrite, as_json)
        return
    of_library = {"--model": model, "--section": section, "--transistor": transistor}
    _refuse(
        of_library | {"--ngspice": ngspice, "--time-limit": time_limit, "--plot": plot},
        "is for the unified model: leave it out, or give --spice unified",
    )
    if spice:
        card = fetnoise.spice_card(
            file,
            spice,
            polarity=polarity,
            tox=tox,
            temperature=temperature,
            name=name,
            out=out,
            overwrite=overwrite,
        )
        done = card.to_json()
        for flag in card.flags if out and not as_json else ():
            warn(f"! {flag}")
    elif (polarity, tox, temperature) != (None, None, None):
        raise fetnoise.InputError(
            "--polarity, --tox and --temperature are for a card: add --spice MODEL"
        )
    else:
        done = {"text": fetnoise.export(file, out, table=table, name=name, overwrite=overwrite)}
    shown = f"Wrote {out}" if out else done["text"].rstrip("\n")
    emit({"file": out and str(out), **done}, as_json, lambda _: say(shown))


def _refuse(given: Mapping[str, object], reason: str) -> None:
    for option, value in given.items():
        if value is not None:
            raise fetnoise.InputError(f"{option} {reason}")
