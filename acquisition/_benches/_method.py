"""What each kind of bench must be able to do. Each is a module with these functions."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

from fetnoise.data import Calibration, GainTable, Point
from .._plan._schema import DevicePlan, DirectBias, Plan
from .._rig._rig import Rig


@dataclass(frozen=True)
class Durations:
    """Expected seconds, without the time that changing the connections takes."""

    calibration: float
    resistor: float
    search: float
    point: float


class Method(Protocol):
    def required_roles(self, plan: Plan, offered: Collection[str]) -> set[str]: ...

    def conditions(self, rig: Rig) -> dict[str, object]:
        """What must not change between a calibration and its use, as JSON values."""

    def durations(self, plan: Plan) -> Durations: ...

    def calibrate(self, rig: Rig, gain: GainTable | None) -> list[Calibration]: ...

    def measure_resistor(self, rig: Rig, resistance: float) -> Point: ...

    def measure_point(self, rig: Rig, device: DevicePlan, wanted: float | DirectBias) -> Point:
        """The point's `calibration` is a row of `rig.calibrations`."""
