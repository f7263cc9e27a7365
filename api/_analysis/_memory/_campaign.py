"""The public `Campaign`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from fetnoise.data import (
    Calibration,
    InputError,
    Measurement,
    MemoryFile,
    Point,
    Provenance,
    Spectrum,
    plain_blanks,
    refuse_existing,
    replacing,
    with_one_spelling,
    write_store,
)
from ..._common import FilePath, now, software
from ..._single._calibration import Gain
from .._gather import Gatherer
from .._import import by_device, describe_device
from ._entries import Entry, Floor, spectrum_entry, sweep_entry, trace_entry
from ._frame import table_entries

if TYPE_CHECKING:
    import pandas as pd

_NAME = "campaign in memory"
_FACTS = ("polarity", "width_um", "length_um", "oxide_thickness_nm")


class Campaign:
    """Sweeps, spectra and traces in memory. Every function that takes a store takes one of these.

    `Campaign(table)` starts with `add_table(table)`. Like a store, a campaign keeps the analyses
    that `extract` makes of it; adding data drops them, but results that you hold stay whole.

    The `columns` of each method are those of an import's manifest: `polarity` ("n" or "p"),
    `width_um`, `length_um`, `oxide_thickness_nm`, `temperature_k`, `gate_voltage_v`,
    `drain_voltage_v`, `body_voltage_v`, `drain_current_a`, `transconductance_s`, `quantity`,
    `units`, `lot`, `wafer`, `die_x`, `die_y`, and `file`, which is only a label here.
    A device's polarity and sizes need stating only once. A call that fails adds nothing.
    """

    def __init__(self, table: "pd.DataFrame | None" = None) -> None:
        self._entries: list[Entry] = []
        self._facts: dict[tuple[object, ...], object] = {}
        self._file: MemoryFile | None = None
        if table is not None:
            self.add_table(table)

    def __repr__(self) -> str:
        spectra = sum(isinstance(each.contents.measured, Spectrum) for each in self._entries)
        return f"Campaign (sweeps: {len(self._entries) - spectra:,}, spectra: {spectra:,})"

    def add_sweep(
        self, device: str, gate_voltage: ArrayLike, drain_current: ArrayLike, **columns: Any
    ) -> None:
        """Add a sweep of `device`, in V and A. State its `drain_voltage_v` among the `columns`."""
        self._add([sweep_entry(device, gate_voltage, drain_current, columns)])

    def add_spectrum(
        self,
        device: str,
        frequency: ArrayLike | Spectrum,
        density: ArrayLike | None = None,
        *,
        averages: ArrayLike | None = None,
        gain: Gain | None = None,
        floor: Floor | None = None,
        **columns: Any,
    ) -> None:
        """Add a bias point of `device`: a density against rising Hz, or what `psd` returned.

        The density is S_Id in A²/Hz, unless `quantity` or `units` says otherwise; with a `gain`
        it is an output in V²/Hz. State `gate_voltage_v` or `drain_current_a`, and
        `drain_voltage_v`, among the `columns`. `averages` is a number, or one for each bin.

        `gain` is a number in V/V, a text such as "1uA/V", or a table, as for `fit_spectrum`.
        `floor` is the output with no device, in the density's units, and is subtracted: a number,
        a level for each bin, a pair (frequency, density), or a `Spectrum`.
        """
        given = {**columns, "averages": averages, "gain": gain, "floor": floor}
        self._add([spectrum_entry(device, frequency, density, given)])

    def add_trace(self, device: str, samples: ArrayLike, rate: float, **columns: Any) -> None:
        """Add a bias point of `device` as evenly spaced `samples`, taken at `rate` in Hz.

        They are the drain current in A, unless `units` says otherwise; with a `gain` they are an
        output in V. `extract` fits the trace's spectrum and looks for traps in it. The `columns`,
        `gain` and `floor` are those of `add_spectrum`.

        Example: `campaign.add_trace("M1", amperes, 1e4, gate_voltage_v=1, drain_voltage_v=0.05)`.
        """
        self._add([trace_entry(device, samples, rate, columns)])

    def add_table(
        self, table: "pd.DataFrame", *, floor_removed: bool | None = None, **columns: Any
    ) -> None:
        """Add the sweeps and spectra of a long table, which has a row for each reading.

        A spectrum's rows have `frequency_hz` and `density`. A sweep's have neither, and its
        readings are `gate_voltage_v` and `drain_current_a`. Rows that agree in all other columns
        are one curve; `file` or `point_row` tells repeats apart. `columns` hold for the whole
        table, and may include the `averages`, `gain` and `floor` of `add_spectrum`.

        With a column `floor`, say in `floor_removed` whether `density` is without it already, as
        that of `Results.spectra()` is. The results' own columns, such as `white`, are passed over.
        """
        self._add(list(table_entries(table, columns, floor_removed)))

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the campaign, with its analyses, as an ordinary store."""
        refuse_existing(Path(path), overwrite)
        image = self._stored().image
        with replacing(Path(path)) as temporary:
            temporary.write_bytes(image)

    def _add(self, entries: Sequence[Entry]) -> None:
        fresh: dict[tuple[object, ...], object] = {}
        for row in (each.contents.row for each in entries):
            names = [plain_blanks(text or "") for text in (row.device, row.lot, row.wafer)]
            for name in (name for name in _FACTS if getattr(row, name) is not None):
                key, value = (*names, row.die_x, row.die_y, name), getattr(row, name)
                if (earlier := fresh.setdefault(key, self._facts.get(key, value))) != value:
                    raise InputError(
                        f"device {row.device!r}: {name} is {value} here and was {earlier} before; "
                        "correct it, or give each device its own name"
                    )
        self._facts |= fresh
        self._entries += entries
        self._file = None

    def _stored(self) -> MemoryFile:
        if not self._entries:
            raise InputError("the campaign is empty: add a sweep, a spectrum or a table")
        if self._file is None:
            listing = "\n".join(each.listing for each in self._entries)
            file = MemoryFile(_NAME)
            about = Provenance(created=now(), software=software(), plan=listing)
            write_store(file, about, _measurements(self._entries))
            self._file = file
        return self._file


def _measurements(entries: Sequence[Entry]) -> Iterator[Measurement]:
    """What an import yields for the same rows, with the calibrations that came as arrays."""
    rows = [replace(each.contents.row, line=line) for line, each in enumerate(entries)]
    owners = {each.contents.measured: each for each in entries}
    gatherer, numbers = Gatherer(_NAME), dict[bytes, int]()
    for group in by_device(with_one_spelling(rows)):
        found = [(row, entries[row.line].contents) for row in group]
        for made in gatherer.gather(describe_device(_NAME, group), list(found)):
            if not (isinstance(made, Point) and made.spectrum):
                yield made
                continue
            entry = owners[made.spectrum]
            key = _calibration_key(entry.calibration)
            if entry.calibration and key not in numbers:
                numbers[key] = len(numbers)
                yield entry.calibration
            yield replace(
                made, calibration=numbers.get(key), transconductance_s=entry.gm, trace=entry.trace
            )


def _calibration_key(calibration: Calibration | None) -> bytes:
    """Equal for equal gains and floors, so that points share one as they would share its files."""
    parts = (calibration.gain, calibration.floor) if calibration else ()
    values = (value for part in parts if part for value in vars(part).values())
    return b"|".join(v.tobytes() if hasattr(v, "tobytes") else repr(v).encode() for v in values)
