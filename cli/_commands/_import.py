"""The command that brings outside files into a store."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import fetnoise
from .. import _options as options
from .._output import Record, print_json, progress_bar, say, warn
from .._tables._listing import print_listing

app = typer.Typer()


@app.command("import")
def import_(
    source: Annotated[
        Path,
        Argument(
            metavar="FOLDER|MANIFEST", help="A folder of files, or a CSV with a row for each."
        ),
    ],
    out: Annotated[
        Path | None, Option(help="The HDF5 store to write; without it, the files are only listed.")
    ] = None,
    patterns: Annotated[
        list[str] | None,
        Option(
            "--pattern",
            metavar="PATTERN",
            help='Of the names in FOLDER, as "{device}_Vg{gate_voltage_v}_*.txt"; repeatable. '
            "Without one, patterns are proposed.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="COLUMN=VALUE", help="For all files, as width_um=10; repeatable."),
    ] = None,
    write_manifest: Annotated[
        Path | None, Option(metavar="CSV", help="Write what was understood, for editing.")
    ] = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Gather outside sweeps, spectra and traces into a store."""
    common = _parse_settings(settings or [])
    listing = fetnoise.list_files(source, patterns=patterns or (), common=common)
    understood = listing.to_json()
    proposal = _proposal(source, patterns or [], common, out, understood)
    if proposal and (overwrite or (out and listing.rows)):
        proposal += " --overwrite"
    if not as_json:
        print_listing(understood, table=source.is_dir() or not out)
    failures, store, manifest = listing.ambiguous, None, None
    # A store that is in the way stops the import, which must then leave nothing behind.
    blocked = out and out.exists() and not overwrite
    if listing.rows and write_manifest and not blocked:
        listing.write_manifest(manifest := write_manifest, overwrite=overwrite)
    if listing.rows and out:
        with progress_bar() as progress:
            failures = fetnoise.import_files(
                listing, store := out, overwrite=overwrite, workers=workers, progress=progress
            )
    if not listing.rows and not failures:
        remedy = "run the proposed command" if proposal else "check the folder and the patterns"
        failures = [f"{source}: nothing was imported; {remedy}"]
    done = {"store": store and str(store), "failures": failures}
    done |= {"manifest": manifest and str(manifest), "proposed_command": proposal, **understood}
    if as_json:
        print_json(done)
    else:
        _print_next_steps(done)
    for failure in failures:
        warn(f"error: {failure}")
    if failures:
        raise typer.Exit(options.Exit.BAD_INPUT)


def _parse_settings(texts: Sequence[str]) -> dict[str, str]:
    common: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise typer.BadParameter(f"{text!r} is not COLUMN=VALUE", param_hint="--set")
        if common.setdefault(name.strip(), value) != value:
            raise typer.BadParameter(f"{name} has two values; keep one", param_hint="--set")
    return common


def _proposal(
    source: Path, patterns: list[str], common: dict[str, str], out: Path | None, listing: Record
) -> str | None:
    """The whole command, with what would take the measurements that matched nothing."""
    if not (listing["proposed_patterns"] or listing["proposed_common"]):
        return None
    words = ["fetnoise", "import", str(source)]
    for pattern in (*(patterns if listing["files"] else ()), *listing["proposed_patterns"]):
        words += ["--pattern", pattern]
    for name, value in (common | listing["proposed_common"]).items():
        words += ["--set", f"{name}={value}"]
    words += ["--out", str(out or f"{source.resolve().name}.h5")]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    quoted = shlex.quote(word)
    # The command prompt of Windows knows only double quotes.
    return f'"{word}"' if os.name == "nt" and quoted != word else quoted


def _print_next_steps(done: Record) -> None:
    if done["proposed_command"]:
        say(f"Proposed command:\n  {done['proposed_command']}")
    if manifest := done["manifest"]:
        say(f"Wrote {manifest}. After editing: fetnoise import {_quoted(manifest)} --out STORE")
    if store := done["store"]:
        say(f"Wrote {store}. Next: fetnoise extract {_quoted(store)}")
    elif done["files"] and not manifest:
        say("No store was written: add --out STORE.")
