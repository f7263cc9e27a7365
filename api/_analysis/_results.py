"""An analysis as tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fetnoise.data import (
    Analysis,
    CheckResult,
    ConditionResult,
    DeviceCondition,
    DeviceResult,
    DieSummary,
    FollowedTrap,
    InputError,
    Location,
    LotResult,
    PointResult,
    ProcessResult,
    SourceStore,
    SweepResult,
    TelegraphTrap,
    TrendResult,
    to_row,
)
from ._headlines import headlines
from ._stored import corrected_point, open_campaign, stored_calibrations

if TYPE_CHECKING:
    import pandas as pd

_PLACE = ["lot", "wafer", "die_x", "die_y"]
_OF_THE_DEVICE = [*_PLACE, "polarity", "width_um", "length_um", "temperature_k"]
_VOLTAGES = ["gate_voltage_v", "drain_voltage_v", "body_voltage_v"]
_LEADING = ["device", *_OF_THE_DEVICE, "drain_current_a"]
_SPECTRA = [
    *("point_row", "device", "drain_current_a", "frequency_hz", "density", "floor", "unit"),
    *(*_VOLTAGES, "temperature_k"),
]
# The lists of an analysis that grow with the store.
_LONG = ("points", "devices", "sweeps", "traces")


class Results:
    """One analysis of one store, as `extract`, `load` and `run` return it.

    Its tables are pandas DataFrames, in which each estimate has a column `NAME_sigma` for its
    standard deviation. `store` is where the data are.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> results = fetnoise.extract(campaign)
    >>> results.points[["device", "exponent"]].round(2)
      device  exponent
    0     M1       1.0
    """

    def __init__(self, store: Location, analysis: Analysis) -> None:
        self.store = store
        self._analysis = analysis

    def __repr__(self) -> str:
        found = self._analysis
        size = f"{len(found.devices):,} devices, {len(found.points):,} points"
        lines = [f"Results of {self.store}, analysis {self.name!r}: {size}"]
        return "\n".join([*lines, *(f"  {line}" for line in headlines(found))])

    def _repr_html_(self) -> str:
        from fetnoise.report import notebook_html

        return notebook_html(self.store.name, self._analysis)

    @property
    def name(self) -> str:
        """The name under which the store keeps this analysis. It is empty if it is not kept."""
        return self._analysis.name

    @property
    def points(self) -> "pd.DataFrame":
        """A row for each bias point, with its device, its bias and the fit of its spectrum."""
        points = _table(PointResult, self._analysis.points)
        # An older analysis has no temperature for each point, so its device's stands in.
        own_kelvin = points.pop("temperature_k")
        points = points.join(self.devices[_OF_THE_DEVICE], on="device_row")
        points["temperature_k"] = own_kelvin.where(own_kelvin.notna(), points["temperature_k"])
        return _arranged(points)

    @property
    def devices(self) -> "pd.DataFrame":
        """A row for each device, with its size, the fit of its sweep and its pooled noise."""
        return _table(DeviceResult, self._analysis.devices)

    @property
    def sweeps(self) -> "pd.DataFrame":
        """The fit of every sweep. `device_row` and `sweep_number` tie it to the other tables."""
        sweeps = _table(SweepResult, self._analysis.sweeps)
        return _arranged(sweeps.join(self.devices[_PLACE], on="device_row"))

    @property
    def process(self) -> "pd.DataFrame":
        """A row for each polarity and temperature, with the parameters pooled over its devices."""
        return _table(ProcessResult, self._analysis.process)

    @property
    def trends(self) -> "pd.DataFrame":
        """The fits across the campaign; their curves are in `to_json`."""
        return _table(TrendResult, self._analysis.trends)

    @property
    def dies(self) -> "pd.DataFrame":
        """How each device's noise spreads over the dies on which it was measured."""
        return _table(DieSummary, self._analysis.dies)

    @property
    def conditions(self) -> "pd.DataFrame":
        """The pooled noise and the trends at each drain and body voltage."""
        return _table(ConditionResult, self._analysis.conditions)

    @property
    def device_conditions(self) -> "pd.DataFrame":
        """Each device's noise at each of its conditions. The first is the one in `devices`."""
        rows, records = [], []
        for row, device in enumerate(self._analysis.devices):
            rows += [row] * (1 + len(device.other_conditions))
            records += [device, *device.other_conditions]
        table = _table(DeviceCondition, records).assign(device_row=rows)
        return _arranged(table.join(self.devices[["device", *_OF_THE_DEVICE]], on="device_row"))

    @property
    def lots(self) -> "pd.DataFrame":
        """All dies of one size at one condition; their spectra are in `to_json`."""
        return _table(LotResult, self._analysis.lots)

    @property
    def traps(self) -> "pd.DataFrame":
        """Each trap that was followed over gate voltage, with a row for each temperature."""
        return _table(FollowedTrap, self._analysis.traps)

    @property
    def point_traps(self) -> "pd.DataFrame":
        """Each trap in each trace. `followed` is its `number` in `traps`, if it was followed."""
        followed = {
            (each.point_row, each.trap_number): trap.number
            for trap in self._analysis.traps
            for each in trap.sightings
        }
        traps: list[TelegraphTrap] = []
        places = []
        for row, point in enumerate(self._analysis.points):
            traps += point.traps
            places += [(row, (point.point_row, number)) for number in range(len(point.traps))]
        table = _table(TelegraphTrap, traps)
        table["followed"] = np.array([followed.get(key) for _, key in places], float)
        held = self.points[["point_row", "device_row", *_LEADING, *_VOLTAGES]]
        return _arranged(held.iloc[[row for row, _ in places]].reset_index(drop=True).join(table))

    @property
    def checks(self) -> "pd.DataFrame":
        """A row for each self-test, which compares a resistor's noise with 4kT/R."""
        return _table(CheckResult, self._analysis.checks)

    @property
    def sources(self) -> "pd.DataFrame":
        """The runs and imports, merged or appended. A point's `source_store` is a row of it."""
        with open_campaign(self.store) as (store, _):
            return _table(SourceStore, store.provenance().sources)

    def spectra(self, rows: Sequence[int] | None = None) -> "pd.DataFrame":
        """Read the corrected spectra from the store.

        Parameters
        ----------
        rows
            Rows of `points`, numbered from 0. By default all are read.

        Returns
        -------
        pandas.DataFrame
            A row for each usable bin, with its `frequency_hz`, and its `density` and the `floor`
            that was taken out, both in `unit`. The other columns give the point, its device and its
            bias.

        Examples
        --------
        >>> import fetnoise, numpy as np
        >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
        >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
        >>> fetnoise.extract(campaign).spectra([0])["unit"].iloc[0]
        'A^2/Hz'
        """
        import pandas as pd

        points, devices, frames = self._analysis.points, self._analysis.devices, []
        if rows is not None and not all(0 <= row < len(points) for row in rows):
            raise InputError(f"{self.store} has {len(points)} points, numbered from 0")
        with open_campaign(self.store) as (store, _):
            calibrations = stored_calibrations(store, self._analysis)
            for result in points if rows is None else (points[row] for row in rows):
                current = result.drain_current_a
                if found := corrected_point(store, result.point_row, calibrations, current):
                    place = (result.point_row, result.device, result.drain_current_a)
                    bins = (found.frequency, found.density, found.floor)
                    columns = (*place, *(each[found.usable] for each in bins), found.unit)
                    kelvin = result.temperature_k or devices[result.device_row].temperature_k
                    held = [*(getattr(result, name) for name in _VOLTAGES), kelvin]
                    values = (*columns, *np.array(held, float))
                    frames.append(pd.DataFrame(dict(zip(_SPECTRA, values, strict=True))))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_SPECTRA)

    def to_json(self, *, lazy: bool = False) -> dict[str, Any]:
        """The object that `show --json` prints.

        Parameters
        ----------
        lazy
            Whether its points, devices, sweeps and traces are iterators, so that memory stays flat.
            By default they are lists.

        Returns
        -------
        dict
            The whole analysis as plain values, and the name of its `store`.

        Examples
        --------
        >>> import fetnoise, numpy as np
        >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
        >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
        >>> fetnoise.extract(campaign).to_json()["points"][0]["device"]
        'M1'
        """
        analysis = self._analysis
        short = replace(analysis, points=(), devices=(), sweeps=(), traces=(), calibrations=())
        found = short.to_json()
        del found["calibrations"]
        for name in _LONG:
            records = (record.to_json() for record in getattr(analysis, name))
            found[name] = records if lazy else list(records)
        return {"store": str(self.store), **found}

    def summary(self) -> dict[str, Any]:
        """As the lazy `to_json`, but quick on a large store.

        Returns
        -------
        dict
            Only the flagged points and devices are given, each with just its place and flags.
            `count` is the number of all points.

        Examples
        --------
        >>> import fetnoise, numpy as np
        >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
        >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
        >>> fetnoise.extract(campaign).summary()["count"]
        1
        """

        def flagged(records: Iterable[Any], *names: str) -> Iterator[dict[str, Any]]:
            names = ("device", "flags", *names)
            return ({name: getattr(each, name) for name in names} for each in records if each.flags)

        return self.to_json(lazy=True) | {
            "points": flagged(self._analysis.points, "drain_current_a", *_VOLTAGES, "file"),
            "devices": flagged(self._analysis.devices, *_PLACE),
            "count": len(self._analysis.points),
        }


def _table(kind: type, records: Iterable[object]) -> "pd.DataFrame":
    import pandas as pd

    rows = [to_row(kind, record) for record in records]
    return _arranged(pd.DataFrame(rows, columns=list(to_row(kind, None))))


def _arranged(table: "pd.DataFrame") -> "pd.DataFrame":
    leading = [name for name in _LEADING if name in table]
    return table[leading + [name for name in table if name not in leading]]
