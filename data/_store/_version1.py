"""Version 1 of the format gave each sweep a row of `devices`, and no point a body voltage."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from .._records._flags import flag
from .._records._measurements import Device, Point, same_voltage
from .._records._temperature import temperature_levels


def as_one_device(rows: Sequence[Device]) -> Device:
    # The row's temperature came from the manifest, which overrules the sweep's file.
    sweeps = [
        replace(row.sweep, temperature_k=row.temperature_k or row.sweep.temperature_k)
        for row in rows
        if row.sweep
    ]
    return rows[0].with_sweeps(sweeps)


class SweepRows:
    """Which stored rows make each device. It keeps a few numbers of each row, and no readings."""

    def __init__(self, rows: Iterable[Device]) -> None:
        self._starts, self._owners = array("q", [0]), array("q")
        self._drains, self._bodies = array("d"), array("d")
        # An import wrote the rows of one device together.
        for _, namesakes in groupby(rows, _identity):
            for own in _by_temperature(list(namesakes)):
                self._owners.extend([self.devices] * len(own))
                self._starts.append(len(self._owners))
                for sweep in (row.sweep for row in own):
                    self._drains.append(abs(sweep.drain_voltage_v or 0.0) if sweep else 0.0)
                    self._bodies.append((sweep.body_voltage_v or 0.0) if sweep else 0.0)

    @property
    def devices(self) -> int:
        return len(self._starts) - 1

    def rows_of(self, device: int) -> range:
        return range(self._starts[device], self._starts[device + 1])

    def placed(self, point: Point) -> Point:
        """The point on its whole device, with the body voltage of the sweep that it was given."""
        row = point.device
        if row is None or not 0 <= row < len(self._owners):
            return point
        point = replace(point, device=self._owners[row])
        rows, body = self.rows_of(self._owners[row]), self._bodies[row]
        if point.body_voltage_v is not None or all(same_voltage(self._bodies[n], 0) for n in rows):
            return point
        # The import took the nearest sweep. That tells the body voltage only if it had a choice
        # of body voltages at the point's own drain voltage, and it did not look at their signs.
        drain = abs(point.drain_voltage_v or self._drains[row])
        offered = {self._bodies[n] for n in rows if same_voltage(self._drains[n], drain)}
        sound = len(offered) > 1 and body in offered and not (body and -body in offered)
        doubt = () if sound else (flag("body_voltage_assumed", f"{body:g} V"),)
        return replace(point, body_voltage_v=body, flags=point.flags + doubt)


def _identity(row: Device) -> tuple[object, ...]:
    return row.name, row.lot, row.wafer, row.die_x, row.die_y, row.sweep is None


def _by_temperature(rows: list[Device]) -> list[list[Device]]:
    if rows[0].sweep is None or len(rows) == 1:
        return [[row] for row in rows]

    def kelvin(row: Device) -> float | None:
        return row.temperature_k or (row.sweep.temperature_k if row.sweep else None)

    levels = temperature_levels(map(kelvin, rows))
    if len(set(levels.values())) <= 1:
        return [rows]
    return [list(own) for _, own in groupby(rows, lambda row: levels.get(kelvin(row)))]
