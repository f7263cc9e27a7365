"""Outside files into a store."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from fetnoise.data import (
    Calibration,
    Device,
    Estimate,
    InputError,
    ManifestRow,
    Measurement,
    Point,
    Provenance,
    Spectrum,
    Sweep,
    flag,
    read_manifest,
    read_measurement,
    refuse_existing,
    temperature_levels,
    write_store,
)
from .._common import FilePath, Progress, no_progress, now, software
from .._single._fit import outside_calibration
from ._workers import start_workers

_PLACE = ("lot", "wafer", "die_x", "die_y")
_OF_THE_DEVICE = ("polarity", "width_um", "length_um", "oxide_thickness_nm")

Found = Sweep | Spectrum | InputError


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
    gatherer = _Gatherer(manifest)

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
            found.append(read_measurement(row))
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


class _Gatherer:
    """Numbers the devices and calibrations as they pass to the store."""

    def __init__(self, manifest: FilePath) -> None:
        self.failures: list[str] = []
        self._manifest = manifest
        self._devices = 0
        self._calibrations: dict[object, int] = {}

    def gather(
        self, device: Device, files: list[tuple[ManifestRow, Found]]
    ) -> Iterator[Measurement]:
        """A device with several sweeps becomes one for each, with the spectra nearest in bias."""
        # n follows from the temperature, so each sweep keeps that of its own row.
        swept = [
            replace(device, sweep=found, temperature_k=row.temperature_k or device.temperature_k)
            for row, found in files
            if isinstance(found, Sweep)
        ]
        flags = []
        for row, found in files:
            try:
                if isinstance(found, InputError):
                    raise found
                if isinstance(found, Spectrum):
                    yield from self._point(row, found, self._devices + _nearest(swept, row))
            except InputError as error:
                self.failures.append(f"{self._manifest}, line {row.line}: {error}")
                flags.append(flag("not_imported", str(error)))
        for each in swept or [device]:
            self._devices += 1
            yield replace(each, flags=tuple(flags))

    def _point(
        self, row: ManifestRow, spectrum: Spectrum, device: int
    ) -> Iterator[Calibration | Point]:
        key = (row.gain, row.floor, row.units, row.averages, spectrum.quantity)
        if (row.gain or row.floor) and key not in self._calibrations:
            floor = read_measurement(replace(row, file=row.floor)) if row.floor else None
            if isinstance(floor, Sweep):
                raise InputError(f"{row.floor} is a sweep, and the floor must be a spectrum")
            yield outside_calibration(spectrum, row.gain, floor)
            self._calibrations[key] = len(self._calibrations)
        gm = row.transconductance_s
        yield Point(
            device=device,
            calibration=self._calibrations.get(key),
            spectrum=spectrum,
            drain_current_a=row.drain_current_a,
            gate_voltage_v=row.gate_voltage_v,
            drain_voltage_v=row.drain_voltage_v,
            body_voltage_v=row.body_voltage_v,
            transconductance_s=Estimate(gm, 0.0, "S") if gm else None,
        )


def _nearest(swept: list[Device], row: ManifestRow) -> int:
    """A spectrum with no drain voltage takes the largest: noise is measured in saturation."""
    sweeps = [device.sweep for device in swept if device.sweep]
    largest = max((abs(sweep.drain_voltage_v or 0.0) for sweep in sweeps), default=0.0)

    def distance(number: int) -> tuple[float, float]:
        sweep = sweeps[number]
        pairs = (
            (sweep.drain_voltage_v, row.drain_voltage_v or largest),
            (sweep.body_voltage_v, row.body_voltage_v),
        )
        volts = sum(abs(abs(ours or 0.0) - abs(wanted or 0.0)) for ours, wanted in pairs)
        kelvin = swept[number].temperature_k
        return volts, abs(kelvin - row.temperature_k) if kelvin and row.temperature_k else 0.0

    return min(range(len(sweeps)), key=distance, default=0)
