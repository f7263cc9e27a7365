"""Records of the traps in a campaign: each trace's fit, and each trap that was followed."""

from dataclasses import dataclass
from typing import Annotated

from ._plain import Result
from ._telegraph import TelegraphFit
from ._values import OWN_UNIT, Estimate, Flags, Kelvin, Number, Polarity, Volts


@dataclass(frozen=True, kw_only=True, eq=False)
class TraceResult(TelegraphFit):
    """The fit of the trace at row `point_row` of the raw points, with what its figures need."""

    point_row: int


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """A followed trap in one trace. `trap_number` is its place among that point's `traps`."""

    point_row: int
    trap_number: int
    gate_voltage_v: Volts
    step: Annotated[Estimate, OWN_UNIT]
    capture_s: Annotated[Estimate, "s"]
    emission_s: Annotated[Estimate, "s"]
    # Whether it took part in the fit over gate voltage.
    used: bool = True
    unit: str = "A"


@dataclass(frozen=True, kw_only=True)
class FollowedTrap(Result):
    """One trap over gate voltage, at one temperature, drain voltage and body voltage.

    A value is an `Estimate`, or None where the `sightings` do not support it; `flags` says why.
    ln(τ_c/τ_e) is `log_ratio` at `centre_gate_voltage_v`, and changes by `log_ratio_slope_per_v`.
    That gives `relative_depth`, a share of the oxide from the channel, `depth_nm`, and
    `gate_voltage_at_equal_times_v`. `corrected_relative_depth` allows for the surface potential,
    where a sweep gives it. `relative_step` is the mean step over the drain current.

    A trap keeps its `number` at each temperature of its device. `capture_s` and `emission_s` hold
    at `times_gate_voltage_v`, which those rows share. So do `capture_energy_ev` and
    `emission_energy_ev`, each the E of 1/τ ∝ T^p·exp(−E/kT), where p is `capture_prefactor_power`
    or `emission_prefactor_power`.
    """

    device: str
    device_row: int
    number: int
    lot: str = ""
    wafer: str = ""
    die_x: int | None = None
    die_y: int | None = None
    polarity: Polarity | None = None
    temperature_k: Kelvin | None = None
    drain_voltage_v: Volts | None = None
    body_voltage_v: Volts | None = None
    relative_depth: Annotated[Estimate, "1"] | None = None
    corrected_relative_depth: Annotated[Estimate, "1"] | None = None
    depth_nm: Annotated[Estimate, "nm"] | None = None
    gate_voltage_at_equal_times_v: Annotated[Estimate, "V"] | None = None
    relative_step: Annotated[Estimate, "1"] | None = None
    centre_gate_voltage_v: Volts | None = None
    log_ratio: Annotated[Estimate, "1"] | None = None
    log_ratio_slope_per_v: Annotated[Estimate, "1/V"] | None = None
    times_gate_voltage_v: Volts | None = None
    capture_s: Annotated[Estimate, "s"] | None = None
    emission_s: Annotated[Estimate, "s"] | None = None
    capture_energy_ev: Annotated[Estimate, "eV"] | None = None
    emission_energy_ev: Annotated[Estimate, "eV"] | None = None
    capture_prefactor_power: Number | None = None
    emission_prefactor_power: Number | None = None
    sightings: tuple[Sighting, ...] = ()
    flags: Flags = ()
