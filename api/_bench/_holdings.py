"""Which of a plan's devices and points a store has already."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fetnoise.acquisition import (
    BiasPlan,
    CurrentBias,
    DirectBias,
    WantedBias,
    target_fields,
    unvetted_plan,
)
from fetnoise.data import Device, InputError, Point, Store, same_temperature, same_voltage
from .._analysis._survey import FACTS, identity, same_fact, stated

_TARGETS = {
    "target_current_a": "drain_current_a",
    "target_gate_voltage_v": "gate_voltage_v",
    "target_drain_voltage_v": "drain_voltage_v",
    "target_load_voltage_v": "load_voltage_v",
    "target_body_voltage_v": "body_voltage_v",
}
# An imported point has only its readings, and a bench regulates a bias to this share.
_SAME_READING = 0.02


class Holdings:
    """A store's devices, and its points without their spectra."""

    def __init__(self, store: Store) -> None:
        self.path = store.path
        self.devices = list(store.each_device())
        self.points = _with_targets(store, self.devices)
        self._in_force: dict[int | None, list[int]] = defaultdict(list)
        for row, point in enumerate(self.points):
            if point.replaced_by is None:
                self._in_force[point.device].append(row)

    def rows_of_devices(self, planned: Sequence[Device]) -> list[int | None]:
        """The stored row of each, or None. Refuses one whose size or polarity differs."""
        namesakes, pairs = defaultdict(list), []
        for row, device in enumerate(self.devices):
            namesakes[identity(device)].append(row)
        for number, device in enumerate(planned):
            wanted = device.temperature_k or 0.0
            for row in namesakes[identity(device)]:
                self._refuse_other_facts(self.devices[row], device)
                kelvin = stated(self.devices[row], "temperature_k") or wanted
                if same_temperature(kelvin, wanted):
                    pairs.append((abs(kelvin - wanted), number, row))
        # Of two temperatures that are both near a stored one, only the nearer is that one.
        found: list[int | None] = [None] * len(planned)
        taken = set()
        for _, number, row in sorted(pairs):
            if found[number] is None and row not in taken:
                found[number] = row
                taken.add(row)
        return found

    def rows_in_force(self, device: int | None) -> list[int]:
        """The device's points that were not replaced."""
        return self._in_force[device]

    def rows_at(self, device: int, targets: Mapping[str, float]) -> list[int]:
        return [row for row in self._in_force[device] if _is_at(self.points[row], targets)]

    def _refuse_other_facts(self, stored: Device, planned: Device) -> None:
        for name in FACTS:
            then, now = stated(stored, name), getattr(planned, name)
            if then and now and not same_fact(then, now):
                raise InputError(
                    f"{name} of {planned.name!r} is {then} in {self.path} and {now} in the plan: "
                    "correct it, or give each device its own name"
                )


def _is_at(point: Point, targets: Mapping[str, float]) -> bool:
    if point.target_body_voltage_v is None:
        return all(_reads(point, _TARGETS[name], value) for name, value in targets.items())
    own = {name: value for name in _TARGETS if (value := getattr(point, name)) is not None}
    return own.keys() == targets.keys() and all(math.isclose(own[n], targets[n]) for n in own)


def _reads(point: Point, name: str, wanted: float) -> bool:
    reading = getattr(point, name)
    if name in ("gate_voltage_v", "body_voltage_v"):
        return (reading is not None or name == "body_voltage_v") and same_voltage(reading, wanted)
    return reading is not None and math.isclose(abs(reading), abs(wanted), rel_tol=_SAME_READING)


def _with_targets(store: Store, devices: Sequence[Device]) -> list[Point]:
    """A run of format 1 stored only the current that it wanted. Its plan tells the rest."""
    about, points = store.provenance(), store.points(skip=("spectrum", "trace"))
    biases = [_released_biases(each.plan) for each in about.sources or [about]]
    direct = Counter[tuple[int | None, int]]()
    for row, point in enumerate(points):
        source = point.source_store or 0
        bias = biases[source]
        if not bias or point.device is None or point.target_body_voltage_v is not None:
            continue
        wanted: WantedBias
        if point.target_current_a:
            drain = bias.drain_voltage_v[0]
            wanted = CurrentBias(current_a=abs(point.target_current_a), drain_v=drain)
        elif (number := direct[point.device, source]) < len(bias.voltages):
            # Each device got the plan's voltages in their order.
            wanted = DirectBias(**dict(bias.voltages[number]))
            direct[point.device, source] += 1
        else:
            continue
        sign = -1 if devices[point.device].polarity == "p" else 1
        points[row] = replace(point, **target_fields(wanted, sign))
    return points


def _released_biases(text: str) -> BiasPlan | None:
    try:
        return unvetted_plan(text, "").bias
    except InputError:
        # An import keeps the list of its files in place of a plan.
        return None
