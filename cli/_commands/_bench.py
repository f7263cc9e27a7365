"""Commands that use a bench."""

import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import fetnoise
from .._notices import notices
from .._options import Exit, Json, Overwrite, PlanFile, Transcript
from .._output import emit, progress_bar, say, warn
from .._tables import _bench, _fits, _stores

app = typer.Typer()

Seed = Annotated[int, Option(help="The simulator's seed.")]
Prompts = Annotated[
    bool, Option("--prompts", help="Give the operator's prompts in a rehearsal too.")
]


@app.command()
def demo(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")] = Path("demo"),
    seed: Seed = 0,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Run Larson's campaign on the simulated bench."""
    with progress_bar() as progress:
        done = fetnoise.demo(out, seed, overwrite=overwrite, progress=progress)
    extras = {
        "truth": done.truth.to_dict("records"),
        "true_trends": done.true_trends.to_dict("records"),
        "files": [str(file) for file in done.files],
    }
    emit(done.results.to_json() | extras, as_json, _bench.print_demo)


@app.command()
def run(
    plan: PlanFile,
    out: Annotated[Path | None, Option(help="The HDF5 store to write.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the last finished point.")] = False,
    append: Annotated[
        bool, Option("--append", help="Add the devices and points that the store lacks.")
    ] = False,
    redo: Annotated[
        list[str] | None,
        Option(
            metavar="POINTS",
            help="Measure again: rows as `show` prints them (3,5-7), a device, or a flag's code. "
            "Repeatable.",
        ),
    ] = None,
    dry: Annotated[
        bool, Option("--dry-run", help="List the steps, extremes and time; touch nothing.")
    ] = False,
    no_report: Annotated[
        bool, Option("--no-report", help="Do not write the HTML report beside the store.")
    ] = False,
    transcript: Transcript = None,
    prompts: Prompts = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Measure what a plan asks for."""
    if dry:
        listed = fetnoise.dry_run(plan, out, append=append, redo=redo or ())
        emit(vars(listed), as_json, _bench.print_dry_run)
        return
    if out is None:
        raise typer.BadParameter("name the store to write", param_hint="--out")
    with notices(), progress_bar() as bar:
        results = fetnoise.run(
            plan,
            out,
            resume=resume,
            append=append,
            redo=redo or (),
            transcript=transcript,
            overwrite=overwrite,
            prompts=prompts,
            progress=bar,
            status=bar.status,
        )
    emit(results.to_json(), as_json, _stores.print_analysis)
    if not no_report:
        sys.stdout.flush()
        _report_beside(out, overwrite)


def _report_beside(store: Path, overwrite: bool) -> None:
    page = usual = store.with_suffix(".html")
    try:
        if page.exists() and (page == store or not overwrite):
            others = (usual.with_stem(f"{usual.stem}-{number}") for number in count(2))
            page = next(other for other in others if not other.exists())
        with progress_bar() as progress:
            fetnoise.write_report(store, page, overwrite=overwrite, progress=progress)
    # Whatever went wrong in drawing, the run is finished and stored.
    except Exception as error:
        warn(f"The run is safe in {store}, but its report failed: {error}")
        warn(f"Try again with: fetnoise report {store}")
    else:
        warn(f"Wrote {page}" + ("" if page == usual else f", since {usual} exists"))


@app.command()
def emulate(
    plan: PlanFile,
    out: Annotated[Path, Option(help="The copy of the plan to write.")] = Path("rehearsal.toml"),
    seed: Seed = 0,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Serve a plan's instruments as emulators, until Ctrl-C."""
    with fetnoise.emulate(plan, out, seed=seed, overwrite=overwrite) as rehearsal:
        hint = f"Emulating. In another terminal: fetnoise run {rehearsal} --out rehearsal.h5"
        hint += "\nAdd --prompts to see what the real run will ask of you."
        emit({"plan": str(rehearsal)}, as_json, lambda _: say(hint))
        sys.stdout.flush()
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(3600)


@app.command()
def check(plan: PlanFile, prompts: Prompts = False, as_json: Json = False) -> None:
    """Test the bench against a resistor's thermal noise."""
    with notices(), progress_bar() as bar:
        result = fetnoise.check(plan, prompts=prompts, status=bar.status)
    emit(result.to_json(), as_json, _fits.print_check)
    if not result.passed:
        raise typer.Exit(Exit.BENCH_FAULT)


@app.command()
def live(
    plan: PlanFile,
    device: Annotated[
        str | None, Option(metavar="NAME", help="By default the plan's first.")
    ] = None,
    current: Annotated[
        float | None, Option(metavar="A", help="By default the device's first.")
    ] = None,
    seconds: Annotated[float | None, Option(metavar="S", help="Stop after this long.")] = None,
    save: Annotated[
        Path | None,
        Option(metavar="FIGURE", help="Save the last view. With --seconds, no window opens."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Watch the running spectrum and its spurs, to hunt interference."""
    with notices():
        result = fetnoise.live(
            plan, device=device, current=current, seconds=seconds, save=save, overwrite=overwrite
        )
    emit(result.to_json(), as_json, _bench.print_spurs)
