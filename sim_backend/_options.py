"""The simulated bench's settings, as a plan's TOML table gives them."""

from math import pi
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fetnoise.instruments import ROLE_NAMES, DriverOptions
from fetnoise.physics import Array

_OTHER_BENCH = {
    "voltage": ("preamplifier", "analyser"),
    "preamplifier": ("gate", "load", "switches", "amplifier"),
}


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class OxideTrap(_Table):
    """A trap in the gate oxide, whose times follow the bias and the temperature.

    `relative_depth` is its distance from the channel over the oxide's thickness, and `position`
    its place from the source (0) to the drain (1). Both of its mean times are `time_s` at the gate
    voltage `equal_at_v`, written as for an n-channel device, at `reference_k` and with no drain or
    body voltage. `barrier_ev` activates its capture cross-section. `step` is the share of current
    that filling takes; without it, that is what one electron's charge takes at each bias.

    Example: `OxideTrap(relative_depth=0.1, equal_at_v=1.5, time_s=2e-3)`.
    """

    relative_depth: float = Field(ge=0, lt=1)
    equal_at_v: float
    time_s: float = Field(gt=0)
    barrier_ev: float = Field(default=0.3, ge=0, le=2)
    reference_k: float = Field(default=300.0, ge=4, le=500)
    position: float = Field(default=0.5, ge=0, le=1)
    step: float | None = Field(default=None, gt=0, lt=1)


class ProcessOptions(_Table):
    """Departures from one polarity's default process; None keeps the default."""

    ideality: float | None = Field(default=None, ge=1.05, le=10)
    nf_v2um2: float | None = Field(default=None, ge=0)
    exponent: float | None = Field(default=None, ge=0.5, le=2)
    modulation_um_per_v: float | None = Field(default=None, ge=0)
    leakage_a_per_um: float | None = Field(default=None, ge=0)
    trap_density_per_ev_cm3: float | None = Field(default=None, ge=0)
    mobility_reduction_per_v: float | None = Field(default=None, ge=0)
    omega_per_v: float | None = Field(default=None, ge=0)
    access_ohm: float | None = Field(default=None, ge=0)
    access_ohm2: float | None = Field(default=None, ge=0)
    random_traps: bool | None = None
    oxide_traps: tuple[OxideTrap, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if None not in (self.nf_v2um2, self.trap_density_per_ev_cm3):
            raise ValueError("give nf_v2um2 or trap_density_per_ev_cm3: each sets the other")
        if self.random_traps and self.exponent not in (None, 1):
            raise ValueError("random_traps are spread evenly in depth, so exponent must be 1")
        return self


class Trap(_Table):
    """One trap: its mean times empty and filled, and the share of current that filling takes."""

    capture_s: float = Field(ge=1e-7)
    emission_s: float = Field(ge=1e-7)
    step: float = Field(gt=0, lt=1)

    @property
    def occupancy(self) -> float:
        return self.emission_s / (self.capture_s + self.emission_s)

    @property
    def switches_per_s(self) -> float:
        return 2 / (self.capture_s + self.emission_s)

    @property
    def corner_hz(self) -> float:
        return (1 / self.capture_s + 1 / self.emission_s) / (2 * pi)

    def plateau(self, drain_current: float) -> float:
        """In A²/Hz: the variance of the two levels, over the Lorentzian's noise bandwidth."""
        variance = (self.step * drain_current) ** 2 * self.occupancy * (1 - self.occupancy)
        return variance / (pi / 2 * self.corner_hz)

    def density(self, drain_current: float, frequency: Array) -> Array:
        return self.plateau(drain_current) / (1 + (frequency / self.corner_hz) ** 2)


class Effects(_Table):
    """Each of the bench's imperfections, and whether it is simulated."""

    device_noise: bool = True
    load_noise: bool = True
    amplifier_voltage_noise: bool = True
    amplifier_current_noise: bool = True
    gain_variation: bool = True
    drain_capacitance: bool = True
    settling: bool = True
    output_quantisation: bool = True
    converter_quantisation: bool = True
    converter_noise: bool = True
    clipping: bool = True
    skew: bool = True
    aliasing: bool = True
    spurs: bool = True
    smu_noise: bool = True


class PreamplifierOptions(_Table):
    """How the current preamplifier departs from its data sheet."""

    gain_error: float = Field(default=0.03, gt=-1)
    bandwidth_error: float = Field(default=-0.08, gt=-1)
    input_ohms_error: float = Field(default=0.1, gt=-1)
    offset_error: float = 0.005
    input_noise_v_per_root_hz: float = Field(default=2.5e-9, ge=0)
    inverting: bool = True
    # The offset current adds to the input's instead of cancelling it.
    offset_reversed: bool = False
    anti_alias_filter: bool = True


class SimulatorOptions(DriverOptions):
    """Everything that can be set about the simulated bench and its transistors."""

    seed: int = Field(default=0, ge=0)
    front_end: Literal["voltage", "preamplifier"] = "voltage"
    without: tuple[Literal["digitiser", "analyser", "stimulus"], ...] = ()
    # A plan turns it on by giving `limits.body_v`. Otherwise the body is tied to the source.
    body_output: bool = False
    temperature_k: float = Field(default=300.0, ge=4, le=500)
    load_resistance_ohm: float = Field(default=1e6, gt=0)
    gate_gain: float = Field(default=1.0, gt=0)
    load_gain: float = Field(default=1.5, gt=0)
    filter_time_s: float = Field(default=0.05, ge=0)
    drain_capacitance_f: float = Field(default=20e-12, ge=0)
    drain_filter_ohm: float = Field(default=1e4, gt=0)
    # These describe the voltage amplifier on Larson's bench.
    coupling_time_s: float = Field(default=0.0, ge=0)
    amplifier_limit_v: float | None = Field(default=None, gt=0, le=10)
    overload_reset_helps: bool = False
    analyser_limit_v: float = Field(default=5.0, gt=0)
    preamplifier: PreamplifierOptions = PreamplifierOptions()
    threshold_drift_v_per_s: float = 0.0
    mains_hz: float = Field(default=60.0, gt=0)
    traps: tuple[Trap, ...] = ()
    bursts_per_s: float = Field(default=0.0, ge=0, le=1e4)
    burst_s: float = Field(default=1e-3, gt=0)
    burst_v: float = Field(default=3e-4, ge=0)
    n: ProcessOptions = ProcessOptions()
    p: ProcessOptions = ProcessOptions()
    effects: Effects = Effects()

    def role_names(self) -> set[str]:
        absent = {
            *_OTHER_BENCH[self.front_end],
            *self.without,
            *([] if self.body_output else ["body"]),
        }
        # The stimulus runs on the digitiser's clock.
        return set(ROLE_NAMES) - absent - ({"stimulus"} if "digitiser" in absent else set())
