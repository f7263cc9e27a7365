"""The charges at the ends of a point's channel, and with them its region."""

import math
from dataclasses import dataclass
from typing import Literal

from fetnoise.data import Estimate, PointResult, SweepFit, is_linear
from fetnoise.physics import (
    charges_from_current,
    charges_from_sum,
    charges_from_y_function,
    saturation_drop,
    thermal_voltage,
)

# A floor that hides weak inversion leaves the specific current too unsure to divide by.
_WIDEST_SPECIFIC_ERROR = 0.5
# Without a sweep, n is taken to lie in this range, which holds most processes.
_USUAL_N = Estimate(1.4, 0.3)
_LEAST_CHARGE = 1e-3

Region = Literal["linear", "saturation"]


@dataclass(frozen=True)
class Charges:
    """In units of 2n·C'ox·φt. Without `from_sweep`, they are good only for the factor K."""

    source: Estimate
    drain: float
    region: Region | None
    from_sweep: bool


def find_charges(point: PointResult, sweep: SweepFit) -> Charges | None:
    """None without a current, or without both a specific current and a g_m."""
    if not (point.drain_current_a and sweep.temperature_k):
        return None
    phi_t, gm = thermal_voltage(sweep.temperature_k), point.transconductance_s
    current, specific = abs(point.drain_current_a), sweep.specific_current_a
    drop = drain_voltage(point, sweep) / phi_t
    ratio = current / gm.value / phi_t if gm and gm.value > 0 else None
    if specific and specific.relative_sigma < _WIDEST_SPECIFIC_ERROR:
        over_n = ratio / sweep.n.value if ratio and sweep.n else None
        return _from_specific_current(current, specific, over_n, drop)
    return _from_efficiency(ratio, sweep.n or _USUAL_N, drop) if ratio else None


def drain_voltage(point: PointResult, sweep: SweepFit) -> float:
    """|V_DS|: the point's own, or else its sweep's. Infinite if neither is known."""
    return abs(point.drain_voltage_v or sweep.drain_voltage_v or math.inf)


def region_without_charges(point: PointResult, sweep: SweepFit) -> Region | None:
    """A small enough drain voltage saturates no channel."""
    if not sweep.temperature_k:
        return None
    drop = drain_voltage(point, sweep) / thermal_voltage(sweep.temperature_k)
    unsaturated = drop < saturation_drop(0.0) or (math.isinf(drop) and is_linear(sweep))
    return "linear" if unsaturated else None


def _region(source: float, drop: float) -> Region:
    return "linear" if drop < saturation_drop(source) else "saturation"


def _from_specific_current(
    current: float, specific: Estimate, ratio: float | None, drop: float
) -> Charges | None:
    """`ratio` is I_D/(g_m·n·φt). Outside saturation, it cancels the mobility's fall."""
    levels = (current / specific.value, current / (specific.value + specific.sigma))
    (source, drain), (moved, _) = (charges_from_current(level, drop) for level in levels)
    region = _region(source, drop)
    if ratio and region == "linear":
        (source, drain), (moved, _) = (charges_from_y_function(at, ratio, drop) for at in levels)
    if not source > drain:
        return None
    return Charges(Estimate(source, source * (source / moved - 1), "1"), drain, region, True)


def _from_efficiency(ratio: float, n: Estimate, drop: float) -> Charges:
    """`ratio` is I_D/(g_m·φt), which is n·(1 + q_s + q_d)."""
    (source, drain), (most, _), (least, _) = (
        charges_from_sum(max(ratio / each - 1, _LEAST_CHARGE), drop)
        for each in (n.value, max(n.value - n.sigma, 1), n.value + n.sigma)
    )
    sure = math.isfinite(drop) and _region(most, drop) == _region(least, drop)
    estimate = Estimate(source, (most - least) / 2, "1")
    return Charges(estimate, drain, _region(source, drop) if sure else None, False)
