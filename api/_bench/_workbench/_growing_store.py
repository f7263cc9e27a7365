"""A store that is whole after each measurement, since a notebook has no known end."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from fetnoise.data import (
    Calibration,
    Device,
    InputError,
    Journal,
    Measurement,
    Point,
    Provenance,
    Store,
    exclusive,
    refuse_existing,
    write_store,
)


class GrowingStore:
    """The file is replaced whole each time. What a failed write held back goes into the next."""

    def __init__(self, path: Path, provenance: Provenance) -> None:
        self.path = path
        self.calibrations: list[Calibration] = []
        self.devices: list[Device] = []
        self.is_behind = False
        self._provenance = provenance
        # Points may hold long traces, so those that are written are not kept in memory.
        self._written = 0
        self._waiting: list[Point] = []

    def add(self, measurement: Measurement) -> int:
        """Returns its row."""
        self.is_behind = True
        if isinstance(measurement, Calibration):
            self.calibrations.append(measurement)
            return len(self.calibrations) - 1
        if isinstance(measurement, Device):
            self.devices.append(measurement)
            return len(self.devices) - 1
        self._waiting.append(measurement)
        return self._written + len(self._waiting) - 1

    def replace_device(self, row: int, device: Device) -> None:
        self.devices[row], self.is_behind = device, True

    def describe(self, instruments: str) -> None:
        self._provenance = replace(self._provenance, instruments=instruments)

    def write(self) -> None:
        if self.is_behind:
            write_store(self.path, self._provenance, self._measurements())
            self._written, self._waiting = self._written + len(self._waiting), []
            self.is_behind = False

    def write_to(self, path: Path, overwrite: bool) -> Path:
        if path.resolve() == self.path.resolve():
            self.write()
        else:
            with exclusive(path, wait_s=0):
                refuse_existing(path, overwrite)
                if Journal(path).exists():
                    raise InputError(f"{path} is an unfinished run: choose another name")
                write_store(path, self._provenance, self._measurements())
        return path

    def _measurements(self) -> Iterator[Measurement]:
        yield from self.calibrations
        yield from self.devices
        if self._written:
            with Store(self.path) as store:
                # A write that was interrupted at its very end has stored more than was counted.
                yield from islice(store.each_point(traces=True), self._written)
        yield from self._waiting
