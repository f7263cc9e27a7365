"""What each kind of bench must answer for. Each is a package with these names, and no defaults."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from fetnoise.data import Calibration, GainTable, Point
from fetnoise.instruments import Hookup
from .._measure._bias import LoadedBias
from .._measure._short import Watch
from .._plan._points import WantedBias
from .._plan._schema import DevicePlan, Plan
from .._rig._rig import Rig


@dataclass(frozen=True)
class Exposure:
    limit: Literal["gate_v", "drain_v", "current_a", "body_v", "gate_to_body_v", "drain_to_body_v"]
    size: float
    cause: str


@dataclass(frozen=True)
class Durations:
    """Expected seconds, without the time that changing the connections takes."""

    calibration: float
    resistor: float
    search: float
    point: float
    # What holding the drain at a gate voltage adds to a point, as `search` does for a current.
    regulation: float = 0.0


@runtime_checkable
class Method(Protocol):
    # The simulator's `front_end` that stands in for this bench.
    SIMULATED_FRONT_END: str

    def check_plan(self, plan: Plan, source: str) -> None:
        """Raises `InputError` for settings that this bench cannot follow."""

    def follow_band(self, plan: Plan, source: str) -> Plan:
        """The plan with the settings that `spectrum.band_hz` implies, or else an `InputError`."""

    def obstacles(self, plan: Plan, gain: GainTable | None) -> Iterator[str]:
        """Each reason why no spectrum of this plan could be fitted, with its remedy."""

    def demands(self, plan: Plan, wanted: WantedBias, cause: str) -> Iterator[Exposure]:
        """The most that holding a bias, and recording at it, can apply to the device."""

    def require_reach(self, plan: Plan, wanted: WantedBias) -> None:
        """Raises `UnreachableError` if the plan alone shows that a bias cannot be had."""

    def smu_filter_ohm(self, plan: Plan, hookup: Hookup | None) -> float | None:
        """The resistance of the filters on the source-measure units, if this hookup has any."""

    def hold(self, rig: Rig, device: DevicePlan, wanted: WantedBias) -> LoadedBias:
        """Connect the device and leave it settled at a bias, or raise `UnreachableError`."""

    def record(self, rig: Rig, bias: LoadedBias) -> Point:
        """Measure at a held bias, which stays held. It too may raise `UnreachableError`."""

    def give_up(self, rig: Rig) -> None:
        """Leave the device unharmed after an `UnreachableError`."""

    def quick_floors(self, rig: Rig) -> list[Calibration]:
        """They stand in for a calibration while the bench is watched."""

    def watch(self, rig: Rig, bias: LoadedBias | None) -> Watch:
        """At a held bias, or else with the input open."""

    def conditions(self, rig: Rig) -> dict[str, object]:
        """What must not change between a calibration and its use, as JSON values."""

    def lacking(self, rig: Rig, calibrations: Sequence[Calibration]) -> str:
        """In words, what the plan may need that earlier calibrations do not hold; or nothing."""

    def kept_samples(self, plan: Plan) -> int:
        """The most samples that a point's trace can have."""

    def required_roles(self, plan: Plan, offered: Collection[str]) -> set[str]: ...
    def check_ohm(self, plan: Plan) -> float: ...
    def durations(self, plan: Plan) -> Durations: ...
    def connect(self, rig: Rig, hookup: Hookup) -> None: ...
    def calibrate(self, rig: Rig, gain: GainTable | None) -> list[Calibration]: ...
    def measure_resistor(self, rig: Rig, resistance: float) -> Point: ...
