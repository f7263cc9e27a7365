"""What a plan may say. Voltages and currents are magnitudes: a device's polarity gives the sign."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fetnoise.data import Polarity
from ._lists import APART, DISTINCT, ONE_OR_MORE

PLAN_FORMAT = 1
_MAX_SWEEP_POINTS = 100_000
_MAX_DIES_ACROSS = 1000
# At a few seconds each, these already take a week.
_MAX_STEPS = 100_000

Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
# Windows whose sidelobes fall too slowly for the drain node's 1/f² roll-off are left out.
Window = Literal["hann", "blackman", "blackmanharris", "nuttall", "flattop"]
DieIndex = Annotated[int, Field(ge=-1_000_000, le=1_000_000)]
DiePosition = Annotated[list[DieIndex], Field(min_length=2, max_length=2)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


class OutputWiring(_Table):
    """The gain between a DC output and its node, and the most that the output itself can give."""

    gain: Positive = 1.0
    limit_v: Positive = 10.0

    @property
    def reach_v(self) -> float:
        return self.gain * self.limit_v


class PreamplifierPlan(_Table):
    """The bench with a current preamplifier on the source."""

    readout: Literal["digitiser", "analyser"] = "digitiser"
    spans_hz: Annotated[list[Positive], Field(min_length=1)] = [3200.0, 51_200.0]
    # The least bandwidth that a range must have.
    bandwidth_hz: Positive = 10_000.0
    use_offset: bool = True
    drain_filter_ohm: Positive = 1e4
    gain_resistor_ohm: Positive = 1e6
    # The largest step for the transconductance.
    gate_step_v: Positive = 0.03
    # The most voltage noise that the preamplifier's input is taken to have.
    input_noise_v_per_root_hz: Annotated[float, Field(ge=0)] = 4e-9


class BenchPlan(_Table):
    kind: Literal["larson", "preamplifier"] = "larson"
    preamplifier: PreamplifierPlan = PreamplifierPlan()
    load_resistance_ohm: Positive = 1e6
    filter_time_s: Annotated[float, Field(ge=0)] = 0.05
    gate: OutputWiring = OutputWiring()
    load: OutputWiring = OutputWiring()
    # A function that changes the connections, as "file.py:name" or "module:name".
    hook: str | None = None
    # Each has a `driver`; the rest of its table is that driver's to check.
    instruments: Annotated[dict[str, dict[str, Any]], Field(min_length=1)]


class Limits(_Table):
    """What the devices can take. There are no defaults: only their owner knows."""

    gate_v: Positive
    drain_v: Positive
    current_a: Positive
    # Needed only by a plan that biases the body.
    body_v: Positive | None = None
    # A silicon junction passes next to nothing at this forward bias.
    body_forward_v: Annotated[float, Field(ge=0)] = 0.3
    ramp_v_per_s: Positive = 10.0
    ramp_step_v: Positive = 0.25

    @property
    def gate_to_body_v(self) -> float:
        return self.gate_v + (self.body_v or 0.0)

    @property
    def drain_to_body_v(self) -> float:
        return self.drain_v + (self.body_v or 0.0)


class SweepPlan(_Table):
    start_v: float = 0.0
    stop_v: float = 4.0
    step_v: Positive = 0.01
    drain_voltage_v: Positive = 5.0

    @property
    def points(self) -> int:
        return int((self.stop_v - self.start_v) / self.step_v + 1e-9) + 1

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if not 2 <= self.points <= _MAX_SWEEP_POINTS:
            raise ValueError(f"start_v to stop_v must rise in 2 to {_MAX_SWEEP_POINTS:,} points")
        return self


class SupplyVoltages(_Table):
    gate_v: float
    load_v: Positive


class BiasPlan(_Table):
    drain_voltage_v: Annotated[list[Positive], Field(min_length=1), ONE_OR_MORE, DISTINCT] = [5.0]
    # As for an n-channel device, so a negative voltage is reverse bias for either polarity.
    body_voltage_v: Annotated[list[float], Field(min_length=1), ONE_OR_MORE, DISTINCT] = [0.0]
    currents_a: list[Positive] = []
    gate_voltages_v: Annotated[list[float], ONE_OR_MORE, DISTINCT] = []
    voltages: list[SupplyVoltages] = []
    # The gate voltages that the bisection may try.
    gate_from_v: float = 0.0
    gate_to_v: float = 4.0
    tolerance: Fraction = 0.005
    drift_tolerance: Fraction = 0.02
    _lists_drains: bool = False

    @property
    def is_grid(self) -> bool:
        """Whether it gives gate voltages, a body voltage or a list of drain voltages."""
        return bool(self.gate_voltages_v) or self.body_voltage_v != [0] or self._lists_drains

    @model_validator(mode="wrap")
    @classmethod
    def _noting_a_list(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        bias = validate(given)
        if isinstance(given, dict):
            bias._lists_drains = isinstance(given.get("drain_voltage_v"), list)
        return bias

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.gate_to_v <= self.gate_from_v:
            raise ValueError("gate_to_v must be above gate_from_v")
        return self


class TonePlan(_Table):
    samples_per_cycle: Annotated[int, Field(ge=4, le=100_000)] = 34
    cycles: Annotated[int, Field(ge=8, le=10_000_000)] = 10_000
    load_amplitude_v: Positive = 0.1
    gate_amplitude_v: Positive = 0.003


class SpectrumPlan(_Table):
    preset: Literal["stitched", "thesis"] = "stitched"
    # The lowest and highest frequency to see. The settings that are not given follow from it.
    band_hz: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    rate_hz: Positive = 1e6 / 3
    block: Annotated[int, Field(ge=64, le=1 << 22)] = 2048
    blocks: Annotated[int, Field(ge=2)] = 1000
    window: Window = "hann"
    keep_traces: bool = False

    @property
    def samples(self) -> int:
        return self.block * self.blocks

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.band_hz and not 1e-4 <= self.band_hz[0] <= self.band_hz[1] / 2 <= 1e8:
            raise ValueError(
                "band_hz is [lowest, highest], as [1, 1000]. It must start at 1e-4 Hz or more, "
                "end at 2e8 Hz or less, and span an octave, or a fit has too few frequencies"
            )
        return self


class TracePlan(_Table):
    """The samples that each point keeps. With neither a rate nor a length, its spectrum's own."""

    rate_hz: Annotated[float, Field(ge=1e-3)] | None = None
    seconds: Annotated[float, Field(gt=0, le=1e7)] | None = None
    only_with_bump: bool = False


