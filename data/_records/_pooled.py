"""Records of what was pooled, and of a whole analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from ._fits import Settings
from ._measurements import Calibration
from ._plain import Result
from ._results import CheckResult, DeviceResult, PointResult
from ._trends import TrendResult
from ._values import (
    Estimate,
    Flags,
    Kelvin,
    Number,
    Polarity,
)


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
