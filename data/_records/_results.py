"""Records of what was extracted. An estimate that the data cannot support is None, and flagged."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ._conditions import DeviceCondition, PooledNoise
from ._fits import SpectrumFit
from ._flags import has_flag
from ._measurements import OperatingPoint
from ._plain import Result
from ._telegraph import TelegraphTrap
from ._values import (
    Amperes,
    Array,
    Estimate,
    Flags,
    Kelvin,
    Microns,
    Number,
    Polarity,
    Seconds,
    Volts,
)


@dataclass(frozen=True, kw_only=True)
class SweepFit(Result):
    """The parameters of one sweep. Currents are magnitudes; voltages keep their sign.

    A value is an `Estimate`, or None where the data do not support it; `flags` says why. The slope
    factor `n` and `swing_mv_per_decade` come from the gate voltages `weak_from_v` to `weak_to_v`,
    and `beta_a_per_v2` and `threshold_voltage_v` from `strong_from_v` to `strong_to_v`.
    `threshold_current_a` is β·φt²·(n − 1) in saturation, and `specific_current_a` the saturated
    current at which g_m/I_D has fallen to 0.618 of its peak. `polarity`, `width_um`, `length_um`,
    `temperature_k`, `drain_voltage_v` and `body_voltage_v` are those that the fit took.
    """

    n: Annotated[Estimate, "1"] | None = None
    threshold_current_a: Annotated[Estimate, "A"] | None = None
    specific_current_a: Annotated[Estimate, "A"] | None = None
    threshold_voltage_v: Annotated[Estimate, "V"] | None = None
    swing_mv_per_decade: Annotated[Estimate, "mV/decade"] | None = None
    beta_a_per_v2: Annotated[Estimate, "A/V^2"] | None = None
    polarity: Polarity | None = None
    width_um: Microns | None = None
    length_um: Microns | None = None
    temperature_k: Kelvin | None = None
    drain_voltage_v: Volts | None = None
    body_voltage_v: Volts | None = None
    # The stretches of gate voltage that gave n, and β and the threshold voltage.
    weak_from_v: Volts | None = None
    weak_to_v: Volts | None = None
    strong_from_v: Volts | None = None
    strong_to_v: Volts | None = None
    flags: Flags = ()


def is_linear(fit: SweepFit) -> bool:
    """Whether the sweep is in the linear region, by its drain voltage or else by its shape."""
    return has_flag(fit.flags, "linear_region", "linear_region_assumed")


@dataclass(frozen=True, kw_only=True, eq=False)
class PointResult(SpectrumFit, OperatingPoint):
    device: str
    # Rows of the campaign's points and devices.
    point_row: int
    device_row: int
    file: str = ""
    # In a merged store, the row of its sources.
    source_store: int | None = None
    # The row of the analysis's `traces`, if it has a trace that was analysed.
    trace_row: int | None = None
    traps: tuple[TelegraphTrap, ...] = ()
    # The place, among its device's sweeps, of the one nearest to its bias.
    sweep_number: int | None = None
    # The part of the operating point that was not stated, and was read off that sweep.
    from_sweep: Literal["gate_voltage_v", "drain_current_a"] | None = None
    # The error of a current that was read off the sweep.
    drain_current_a_sigma: Amperes | None = None
    sampling_time_s: Seconds | None = None
    elapsed_s: Seconds | None = None
    region: Literal["linear", "saturation"] | None = None
    transconductance_s: Annotated[Estimate, "S"] | None = None
    thermal_factor: Annotated[Estimate, "1"] | None = None
    inversion_coefficient: Annotated[Estimate, "1"] | None = None
    # The charges at the channel's ends over 2n·C'ox·φt, and what they took from the sweep.
    source_charge: Annotated[Estimate, "1"] | None = None
    drain_charge: Number | None = None
    sweep_n: Annotated[Estimate, "1"] | None = None
    sweep_specific_current_a: Annotated[Estimate, "A"] | None = None
    # The gate voltage beyond the sweep's threshold, positive in the on state of either polarity.
    overdrive_v: Volts | None = None
    # The point's own, at `reference_hz`. It includes the share of Ω and of the access resistance.
    trap_density_per_ev_cm3: Annotated[Estimate, "1/(eV cm^3)"] | None = None
    resistance_ohm: Annotated[Estimate, "ohm"] | None = None
    capacitance_f: Annotated[Estimate, "F"] | None = None
    # W·L·S_Vg in bands of a fifth of a decade, which all points share, and the first one's centre.
    scaled_spectrum: Annotated[Array, "V^2 um^2/Hz"] | None = None
    scaled_from_hz: Annotated[float, "Hz"] | None = None


@dataclass(frozen=True, kw_only=True)
class SweepResult(SweepFit):
    """The fit of one of a device's sweeps."""

    device: str
    device_row: int
    # Its place among the device's sweeps.
    sweep_number: int
    file: str = ""


@dataclass(frozen=True, kw_only=True)
class DeviceResult(PooledNoise, SweepFit):
    device: str
    # The sweep that the parameters are from: its place among the device's, and its file.
    sweep_number: int | None = None
    sweep_file: str = ""
    lot: str = ""
    wafer: str = ""
    die_x: int | None = None
    die_y: int | None = None
    oxide_thickness_nm: Annotated[float, "nm"] | None = None
    nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    # Standard deviation of ln Nf over the bias points, beyond their own errors.
    nf_spread: Number | None = None
    other_conditions: tuple[DeviceCondition, ...] = ()


def is_on_a_die(device: DeviceResult) -> bool:
    """Whether anything is known of its place in a lot."""
    return bool(device.lot or device.wafer) or (device.die_x, device.die_y) != (None, None)


@dataclass(frozen=True, kw_only=True)
class CheckResult(Result):
    """The self-test: a resistor's noise against 4kT/R.

    `ratio` is the `measured` density over the `expected` one of `resistor_ohm`, both in A²/Hz.
    `passed` and `verdict` judge it, and `flags` says why. `resistance_ohm` and `capacitance_f` are
    the drain node's, load included, and `point_row` is the row of the store's raw points.
    """

    point_row: int
    resistor_ohm: Annotated[float, "ohm"]
    expected: Annotated[float, "A^2/Hz"]
    measured: Annotated[Estimate, "A^2/Hz"] | None = None
    ratio: Annotated[Estimate, "1"] | None = None
    # The drain node: the resistor in parallel with the load.
    resistance_ohm: Annotated[Estimate, "ohm"] | None = None
    capacitance_f: Annotated[Estimate, "F"] | None = None
    passed: bool = False
    flags: Flags = ()

    @property
    def verdict(self) -> str:
        """One of "passed", "failed" and "too imprecise", which neither confirms nor refutes."""
        if self.passed:
            return "passed"
        return "too imprecise" if has_flag(self.flags, "check_imprecise") else "failed"