class PrecisionPlan(_Table):
    """Relative errors at which a point ends."""

    nf: Fraction | None = None
    white: Fraction | None = None
    max_seconds: Positive

    @model_validator(mode="after")
    def _has_a_target(self) -> Self:
        if not (self.nf or self.white):
            raise ValueError("give nf or white, as 0.03 for 3 %")
        return self


class CalibrationPlan(_Table):
    gain_file: str | None = None
    # A store whose calibration serves instead of a new one.
    reuse: str | None = None
    # Every point shares the baselines' noise, so they and the self-test get longer records.
    times_longer: Annotated[int, Field(ge=1)] = 8


class CheckPlan(_Table):
    resistance_ohm: Positive | None = None
    stop_on_failure: bool = False


class DevicePlan(_Table):
    name: Annotated[str, Field(min_length=1)]
    polarity: Polarity
    width_um: Positive
    length_um: Positive
    oxide_thickness_nm: Positive | None = None
    # In place of the currents of [bias].
    currents_a: list[Positive] | None = None

    @property
    def sign(self) -> int:
        return 1 if self.polarity == "n" else -1


class DieGrid(_Table):
    columns: Annotated[int, Field(ge=1, le=_MAX_DIES_ACROSS)]
    rows: Annotated[int, Field(ge=1, le=_MAX_DIES_ACROSS)]
    first_x: DieIndex = 0
    first_y: DieIndex = 0


class DiesPlan(_Table):
    """Every device is measured on each of these dies."""

    lot: str = ""
    wafer: str = ""
    positions: Annotated[list[DiePosition], Field(min_length=1), DISTINCT] | None = None
    grid: DieGrid | None = None

    @property
    def count(self) -> int:
        return self.grid.columns * self.grid.rows if self.grid else len(self.positions or [None])

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.positions and self.grid:
            raise ValueError("give positions or grid, not both")
        return self


class Plan(_Table):
    format: Literal[1]
    # The bench's own, and the devices' too unless `temperatures_k` is given.
    temperature_k: Positive
    temperatures_k: Annotated[list[Positive], Field(min_length=1), ONE_OR_MORE, APART] | None = None
    bench: BenchPlan
    limits: Limits
    sweep: SweepPlan | None = None
    bias: BiasPlan = BiasPlan()
    tone: TonePlan = TonePlan()
    spectrum: SpectrumPlan = SpectrumPlan()
    trace: TracePlan | None = None
    precision: PrecisionPlan | None = None
    calibration: CalibrationPlan = CalibrationPlan()
    check: CheckPlan | None = None
    dies: DiesPlan = DiesPlan()
    devices: list[DevicePlan] = []

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        names = [device.name for device in self.devices]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"two devices are named {twice!r}: give each its own name")
        return self

    @model_validator(mode="after")
    def _small_enough(self) -> Self:
        bias, on_a_die = self.bias, 0
        for device in self.devices:
            currents = bias.currents_a if device.currents_a is None else device.currents_a
            regulated = (len(currents) + len(bias.gate_voltages_v)) * len(bias.drain_voltage_v)
            on_a_die += 1 + (regulated + len(bias.voltages)) * len(bias.body_voltage_v)
        steps = on_a_die * self.dies.count * len(self.temperatures_k or [None])
        if steps > _MAX_STEPS:
            raise ValueError(
                f"its devices, dies, temperatures and biases make {steps:,} steps, and a run takes "
                f"at most {_MAX_STEPS:,}: shorten a list or dies.grid, or split the plan"
            )
        return self
