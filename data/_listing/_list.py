"""A folder with patterns, or a manifest, becomes a listing."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from .._readers._manifest import read_manifest
from .._readers._manifest_row import NAMES, ManifestRow
from .._readers._selection import parse_selection
from .._records._values import InputError
from ._common import OF_NOISE, common_values, with_common, with_one_spelling
from ._kind import Kind, file_kind
from ._listing import FileListing
from ._pattern import Pattern, Reading
from ._propose import looks_like_a_floor, propose_patterns
from ._remarks import missing_values, remarks_on


def list_files(
    source: str | PathLike[str],
    *,
    patterns: str | Sequence[str] = (),
    common: Mapping[str, object] | None = None,
) -> FileListing:
    """List what `import_files` would take from a folder or a manifest. Nothing is written.

    Parameters
    ----------
    source
        A folder, or a manifest, which is a CSV file with a row for each file.
    patterns
        One pattern or several for the names in a folder, such as "{device}_Vg{gate_voltage_v}.txt".
        Their fields are the manifest's columns. By default there are none, as a manifest needs
        none.
    common
        Values by column, such as `{"width_um": 10, "gain": "1uA/V"}`, for the files that have none
        of their own. By default there are none.

    Returns
    -------
    FileListing
        Its `rows` describe the files that would be taken. It also names the files that matched
        nothing, and proposes patterns for the measurements among them.

    Examples
    --------
    >>> import fetnoise, numpy as np, pathlib
    >>> pathlib.Path("lot").mkdir()
    >>> hertz = np.geomspace(1, 1e5, 200)
    >>> table = np.c_[hertz, 1e-24 + 1e-20 / hertz]
    >>> np.savetxt("lot/M1_Vg0.9.csv", table, delimiter=",", header="f (Hz),Sid (A^2/Hz)")
    >>> listing = fetnoise.list_files("lot", patterns="{device}_Vg{gate_voltage_v}.csv")
    >>> [(row.device, row.gate_voltage_v) for row in listing.rows]
    [('M1', 0.9)]
    """
    source = Path(source)
    texts = [patterns] if isinstance(patterns, str) else patterns
    if source.is_dir():
        values = common_values(common or {}, source)
        return _list_folder(source, [Pattern(text) for text in texts], values)
    if texts:
        raise InputError(f"{source} is not a folder, and --pattern needs one; check the name")
    values = common_values(common or {}, source.parent)
    rows = read_manifest(source, values.get("device"))
    if taken := _calibration_files(values):
        rows = [row for row in rows if row.file.resolve() not in taken]
    # Only the values that describe noise depend on what a file holds.
    look = any(name in OF_NOISE for name in values)
    kinds: list[Kind] = [file_kind(row.file) if look else "other" for row in rows]
    rows, remarks = with_common(rows, kinds, values)
    return FileListing(source=source, rows=with_one_spelling(rows), remarks=remarks)


def _calibration_files(values: Mapping[str, Any]) -> set[Path]:
    paths = (value for value in values.values() if isinstance(value, Path))
    return {path.resolve() for path in paths}


def _list_folder(folder: Path, patterns: Sequence[Pattern], common: dict[str, Any]) -> FileListing:
    for pattern in patterns:
        if "device" not in pattern.fields | common.keys():
            raise InputError(
                f"--pattern {pattern.text!r} names no device; put {{device}} in it, "
                "or add --set device=NAME"
            )
    taken = {parse_selection(path)[0] for path in _calibration_files(common)}
    rows, ambiguous, used = [], [], set[str]()
    kinds: list[Kind] = []
    unmatched: dict[str, Kind] = {}
    contested = []
    for name in _names_in(folder):
        if (folder / name).resolve() in taken:
            continue
        if (kind := file_kind(folder / name)) in ("store", "manifest"):
            continue
        found = {each.text: own for each in patterns if (own := each.readings(name, folder))}
        used |= found.keys()
        readings = _closest(list(found.values()))
        if not readings or _is_stray(name, kind, readings[0]):
            unmatched[name] = kind
        elif len(readings) > 1:
            ambiguous.append(_two_readings(name, *readings[:2]))
        else:
            values: dict[str, Any] = {"device": common.get("device", "")} | readings[0].values
            rows.append(ManifestRow(file=folder / name, **values))
            kinds.append(kind)
            if any(own[0].values != readings[0].values for own in found.values()):
                contested.append(name)
    rows, remarks = with_common(rows, kinds, common)
    rows = with_one_spelling(rows)
    remarks += [f"No file matches {each.text!r}." for each in patterns if each.text not in used]
    remarks += [
        f"{name} fits several patterns, and is read by the one that spells out most of it."
        for name in contested[:1]
    ]
    listing = FileListing(
        source=folder,
        rows=rows,
        kinds=kinds,
        unmatched=list(unmatched),
        ambiguous=ambiguous,
        remarks=[*remarks, *remarks_on(rows, kinds)],
    )
    return _with_proposals(listing, unmatched, common)


def _names_in(folder: Path) -> list[str]:
    """Every file but the hidden ones, with dev2 before dev10."""

    def walk() -> Iterator[str]:
        for place, folders, files in os.walk(folder):
            folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
            paths = (Path(place, name) for name in files if not name.startswith((".", "~$")))
            yield from (path.relative_to(folder).as_posix() for path in paths if path.is_file())

    return sorted(walk(), key=lambda name: (re.sub(r"(?<![\d.])\d+", _padded, name), name))


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(12)


def _closest(by_pattern: list[list[Reading]]) -> list[Reading]:
    """The distinct readings of the patterns that leave least of the name to chance."""
    least = min((own[0].loose for own in by_pattern), default=0)
    close = (each for own in by_pattern if own[0].loose == least for each in own)
    return list({frozenset(each.values.items()): each for each in close}.values())


def _is_stray(name: str, kind: Kind, reading: Reading) -> bool:
    """A pattern such as {device}.txt also fits notes, a gain table and a background."""
    only_named = reading.values.keys() <= set(NAMES)
    is_floor = kind != "sweep" and looks_like_a_floor(name)
    return kind == "gain" or (only_named and (kind == "other" or is_floor))


def _two_readings(name: str, one: Reading, other: Reading) -> str:
    first, second = (
        ", ".join(f"{key} = {value}" for key, value in own.items() if rival.get(key) != value)
        for own, rival in ((one.values, other.values), (other.values, one.values))
    )
    return (
        f"{name} can be read as {first or 'less'} or as {second or 'less'}, and is left out; "
        "spell out more of it in the pattern, or list it in a manifest"
    )


def _with_proposals(
    listing: FileListing, unmatched: Mapping[str, Kind], common: Mapping[str, Any]
) -> FileListing:
    measured = [name for name, kind in unmatched.items() if kind not in ("other", "gain")]
    floors = [name for name in measured if unmatched[name] != "sweep" and looks_like_a_floor(name)]
    gains = [name for name, kind in unmatched.items() if kind == "gain"]
    patterns = propose_patterns((name for name in measured if name not in floors), listing.source)
    # Numbers with no headings are taken for a measurement only if their name has a bias.
    patterns = {
        text: names
        for text, names in patterns.items()
        if Pattern(text).fields - set(NAMES) or any(unmatched[name] != "table" for name in names)
    }
    values, remarks = {}, []
    for column, names in (("floor", floors), ("gain", gains)):
        if len(names) == 1 and column not in common:
            values[column] = names[0]
        elif names and column not in common:
            remarks.append(
                f"Each of {', '.join(names)} looks like a {column}. Choose one with --set "
                f"{column}=FILE, or write the manifest and give each row its own."
            )
    if "device" not in common and any("{device}" not in text for text in patterns):
        values["device"] = listing.source.resolve().name
    if listing.rows or patterns:
        remarks += missing_values(
            listing.rows, {*common, *(f for text in patterns for f in Pattern(text).fields)}
        )
    return replace(
        listing,
        proposed_patterns=patterns,
        proposed_common=values,
        remarks=listing.remarks + remarks,
    )
