"""Records of what was pooled, and of a whole analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from ._conditions import LotStatistics, PooledNoise
from ._fits import Settings
from ._measurements import Calibration
from ._plain import Result
from ._results import CheckResult, DeviceResult, PointResult, SweepResult
from ._traps import FollowedTrap, TraceResult
from ._trends import TrendResult
from ._values import (
    Array,
    Estimate,
    Flags,
    Kelvin,
    Microns,
    Number,
    Polarity,
)

ScaledDensity = Annotated[Array, "V^2 um^2/Hz"]


@dataclass(frozen=True, kw_only=True)
class ProcessResult(PooledNoise):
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
class DieSummary(LotStatistics):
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


@dataclass(frozen=True, kw_only=True, eq=False)
class ConditionResult(TrendResult, PooledNoise):
    """The noise of one polarity at one temperature, drain voltage and body voltage."""

    # Whether this is the condition that `process` and `trends` describe.
    main: bool = False
    devices: int
    points: int
    nf_v2um2: Annotated[Estimate, "V^2 um^2"] | None = None
    nf_spread: Number | None = None
    # The lots' `relative_spread` goes as the area to this power: -0.5 for independent traps.
    spread_area_exponent: Annotated[Estimate, "1"] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class LotResult(LotStatistics):
    """All dies of one size and oxide at one condition, whatever their names and wafers."""

    polarity: Polarity | None = None
    temperature_k: Kelvin | None = None
    # The row of `conditions`. Devices of unknown polarity have none.
    condition_row: int | None = None
    width_um: Microns
    length_um: Microns
    area_um2: Annotated[float, "um^2"]
    oxide_thickness_nm: Annotated[float, "nm"] | None = None
    dies: int
    # W·L·S_Vg over the dies, white noise included. A percentile is NaN where dies are too few.
    frequency_hz: Annotated[Array, "Hz"] | None = None
    mean_spectrum: ScaledDensity | None = None
    mean_spectrum_error: ScaledDensity | None = None
    median_spectrum: ScaledDensity | None = None
    p10_spectrum: ScaledDensity | None = None
    p90_spectrum: ScaledDensity | None = None
    flags: Flags = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis(Result):
    """One extraction of a campaign."""

    name: str = ""
    created: str = ""
    software: str = ""
    settings: Settings = field(default_factory=Settings)
    points: Sequence[PointResult] = ()
    devices: Sequence[DeviceResult] = ()
    sweeps: Sequence[SweepResult] = ()
    process: tuple[ProcessResult, ...] = ()
    trends: tuple[TrendResult, ...] = ()
    dies: tuple[DieSummary, ...] = ()
    conditions: tuple[ConditionResult, ...] = ()
    lots: tuple[LotResult, ...] = ()
    checks: tuple[CheckResult, ...] = ()
    traces: Sequence[TraceResult] = ()
    traps: tuple[FollowedTrap, ...] = ()
    # Only where they were replaced: one for each of the campaign's, then one for points with none.
    calibrations: tuple[Calibration, ...] = ()
    flags: Flags = ()
