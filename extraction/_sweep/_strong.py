"""What strong inversion gives: the gain factor β and the threshold voltage."""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Estimate, flag
from ._cleaning import CleanSweep
from ._slopes import Tangent, log_slope, secant, steepest

# Below this drain voltage a device leaves saturation before it is strongly inverted.
LEAST_SATURATING_V = 0.25
# g_m/I_D where g_m levels off: about 1/V_DS in the linear region, and lower in saturation.
_LINEAR_KNEE_PER_V = 7.0
# What an unknown drain voltage in the linear region adds to the threshold voltage's error.
_UNKNOWN_DRAIN_SIGMA_V = 0.05
# Ideal curves put the peak of g_m/V_DS this far from β, above or below as their model has it.
_PEAK_ERROR = 0.04
# Mobility reduction counts as seen when θ times the span of these many readings reaches this.
_FEWEST_BEYOND_PEAK, _LEAST_BEND = 6, 0.02
# A sweep is in the linear region too if its overdrive reaches this many drain voltages.
_LINEAR_OVERDRIVE = 6.0
# A threshold needs the current to change this much, and lies within this share of the sweep's span.
_LEAST_ON_OFF, _FARTHEST_THRESHOLD = 5.0, 0.25
# Currents under this share of the largest have no bearing on β.
_ON_STATE = 1e-2


@dataclass(frozen=True)
class StrongInversion:
    tangent: Tangent
    beta: Estimate | None
    # On the curve's own axis, where the on state is positive.
    threshold_voltage: Estimate


def strong_inversion(
    curve: CleanSweep, drain_v: float | None, delta: float, flags: list[str]
) -> StrongInversion | None:
    """From the steepest tangent to √I_D in saturation, and to I_D in the linear region."""
    linear = looks_linear(curve) if drain_v is None else drain_v < LEAST_SATURATING_V
    if not linear:
        root = np.sqrt(curve.current)
        tangent = steepest(curve, root, 0.5 / root)
        linear = _mostly_linear(curve, tangent, drain_v)
    if linear:
        tangent = steepest(curve, curve.current, np.ones_like(curve.current))
    shortfall = _shortfall(curve, tangent, 1.0 if linear else 0.5, flags)
    if shortfall is None:
        return None
    unseen = _unseen_error(curve, tangent, flags)
    if unseen is None:
        return None

    relative = float(np.hypot(tangent.sigma / tangent.slope, shortfall))
    threshold = tangent.root
    # A step may be an offset, a change of gain or a shift of the threshold, on either side of it.
    shifts = (step.size_v for step in curve.steps)
    threshold_sigma = math.hypot(relative * tangent.y / tangent.slope, unseen, *shifts)
    relative = math.hypot(relative, on_state_step(curve) * (1.0 if linear else 0.5))
    beta = None
    if not linear:
        value = 2 * (1 + delta) * tangent.slope**2
        beta = Estimate(value, 2 * relative * value, "A/V^2")
        if drain_v is None:
            flags.append(flag("saturation_assumed"))
    elif drain_v is None:
        threshold_sigma = float(np.hypot(threshold_sigma, _UNKNOWN_DRAIN_SIGMA_V))
        flags.append(flag("linear_region_assumed"))
    else:
        value = tangent.slope / drain_v
        sigma = value * math.hypot(relative, _PEAK_ERROR)
        flags.append(flag("linear_region", f"{drain_v:g} V on the drain"))
        if unreduced := _without_mobility_reduction(curve, tangent):
            slope, crossing = unreduced
            sigma = math.hypot(sigma, slope / drain_v - value)
            threshold_sigma = math.hypot(threshold_sigma, crossing - threshold)
            flags.append(flag("mobility_reduced", f"without it, about {slope / drain_v:.3g} A/V²"))
        beta = Estimate(value, sigma, "A/V^2")
        threshold -= drain_v / 2
    return StrongInversion(tangent, beta, Estimate(threshold, threshold_sigma, "V"))


