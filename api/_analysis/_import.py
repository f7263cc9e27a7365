"""Outside files into a store."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from fetnoise.data import (
    Device,
    InputError,
    ManifestRow,
    Measurement,
    Provenance,
    read_contents,
    read_manifest,
    refuse_existing,
    temperature_levels,
    write_store,
)
from .._common import FilePath, Progress, no_progress, now, software
from ._gather import Found, Gatherer
from ._workers import start_workers

_PLACE = ("lot", "wafer", "die_x", "die_y")
_OF_THE_DEVICE = ("polarity", "width_um", "length_um", "oxide_thickness_nm")


def import_files(
    manifest: FilePath,
    out: FilePath,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> list[str]:
    """Store the sweeps and spectra that a manifest lists, uncorrected.

    Returns one line for each file that could not be read; the others are stored.
    """
    groups = _by_device(read_manifest(manifest))
    devices = [_describe(manifest, group) for group in groups]
    rows = [row for group in groups for row in group]
    refuse_existing(Path(out), overwrite)
    gatherer = Gatherer(manifest)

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
    return gatherer.failures


def _read(rows: list[ManifestRow]) -> list[Found]:
    found: list[Found] = []
    for row in rows:
        try:
            found.append(read_contents(row))
        except InputError as error:
            found.append(error)
    return found


def _by_device(rows: list[ManifestRow]) -> list[list[ManifestRow]]:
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


def _describe(manifest: FilePath, rows: list[ManifestRow]) -> Device:
    known: dict[str, Any] = {}
    for name in (*_PLACE, *_OF_THE_DEVICE):
        for row in (row for row in rows if getattr(row, name) is not None):
            if known.setdefault(name, getattr(row, name)) != getattr(row, name):
                raise InputError(
                    f"{manifest}, line {row.line}: {name} of {row.device!r} differs from an "
                    "earlier line's; correct it, or give each device its own name"
                )
    kelvins = [row.temperature_k for row in rows if row.temperature_k]
    return Device(name=rows[0].device, temperature_k=median(kelvins) if kelvins else None, **known)
