"""A transistor's parameters from a sweep of drain current against gate voltage."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Estimate, Sweep, SweepFit, flag, has_flag
from fetnoise.physics import thermal_voltage, threshold_current
from ._cleaning import CleanSweep, clean_sweep
from ._lookup import at_current
from ._slopes import Tangent
from ._strong import looks_linear, on_state_step, strong_inversion
from ._weak import specific_current, weak_inversion

# Below about this temperature band tails, not kT/q, set the swing.
_CRYOGENIC_K = 70.0
# A step of more than this share of the current leaves no one curve to take the on state from.
_WORST_STEP = 0.1
_SURELY_SATURATED_V = 10.0


def fit_sweep(sweep: Sweep, *, delta: float = 0.0) -> SweepFit:
    """Extract what the sweep supports; the rest is None, and the flags say why.

    `delta` is the δ of the saturation current β·(V_GS - V_T)²/(2(1 + δ)).
    """
    curve = clean_sweep(sweep)
    fit = SweepFit(
        polarity=curve.polarity,
        width_um=sweep.width_um,
        length_um=sweep.length_um,
        temperature_k=curve.temperature_k,
        drain_voltage_v=sweep.drain_voltage_v,
        flags=curve.flags,
    )
    if not curve.current.size:
        return fit
    flags = list(curve.flags)
    gate = -curve.gate_voltage if curve.polarity == "p" else curve.gate_voltage
    # A drain voltage of zero drives no current, so it cannot be the sweep's.
    drain_v = abs(sweep.drain_voltage_v or 0.0)
    known_drain_v = drain_v if 0 < drain_v < math.inf else None
    has_on_state = on_state_step(curve) <= _WORST_STEP and not has_flag(flags, "ambipolar")

    if weak := weak_inversion(curve, flags):
        swing = 1e3 * math.log(10) / weak.slope
        relative = weak.sigma / weak.slope
        specific = _specific_current(curve, weak, known_drain_v, flags) if has_on_state else None
        fit = replace(
            fit,
            n=_slope_factor(weak.slope, relative, curve, flags),
            swing_mv_per_decade=Estimate(swing, swing * relative, "mV/decade"),
            specific_current_a=specific,
            weak_from_v=float(gate[weak.first]),
            weak_to_v=float(gate[weak.last]),
        )
    if has_on_state and (strong := strong_inversion(curve, known_drain_v, delta, flags)):
        threshold = strong.threshold_voltage
        if curve.polarity == "p":
            threshold = replace(threshold, value=-threshold.value)
        fit = replace(
            fit,
            beta_a_per_v2=strong.beta,
            threshold_voltage_v=threshold,
            strong_from_v=float(gate[strong.tangent.first]),
            strong_to_v=float(gate[strong.tangent.last]),
        )
    if fit.n and fit.beta_a_per_v2 and fit.n.value > 1 and curve.temperature_k >= _CRYOGENIC_K:
        current = _threshold_current(fit.n, fit.beta_a_per_v2, curve.temperature_k, known_drain_v)
        fit = replace(fit, threshold_current_a=current)
    return replace(fit, flags=tuple(dict.fromkeys(flags)))


def sweep_transconductance(sweep: Sweep, drain_currents: Array) -> list[Estimate | None]:
    """g_m at each current's magnitude; None where the sweep has no trustworthy slope."""
    curve = clean_sweep(sweep)
    readings = (at_current(curve, abs(float(current))) for current in np.ravel(drain_currents))
    return [reading.slope if reading else None for reading in readings]


def _specific_current(
    curve: CleanSweep, weak: Tangent, drain_v: float | None, flags: list[str]
) -> Estimate | None:
    if drain_v is None and looks_linear(curve):
        # The current is then an unknown share of the saturated one.
        flags.append(flag("linear_region_assumed"))
        return None
    drop = (drain_v or math.inf) / thermal_voltage(curve.temperature_k)
    return specific_current(curve, weak, drop, flags)


def _slope_factor(
    slope: float, relative_sigma: float, curve: CleanSweep, flags: list[str]
) -> Estimate | None:
    n = 1 / (thermal_voltage(curve.temperature_k) * slope)
    if curve.temperature_k < _CRYOGENIC_K:
        flags.append(flag("cryogenic", f"{curve.temperature_k:g} K"))
    if n <= 1:
        flags.append(flag("n_below_one", f"{curve.temperature_k:g} K"))
    return Estimate(n, n * relative_sigma, "1") if n * (1 + 2 * relative_sigma) > 1 else None


def _threshold_current(
    n: Estimate, beta: Estimate, temperature_k: float, drain_v: float | None
) -> Estimate:
    drain_v = _SURELY_SATURATED_V if drain_v is None else drain_v
    value = float(threshold_current(drain_v, beta.value, n.value, temperature_k))
    return Estimate(value, value * math.hypot(beta.relative_sigma, n.sigma / (n.value - 1)), "A")
