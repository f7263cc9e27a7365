"""One device's files become its record, with all its sweeps, and its points."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import median

from fetnoise import extraction
from fetnoise.data import (
    Calibration,
    Contents,
    Device,
    Estimate,
    InputError,
    ManifestRow,
    Measurement,
    Point,
    Spectrum,
    Sweep,
    flag,
    operating_fields,
    parse_choices,
    read_measurement,
    same_voltage,
    temperature_levels,
)
from .._common import FilePath
from .._single._calibration import outside_calibration
from ._row import kept_trace, read_row

Found = Contents | InputError
# The columns that decide how a gain and a floor are read.
_OF_THE_CHAIN = (
    "gain",
    "floor",
    "units",
    "averages",
    "bandwidth",
    "rate",
    "channel",
    "columns",
    "gain_columns",
    "floor_columns",
)


def place_of(source: FilePath, row: ManifestRow) -> str:
    return f"{source}, line {row.line}" if row.line else str(row.file)


class Gatherer:
    """Numbers the devices and calibrations as they pass to the store."""

    def __init__(self, manifest: FilePath) -> None:
        self.failures: list[str] = []
        self._manifest = manifest
        self._devices = 0
        self._calibrations: dict[object, tuple[int, Calibration]] = {}

    def gather(
        self, device: Device, files: list[tuple[ManifestRow, Found]]
    ) -> Iterator[Measurement]:
        unread = [self._failed(row, found) for row, found in files if isinstance(found, InputError)]
        read = [found for _, found in files if isinstance(found, Contents)]
        for own in _by_temperature(read, device.temperature_k):
            flags = list(unread)
            for each in own:
                try:
                    if isinstance(each.measured, Spectrum):
                        yield from self._point(each, each.measured)
                except InputError as error:
                    flags.append(self._failed(each.row, error))
            sweeps = _sweeps(own)
            kelvins = [each.row.temperature_k for each in own if each.row.temperature_k]
            # n follows from the temperature, so that of a sweep comes first.
            kelvin = (sweeps[0].temperature_k if sweeps else None) or (
                median(kelvins) if kelvins else device.temperature_k
            )
            self._devices += 1
            yield replace(device, temperature_k=kelvin, flags=tuple(flags)).with_sweeps(sweeps)

    def _failed(self, row: ManifestRow, error: InputError) -> str:
        self.failures.append(
            f"{place_of(self._manifest, row)}: {error}" if row.line else str(error)
        )
        return flag("not_imported", str(error))

    def _point(self, found: Contents, spectrum: Spectrum) -> Iterator[Calibration | Point]:
        row = found.row
        key = (spectrum.quantity, *(getattr(row, name) for name in _OF_THE_CHAIN))
        number, calibration = self._calibrations.get(key, (None, Calibration()))
        if (row.gain or row.floor) and number is None:
            number, calibration = len(self._calibrations), _calibration(row, spectrum)
            self._calibrations[key] = number, calibration
            yield calibration
        # Each file's header may state a gain of its own. With no chain yet, `extract` judges it.
        if number is not None:
            extraction.require_same_chain(spectrum, calibration, str(row.gain))
        gm = row.transconductance_s
        yield Point(
            **operating_fields(row),
            device=self._devices,
            calibration=number,
            spectrum=spectrum,
            trace=kept_trace(row) if found.of_trace else None,
            transconductance_s=Estimate(gm, 0.0, "S") if gm else None,
        )


def _calibration(row: ManifestRow, spectrum: Spectrum) -> Calibration:
    floor = None
    if row.floor:
        # A floor has no current, and must not be scaled by that of the first row to name it.
        columns = row.floor_columns or row.columns
        floor = read_row(
            replace(row, file=row.floor, columns=columns, drain_current_a=None)
        ).measured
    if isinstance(floor, Sweep):
        raise InputError(f"{row.floor} is a sweep, and the floor must be a spectrum")
    choices = parse_choices(row.gain_columns or row.columns)
    return outside_calibration(spectrum, row.gain, floor, choices)


def _by_temperature(files: list[Contents], listed: float | None) -> list[list[Contents]]:
    """The files themselves may state several temperatures. `listed` is the manifest's."""
    kelvins = [each.row.temperature_k or listed for each in files]
    levels = temperature_levels(kelvins)
    if len(set(levels.values())) <= 1:
        return [files]
    groups = defaultdict(list)
    for each, kelvin in zip(files, kelvins, strict=True):
        groups[levels.get(kelvin)].append(each)
    return list(groups.values())


def _sweeps(files: list[Contents]) -> list[Sweep]:
    """The listed sweeps, and then any further curve of their files that a spectrum needs."""
    sweeps = [
        replace(each.measured, temperature_k=each.row.temperature_k)
        for each in files
        if isinstance(each.measured, Sweep)
    ]
    offered = [curve for each in files for curve in each.curves]
    for wanted in (each.row for each in files if isinstance(each.measured, Spectrum)):
        row = next((curve for curve in offered if _serves(curve, wanted)), None)
        if row and not any(_serves(sweep, wanted) for sweep in sweeps):
            # Without a readable curve of its own, the point is flagged when it is analysed.
            with suppress(InputError):
                if isinstance(found := read_measurement(row), Sweep):
                    sweeps.append(replace(found, temperature_k=row.temperature_k))
    return sweeps


def _serves(curve: Sweep | ManifestRow, point: ManifestRow) -> bool:
    wanted = point.drain_voltage_v
    at_drain = wanted is None or same_voltage(abs(curve.drain_voltage_v or 0.0), abs(wanted))
    return at_drain and same_voltage(curve.body_voltage_v, point.body_voltage_v)
