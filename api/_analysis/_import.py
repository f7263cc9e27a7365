"""Outside files into a store."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from fetnoise.data import (
    Device,
    FileListing,
    InputError,
    ManifestRow,
    Measurement,
    Provenance,
    list_files,
    refuse_existing,
    temperature_levels,
    write_store,
)
from .._common import FilePath, Progress, no_progress, now, software
from ._gather import Found, Gatherer, place_of
from ._row import read_row
from ._workers import start_workers

_PLACE = ("lot", "wafer", "die_x", "die_y")
_OF_THE_DEVICE = ("polarity", "width_um", "length_um", "oxide_thickness_nm")


def import_files(
    manifest: FilePath | FileListing,
    out: FilePath,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress = no_progress,
    patterns: str | Sequence[str] = (),
    common: Mapping[str, object] | None = None,
) -> list[str]:
    """Store the sweeps, spectra and traces of a manifest or a folder in `out`, uncorrected.

    Parameters
    ----------
    manifest
        A CSV file with a row for each file, or a folder, which needs `patterns`. `list_files` shows
        what these would take and what they leave out, and its result may stand in for `manifest`,
        `patterns` and `common` together.
    out
        The HDF5 store to write.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.
    workers
        The number of processes. By default a large job uses all cores, and a small one only this
        process.
    progress
        A function that is called with the steps done, the steps in all, and a label for the present
        one. By default nothing is reported.
    patterns
        One pattern or several for the names in a folder, such as "{device}_Vg{gate_voltage_v}.txt".
        Their fields are the manifest's columns. By default there are none, as a manifest needs
        none.
    common
        Values by column, such as `{"width_um": 10, "floor": "background.txt"}`, for the files that
        have none of their own. By default there are none.

    Returns
    -------
    list[str]
        One line for each file that could not be read, or whose name has two readings. The others
        are stored.

    Examples
    --------
    >>> import fetnoise, numpy as np, pathlib
    >>> pathlib.Path("lot").mkdir()
    >>> hertz = np.geomspace(1, 1e5, 200)
    >>> table = np.c_[hertz, 1e-24 + 1e-20 / hertz]
    >>> np.savetxt("lot/M1_Vg0.9.csv", table, delimiter=",", header="f (Hz),Sid (A^2/Hz)")
    >>> fetnoise.import_files("lot", "lot.h5", patterns="{device}_Vg{gate_voltage_v}.csv")
    []
    """
    if not isinstance(manifest, FileListing):
        listed = list_files(manifest, patterns=patterns, common=common)
    elif patterns or common:
        raise InputError("a listing is complete: give patterns and common values to list_files")
    else:
        listed = manifest
    _require_files(listed)
    groups = by_device(listed.rows)
    devices = [describe_device(listed.source, group) for group in groups]
    rows = [row for group in groups for row in group]
    refuse_existing(Path(out), overwrite)
    gatherer = Gatherer(listed.source)

    def measurements(read: Iterator[Found]) -> Iterator[Measurement]:
        done = 0
        for device, group in zip(devices, groups, strict=True):
            progress(done := done + len(group), len(rows), device.name)
            yield from gatherer.gather(
                device, list(zip(group, islice(read, len(group)), strict=True))
            )
        if len(gatherer.failures) == len(rows):
            raise InputError(f"no file could be read; the first: {gatherer.failures[0]}")

    listing = "\n".join(f"{row.device}\t{row.file.name}" for row in rows)
    provenance = Provenance(created=now(), software=software(), plan=listing)
    with start_workers(len(rows), workers) as pool:
        parts = pool.map(_read, ((rows[part.start : part.stop],) for part in pool.parts(len(rows))))
        write_store(Path(out), provenance, measurements(each for part in parts for each in part))
    return listed.ambiguous + gatherer.failures


def _require_files(listed: FileListing) -> None:
    if listed.rows:
        return
    if listed.ambiguous:
        raise InputError(listed.ambiguous[0])
    remedy = (
        f"try the patterns {[*listed.proposed_patterns]}"
        if listed.proposed_patterns
        else "check the folder and the patterns"
    )
    raise InputError(f"{listed.source}: no file was found to import; {remedy}")


def _read(rows: list[ManifestRow]) -> list[Found]:
    found: list[Found] = []
    for row in rows:
        try:
            found.append(read_row(row))
        except InputError as error:
            found.append(error)
    return found


def by_device(rows: list[ManifestRow]) -> list[list[ManifestRow]]:
    """One name is another device on another die, and at another temperature."""
    named: dict[object, list[ManifestRow]] = defaultdict(list)
    for row in rows:
        named[row.device, *(getattr(row, name) for name in _PLACE)].append(row)
    groups = []
    for own in named.values():
        levels = temperature_levels(row.temperature_k for row in own)
        if len(set(levels.values())) > 1:
            found = dict.fromkeys(levels.get(row.temperature_k) for row in own)
            groups += [[row for row in own if levels.get(row.temperature_k) == at] for at in found]
        else:
            groups.append(own)
    return groups


def describe_device(manifest: FilePath, rows: list[ManifestRow]) -> Device:
    known: dict[str, Any] = {}
    for name in (*_PLACE, *_OF_THE_DEVICE):
        for row in (row for row in rows if getattr(row, name) is not None):
            if known.setdefault(name, getattr(row, name)) != getattr(row, name):
                raise InputError(
                    f"{place_of(manifest, row)}: {name} of {row.device!r} differs from an earlier "
                    f"{'line' if row.line else 'file'}'s; correct it, or give each device "
                    "its own name"
                )
    kelvins = [row.temperature_k for row in rows if row.temperature_k]
    return Device(name=rows[0].device, temperature_k=median(kelvins) if kelvins else None, **known)
