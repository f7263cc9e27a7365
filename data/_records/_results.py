"""Records of what was extracted. An estimate that the data cannot support is None, and flagged."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from ._flags import has_flag
from ._measurements import Calibration
from ._plain import Result
from ._trends import TrendResult
from ._values import (
    OWN_UNIT,
    Amperes,
    Array,
    Estimate,
    Flags,
    Hertz,
    Kelvin,
    Microns,
    Number,
    Polarity,
    Volts,
)

REFERENCE_HZ = 1000.0

Estimator = Literal["likelihood", "thesis", "log"]
InItsUnit = Annotated[float, "(its own unit)"]


@dataclass(frozen=True, kw_only=True)
class SweepFit(Result):
    """The parameters of one sweep. Currents are magnitudes; voltages keep their sign."""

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
    # The stretches of gate voltage that gave n, and β and the threshold voltage.
    weak_from_v: Volts | None = None
    weak_to_v: Volts | None = None
    strong_from_v: Volts | None = None
    strong_to_v: Volts | None = None
    flags: Flags = ()


def is_linear(fit: SweepFit) -> bool:
    """Whether the sweep is in the linear region, by its drain voltage or else by its shape."""
    return has_flag(fit.flags, "linear_region", "linear_region_assumed")


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The relative standard deviation that each source adds to a level; they add in squares."""

    averaging: Number = 0.0
    baseline: Number = 0.0
    gain: Number = 0.0
    impedance: Number = 0.0
    transconductance: Number = 0.0


@dataclass(frozen=True)
class Lorentzian:
    """plateau/(1 + (f/corner)²): the spectrum of one trap."""

    plateau: Annotated[Estimate, OWN_UNIT]
    corner_hz: Annotated[Estimate, "Hz"]
    unit: str


@dataclass(frozen=True)
class OtherParameter:
    """One of a user's model, or a value that the fit used and did not measure: it has no sigma."""

    name: str
    value: InItsUnit
    sigma: InItsUnit | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumFit(Result):
    """S(f) = white + flicker·(reference_hz/f)^exponent. Levels are power densities, in `unit`."""

    white: Annotated[Estimate, OWN_UNIT] | None = None
    flicker: Annotated[Estimate, OWN_UNIT] | None = None
    exponent: Annotated[Estimate, "1"] | None = None
    corner_hz: Annotated[Estimate, "Hz"] | None = None
    nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    # 95 % upper limits, for a level that is not resolved.
    white_limit: Annotated[float, OWN_UNIT] | None = None
    flicker_limit: Annotated[float, OWN_UNIT] | None = None
    lorentzians: tuple[Lorentzian, ...] = ()
    other_parameters: tuple[OtherParameter, ...] = ()
    # Row by row: white, flicker, exponent, a user's parameters, then each plateau and corner.
    covariance: Annotated[Array, "(their own units)"] | None = None
    reference_hz: Hertz = REFERENCE_HZ
    unit: str = ""
    band_low_hz: Hertz | None = None
    band_high_hz: Hertz | None = None
    spurs_hz: Annotated[Array, "Hz"] | None = None
    white_budget: Budget | None = None
    # The budget of Nf; without `transconductance`, that of the flicker level.
    flicker_budget: Budget | None = None
    flags: Flags = ()

    @property
    def extra(self) -> dict[str, Estimate]:
        """The measured parameters of the user's own model, by name."""
        others = self.other_parameters
        return {p.name: Estimate(p.value, p.sigma) for p in others if p.sigma is not None}


@dataclass(frozen=True, kw_only=True, eq=False)
class PointResult(SpectrumFit):
    device: str
    # Rows of the campaign's points and devices.
    point_row: int
    device_row: int
    file: str = ""
    drain_current_a: Amperes | None = None
    transconductance_s: Annotated[Estimate, "S"] | None = None
    thermal_factor: Annotated[Estimate, "1"] | None = None
    inversion_coefficient: Annotated[Estimate, "1"] | None = None
    trap_density_per_ev_cm3: Annotated[Estimate, "1/(eV cm^3)"] | None = None
    resistance_ohm: Annotated[Estimate, "ohm"] | None = None
    capacitance_f: Annotated[Estimate, "F"] | None = None


@dataclass(frozen=True, kw_only=True)
class DeviceResult(SweepFit):
    device: str
    lot: str = ""
    wafer: str = ""
    die_x: int | None = None
    die_y: int | None = None
    oxide_thickness_nm: Annotated[float, "nm"] | None = None
    nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    # Standard deviation of ln Nf over the bias points, beyond their own errors.
    nf_spread: Number | None = None


def is_on_a_die(device: DeviceResult) -> bool:
    """Whether anything is known of its place in a lot."""
    return bool(device.lot or device.wafer) or (device.die_x, device.die_y) != (None, None)


@dataclass(frozen=True, kw_only=True)
class ProcessResult(Result):
    """All devices of one polarity at one temperature. Spreads are those of the logarithm."""

    polarity: Polarity
    temperature_k: Kelvin | None = None
    devices: int
    nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    nf_spread: Number | None = None
    n: Annotated[Estimate, "1"] | None = None
    n_spread: Number | None = None
    # The slope of the threshold current against W/L.
    threshold_current_per_square_a: Annotated[Estimate, "A"] | None = None
    threshold_current_spread: Number | None = None
    specific_current_per_square_a: Annotated[Estimate, "A"] | None = None
    threshold_voltage_v: Annotated[Estimate, "V"] | None = None
    flags: Flags = ()


@dataclass(frozen=True, kw_only=True)
class DieSummary(Result):
    """Medians of one device across dies, and the standard deviations of their logarithms."""

    device: str
    temperature_k: Kelvin | None = None
    # Both are empty in the row that covers several wafers.
    lot: str = ""
    wafer: str = ""
    wafers: int
    dies: int
    nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    nf_spread: Number | None = None
    n: Annotated[Estimate, "1"] | None = None
    n_spread: Number | None = None
    threshold_current_a: Annotated[Estimate, "A"] | None = None
    threshold_current_spread: Number | None = None
    flags: Flags = ()


@dataclass(frozen=True, kw_only=True)
class CheckResult(Result):
    """The self-test: a resistor's noise against 4kT/R."""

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


@dataclass(frozen=True)
class Band:
    low_hz: Hertz
    high_hz: Hertz


@dataclass(frozen=True)
class Constraint:
    """Bounds on a parameter of a spectrum's fit. Equal bounds fix it."""

    parameter: str
    low: InItsUnit
    high: InItsUnit


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices of one extraction."""

    estimator: Estimator = "likelihood"
    band: Band | None = None
    excluded: tuple[Band, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    # In place of each device's own.
    temperature_k: Kelvin | None = None
    # δ in β = 2(1 + δ)·(d√I/dV)².
    delta: Number = 0.0
    # The store whose calibration, or the file whose gain, took the place of the campaign's own.
    calibration: str = ""
    gain: str = ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis(Result):
    """One extraction of a campaign."""

    name: str = ""
    created: str = ""
    software: str = ""
    settings: Settings = field(default_factory=Settings)
    points: Sequence[PointResult] = ()
    devices: Sequence[DeviceResult] = ()
    process: tuple[ProcessResult, ...] = ()
    trends: tuple[TrendResult, ...] = ()
    dies: tuple[DieSummary, ...] = ()
    checks: tuple[CheckResult, ...] = ()
    # Only where they were replaced: one for each of the campaign's, then one for points with none.
    calibrations: tuple[Calibration, ...] = ()
    flags: Flags = ()