def on_state_step(curve: CleanSweep) -> float:
    """The largest step, as a share of its current, among the readings that bear on β."""
    least = _ON_STATE * curve.current.max()
    return max((step.share for step in curve.steps if curve.current[step.last] > least), default=0)


def _mostly_linear(curve: CleanSweep, saturated: Tangent, drain_v: float | None) -> bool:
    """Whether the gate goes so far beyond the drain voltage that saturation is only a corner."""
    if drain_v is None or saturated.slope <= 0:
        return False
    return bool(curve.gate_voltage[-1] - saturated.root > _LINEAR_OVERDRIVE * drain_v)


def _unseen_error(curve: CleanSweep, tangent: Tangent, flags: list[str]) -> float | None:
    """The error of a threshold that lies before the sweep's start; None if it is far before."""
    gap = float(curve.gate_voltage[0] - tangent.root)
    if curve.floor_reached and gap < _FARTHEST_THRESHOLD * np.ptp(curve.gate_voltage):
        return 0.0
    on_off = curve.current.max() / curve.current.min()
    if gap > _FARTHEST_THRESHOLD * np.ptp(curve.gate_voltage) or on_off < _LEAST_ON_OFF:
        flags.append(flag("no_off_state", f"the current changes by a factor of {on_off:.2g}"))
        return None
    if gap <= 0:
        return 0.0
    flags.append(flag("threshold_extrapolated", f"by {gap:.2g} V"))
    return gap / 2


def _without_mobility_reduction(curve: CleanSweep, peak: Tangent) -> tuple[float, float] | None:
    """The slope and the root of I_D = slope·x/(1 + θ·x), with x = V_G − root, beyond the peak g_m.

    It is None unless g_m clearly falls there.
    """
    gate, current = curve.gate_voltage[peak.last :], curve.current[peak.last :] / peak.y
    if gate.size < _FEWEST_BEYOND_PEAK:
        return None
    # The law is linear in these terms: I_D = offset + gain·V_G − bend·I_D·V_G.
    gate = gate - peak.root
    design = np.column_stack([np.ones_like(gate), gate, -current * gate])
    offset, gain, bend = np.linalg.lstsq(design, current)[0]
    if bend * (gate[-1] - gate[0]) < _LEAST_BEND or gain <= 0:
        return None
    root = -offset / gain
    slope = float(peak.y * gain / (1 + bend * root))
    return (slope, float(peak.root + root)) if slope > (1 + _PEAK_ERROR) * peak.slope else None


def looks_linear(curve: CleanSweep) -> bool:
    """In the linear region g_m levels off close to threshold, where g_m/I_D is still high."""
    span = 0.3
    levels = np.arange(np.log(curve.current.max()) - span, np.log(curve.current[0]), -0.05)[::-1]
    if not levels.size:
        return False
    efficiency = secant(curve, levels, span)
    transconductance = efficiency * np.exp(levels)
    knee = int(np.argmax(transconductance > 0.8 * transconductance.max()))
    # A saturated current has little left to gain by then: less than a factor e, or e² if short.
    gain = levels[-1] - levels[knee]
    return bool(gain > (1 if efficiency[knee] > _LINEAR_KNEE_PER_V else 2))


def _shortfall(curve: CleanSweep, tangent: Tangent, power: float, flags: list[str]) -> float | None:
    """The share that the slope of I_D**power has still to gain; None if it is far from its peak."""
    growth = 0.0 if tangent.slope > 4 * tangent.sigma else np.inf
    top = float(np.log(curve.current.max()))
    if not growth and np.log(curve.current[tangent.last]) > top - 0.2:
        # The slope's gain for a factor e in current: `power` in weak inversion, zero in strong.
        high, low = log_slope(curve, top - 0.4), log_slope(curve, top - 1.4)
        least, most = high.value - 2 * high.sigma, low.value + 2 * low.sigma
        growth = (1 - np.exp(-power) * most / least) / power if least > 0 else 0.0
    if growth > 0.3:
        flags.append(flag("no_strong_inversion"))
        return None
    if growth > 0.08:
        flags.append(flag("strong_inversion_short"))
        return power * growth
    return 0.0
