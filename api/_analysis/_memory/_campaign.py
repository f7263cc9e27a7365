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

    Like a store, a campaign keeps the analyses that `extract` makes of it; adding data drops them,
    but results that you hold stay whole.

    The `columns` of each method are those of an import's manifest: `polarity` ("n" or "p"),
    `width_um`, `length_um`, `oxide_thickness_nm`, `temperature_k`, `gate_voltage_v`,
    `drain_voltage_v`, `body_voltage_v`, `drain_current_a`, `transconductance_s`, `quantity`,
    `units`, `lot`, `wafer`, `die_x`, `die_y`, and `file`, which is only a label here. A device's
    polarity and sizes need stating only once. A call that fails adds nothing.

    Parameters
    ----------
    table
        A long table to start with, as `add_table` takes it. By default the campaign is empty.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> campaign
    Campaign (sweeps: 0, spectra: 1)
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
        """Add a gate sweep of a device.

        Parameters
        ----------
        device
            The device's name.
        gate_voltage
            The gate-source voltages, in V unless the column `units` says otherwise.
        drain_current
            The drain current at each of them, likewise in A.
        **columns
            What else is known, by the names that `Campaign` lists. State the `drain_voltage_v`.

        Examples
        --------
        >>> import fetnoise, numpy as np
        >>> volts = np.linspace(0, 1.8, 181)
        >>> amperes = 1e-7 * np.logaddexp(0, (volts - 0.6) / (2 * 1.3 * 0.02585)) ** 2
        >>> campaign = fetnoise.Campaign()
        >>> campaign.add_sweep("M1", volts, amperes, drain_voltage_v=1.8, width_um=4, length_um=2)
        """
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
        """Add a bias point of a device, as its spectrum.

        Parameters
        ----------
        device
            The device's name.
        frequency
            Rising frequencies in Hz, or what `psd` returned.
        density
            S_Id in A²/Hz, unless the column `quantity` or `units` says otherwise. With a `gain` it
            is an output in V²/Hz. Leave it out with a `Spectrum`.
        averages
            The number of periodograms that were averaged: one number, or one for each bin. By
            default it is found from the scatter.
        gain
            A number in V/V, a text such as "1uA/V", or a table, as for `fit_spectrum`. By default
            there is none.
        floor
            The output with no device, in the density's units, which is subtracted: a number, a
            level for each bin, a pair `(frequency, density)`, or a `Spectrum`. By default there is
            none.
        **columns
            What else is known, by the names that `Campaign` lists. State `gate_voltage_v` or
            `drain_current_a`, and `drain_voltage_v`.

        Examples
        --------
        >>> import fetnoise, numpy as np
        >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
        >>> bias = {"gate_voltage_v": 0.9, "drain_voltage_v": 0.05}
        >>> campaign.add_spectrum("M1", hertz, 1e-12 + 1e-8 / hertz, gain="1uA/V", **bias)
        """
        given = {**columns, "averages": averages, "gain": gain, "floor": floor}
        self._add([spectrum_entry(device, frequency, density, given)])

    def add_trace(self, device: str, samples: ArrayLike, rate: float, **columns: Any) -> None:
        """Add a bias point as a trace. `extract` fits its spectrum and looks for traps in it.

        Parameters
        ----------
        device
            The device's name.
        samples
            Evenly spaced samples of the drain current in A, unless the column `units` says
            otherwise. With a `gain` they are an output in V.
        rate
            The sampling rate in Hz.
        **columns
            The columns, `gain` and `floor` of `add_spectrum`.

        Examples
        --------
        >>> import fetnoise, numpy as np
        >>> amperes = np.random.default_rng(0).normal(1e-6, 1e-9, 20_000)
        >>> campaign = fetnoise.Campaign()
        >>> campaign.add_trace("M1", amperes, 1e4, gate_voltage_v=1, drain_voltage_v=0.05)
        """
        self._add([trace_entry(device, samples, rate, columns)])

    def add_table(
        self, table: "pd.DataFrame", *, floor_removed: bool | None = None, **columns: Any
    ) -> None:
        """Add the sweeps and spectra of a long table, which has a row for each reading.

        Parameters
        ----------
        table
            A spectrum's rows have `frequency_hz` and `density`, in the units of `add_spectrum`. A
            sweep's have neither, and its readings are `gate_voltage_v` and `drain_current_a`. Rows
            that agree in all other columns are one curve; `file` or `point_row` tells repeats
            apart. The results' own columns, such as `white`, are passed over.
        floor_removed
            Whether `density` is without the column `floor` already, as that of `Results.spectra()`
            is. Only a table with that column needs it, and nothing is assumed.
        **columns
            Values that hold for the whole table, by the names that `Campaign` lists. They may
            include the `averages`, `gain` and `floor` of `add_spectrum`.

        Examples
        --------
        >>> import fetnoise, numpy as np, pandas as pd
        >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
        >>> table = pd.DataFrame({"frequency_hz": hertz, "density": 1e-24 + 1e-20 / hertz})
        >>> campaign.add_table(table, device="M1", gate_voltage_v=0.9, drain_voltage_v=0.05)
        """
        self._add(list(table_entries(table, columns, floor_removed)))

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the campaign, with its analyses, as an ordinary store.

        Parameters
        ----------
        path
            The HDF5 store to write.
        overwrite
            Whether a file that exists may be replaced. By default it is refused.

        Examples
        --------
        >>> import fetnoise, numpy as np
        >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
        >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
        >>> campaign.save("lot.h5")
        """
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
