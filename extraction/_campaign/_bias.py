"""A point's operating point and g_m, completed from its device's nearest sweep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from fetnoise.data import (
    Estimate,
    Flags,
    OperatingPoint,
    Point,
    SweepFit,
    flag,
    has_flag,
    is_linear,
    operating_fields,
    same_voltage,
)
from .._sweep._lookup import SweepReading, at_current, at_gate, covers_gate
from ._nearest import SAME_SATURATED, Curve, curve_for, drain_gap, other_conditions, other_drain

_GM_DISAGREEMENT = 0.05
# A point lies on its sweep if either its current or its gate voltage is this close.
_SAME_CURRENT, _SAME_GATE_V = 0.05, 5e-3
# A threshold drifts by less than this, so a larger shift means that something is misstated.
_LARGEST_DRIFT_V = 0.1
# The most that a preamplifier's input takes from the logarithm of a V_DS that is not regulated.
_LOADED_DRAIN_GAP = 0.45


@dataclass(frozen=True, kw_only=True)
class Bias:
    held: OperatingPoint
    transconductance: Estimate | None
    # The nearest sweep's fit and its place among the device's; or what is known without one.
    sweep_fit: SweepFit
    sweep_number: int | None = None
    from_sweep: Literal["gate_voltage_v", "drain_current_a"] | None = None
    current_sigma: float | None = None
    # The point's own, and those of its sweep.
    flags: Flags = ()

    def holding(self, **values: float | None) -> "Bias":
        return replace(self, held=replace(self.held, **values))

    def flagged(self, *flags: str) -> "Bias":
        return replace(self, flags=self.flags + flags)

    @property
    def sign(self) -> int:
        return -1 if self.sweep_fit.polarity == "p" else 1


def find_bias(point: Point, curves: Sequence[Curve], device_fit: SweepFit) -> Bias:
    """A g_m that was measured or stated stands; else it is the sweep's slope.

    The slope is taken at the point's current if that is known, because a drift of the threshold
    hardly changes g_m at a given current, and else at its gate voltage.
    """
    curve = curve_for(point, curves) if curves else None
    fit = curve.fit if curve else device_fit
    bias = Bias(
        held=OperatingPoint(**operating_fields(point)),
        transconductance=point.transconductance_s,
        sweep_fit=fit,
        sweep_number=curve.fit.sweep_number if curve else None,
        flags=point.flags,
    ).holding(
        drain_current_a=point.drain_current_a or point.target_current_a,
        temperature_k=point.temperature_k or fit.temperature_k,
    )
    bias = _signed(bias, curve)
    # A bias that was never reached has only its target, which says nothing of the device.
    if curve is None or not curve.clean.current.size or has_flag(point.flags, "bias_unreachable"):
        return bias
    if point.body_voltage_v is None and not same_voltage(fit.body_voltage_v, 0.0):
        assumed = flag("body_voltage_assumed", f"{fit.body_voltage_v:g} V")
        bias = bias.holding(body_voltage_v=fit.body_voltage_v).flagged(assumed)
    if point.filter_loading and not point.transconductance_s:
        bias = _behind_filter(bias, curve)
    if point.drain_current_a:
        return _by_current(bias, curve, abs(point.drain_current_a))
    if bias.held.gate_voltage_v is not None and not point.target_current_a:
        return _by_gate(bias, curve, bias.sign * bias.held.gate_voltage_v)
    return bias


def _signed(bias: Bias, curve: Curve | None) -> Bias:
    """A p-channel device's gate and drain voltages get their signs, if they are magnitudes."""
    gate, drain = bias.held.gate_voltage_v, bias.held.drain_voltage_v
    if bias.sign > 0:
        return bias
    bias = bias.holding(drain_voltage_v=drain and -abs(drain))
    if gate is None or gate <= 0:
        return bias
    if drain and drain > 0:
        return bias.holding(gate_voltage_v=-gate)
    # A depletion device conducts at a positive gate voltage, and its sweep shows that.
    if curve and covers_gate(curve.clean, gate) and not covers_gate(curve.clean, -gate):
        flags = (flag("gate_sign_changed", f"{-gate:g} V"),) if drain else ()
        return bias.holding(gate_voltage_v=-gate).flagged(*flags)
    return bias


def _behind_filter(bias: Bias, curve: Curve) -> Bias:
    """Behind a drain's filter V_DS is less sure than the gate voltage. g_m/I_D hardly minds it.

    So that ratio is taken from the sweep at the gate voltage. The sweep's slope at the current
    would be the right one had the threshold drifted, and half of the gap counts as an error.
    """
    gate, current = bias.held.gate_voltage_v, abs(bias.held.drain_current_a or 0.0)
    reading = None if gate is None else at_gate(curve.clean, bias.sign * gate)
    if not (reading and current):
        return bias
    swept_v, gap = abs(curve.fit.drain_voltage_v or 0.0), drain_gap(bias.held, curve.fit)
    linear = is_linear(curve.fit) and gap is not None and gap <= _LOADED_DRAIN_GAP
    far = not linear and other_drain(bias.held, curve.fit, reading)
    if far or other_conditions(bias.held, curve.fit):
        return bias
    per_v = reading.slope.value / reading.current.value
    scale = abs(bias.held.drain_voltage_v or 0.0) / swept_v if linear else 1.0
    value, drifted = per_v * current, at_current(curve.clean, current / scale) or reading
    sigma = math.hypot(
        value * reading.slope.relative_sigma,
        (value - scale * drifted.slope.value) / 2,
        # The channel's mean overdrive moves by half of a change of V_DS.
        value * per_v * swept_v * (scale - 1) / 2,
    )
    return _with_slope(bias, replace(reading, slope=Estimate(value, sigma, "S")))


def _by_gate(bias: Bias, curve: Curve, gate: float) -> Bias:
    reading = at_gate(curve.clean, gate)
    if reading is None:
        return _beyond_the_sweep(bias, f"{bias.sign * gate:g} V")
    other = other_conditions(bias.held, curve.fit)
    drain = other_drain(bias.held, curve.fit, reading)
    # Body bias, temperature and drain voltage all move the threshold, and so the current.
    if other or (drain and drain_gap(bias.held, curve.fit) is not None):
        return bias.flagged(flag("no_sweep_at_bias"))
    bias = replace(bias, from_sweep="drain_current_a", current_sigma=reading.current.sigma)
    bias = bias.holding(drain_current_a=bias.sign * reading.current.value)
    if bias.transconductance:
        return _checked(bias, curve, reading).flagged(*drain)
    return _with_slope(bias, reading).flagged(*drain)


def _by_current(bias: Bias, curve: Curve, current: float) -> Bias:
    gate = bias.held.gate_voltage_v
    reading = at_current(curve.clean, current)
    if reading is None and gate is not None:
        # At the sweep's end, a little drift puts the current beyond the last reading.
        end = at_gate(curve.clean, bias.sign * gate)
        reading = end if end and _same_current(end.current.value, current) else None
    if reading is None:
        return _beyond_the_sweep(bias, f"{current:.3g} A")
    other = other_conditions(bias.held, curve.fit) + other_drain(bias.held, curve.fit, reading)
    if not other and gate is None:
        bias = replace(bias, from_sweep="gate_voltage_v")
        bias = bias.holding(gate_voltage_v=bias.sign * reading.gate_voltage)
    elif not other and gate is not None:
        bias = _reconciled(bias, reading, bias.sign * gate)
    if bias.transconductance:
        return _checked(bias, curve, reading)
    return _with_slope(bias, reading).flagged(*other)


def _with_slope(bias: Bias, reading: SweepReading) -> Bias:
    bias = replace(bias, transconductance=reading.slope)
    if has_flag(bias.sweep_fit.flags, "current_step", "ambipolar", "no_off_state"):
        return bias.flagged(flag("gm_from_doubtful_sweep"))
    return bias


def _same_current(one: float, other: float) -> bool:
    return abs(one / other - 1) <= _SAME_CURRENT


def _reconciled(bias: Bias, reading: SweepReading, gate: float) -> Bias:
    """Flags a stated gate voltage at which the sweep does not have the stated current."""
    current = reading.current
    close = (_SAME_CURRENT * current.value + 3 * current.sigma) / reading.slope.value
    shift = gate - reading.gate_voltage
    if abs(shift) <= max(close, _SAME_GATE_V):
        # Another body voltage would have moved the threshold, so an assumed one is confirmed.
        kept = (each for each in bias.flags if not has_flag((each,), "body_voltage_assumed"))
        return replace(bias, flags=tuple(kept))
    if abs(gate + reading.gate_voltage) <= max(close, _SAME_GATE_V):
        turned = -bias.sign * gate
        return bias.holding(gate_voltage_v=turned).flagged(
            flag("gate_sign_changed", f"{turned:g} V")
        )
    detail = f"the sweep has this current at {bias.sign * reading.gate_voltage:.3f} V"
    if abs(shift) <= _LARGEST_DRIFT_V or bias.transconductance:
        return bias.flagged(flag("sweep_shifted", detail))
    return bias.flagged(flag("bias_contradicts_sweep", detail))


def _checked(bias: Bias, curve: Curve, reading: SweepReading) -> Bias:
    """Compares the point's own g_m with the slope of a sweep that was taken at its bias."""
    own, slope, gap = bias.transconductance, reading.slope, drain_gap(bias.held, curve.fit)
    far = other_drain(bias.held, curve.fit, reading) if gap is None else gap > SAME_SATURATED
    if own is None or far or other_conditions(bias.held, curve.fit):
        return bias
    allowed = _GM_DISAGREEMENT * own.value + 3 * math.hypot(own.sigma, slope.sigma)
    if abs(own.value - slope.value) <= allowed:
        return bias
    return bias.flagged(flag("gm_disagrees", f"{own.value:.3g} S against {slope.value:.3g} S"))


def _beyond_the_sweep(bias: Bias, where: str) -> Bias:
    return bias if bias.transconductance else bias.flagged(flag("outside_sweep", where))
