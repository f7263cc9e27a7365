"""Putting a voltage on the body. Each is as for an n-channel device; polarity gives the sign."""

import math

from fetnoise.instruments import BenchError
from .._plan._points import DirectBias, WantedBias
from .._plan._schema import DevicePlan, Plan
from .._rig._rig import Rig, body_compliance_a
from ._bias import UnreachableError

# A body this near its final voltage gives the current to 0.1 % in weak inversion.
_SETTLED_V = 3e-5
# A filter's capacitor may be this many times larger than it is taken to be.
_PATIENCE = 10
_BODY_CONDUCTS = (
    "the body's source-measure unit is at its compliance, so a junction conducts; check the "
    "device's polarity, or bring bias.body_voltage_v nearer to zero"
)


def hold_body(rig: Rig, device: DevicePlan, wanted: WantedBias) -> None:
    """Call it with the device connected, before its gate and drain are set.

    From then on `rig.sweep` is the sweep for this bias.
    """
    drain_v = wanted.load_v if isinstance(wanted, DirectBias) else wanted.drain_v
    rig.choose_sweep(drain_v, device.sign * wanted.body_v)
    move_body(rig, device.sign, wanted.body_v)


def move_body(rig: Rig, sign: int, body_v: float) -> float:
    """Returns the signed level that was accepted, once the body has settled there."""
    if not (body_v or rig.bench.has("body")):
        return 0.0
    if body_v > (most := rig.plan.limits.body_forward_v):
        raise BenchError(
            f"refused to bias the body forward by {body_v:g} V: limits.body_forward_v is {most:g} V"
        )
    body, volts = rig.body, sign * body_v or 0.0
    body.require_room(volts)
    if body.is_on and body.asked_v == volts:
        return body.volts
    # The body moves the threshold, which under bias could multiply the current.
    rig.power_down()
    body.move_to(volts)
    for _ in range(_PATIENCE):
        rig.bench.clock.sleep(_charging_seconds(rig.plan, body_v))
        if not body.in_compliance():
            break
    rig.bench.clock.sleep(_settling_seconds(rig.plan, body_v))
    require_body_held(rig)
    return body.volts


def require_body_held(rig: Rig) -> None:
    """A junction that conducts is not left to do so."""
    if rig.body_in_compliance():
        rig.power_down()
        raise UnreachableError(_BODY_CONDUCTS)


def body_seconds(plan: Plan, body_v: float) -> float:
    """About how long the body takes to reach this voltage, and later to come back to zero."""
    ramping = abs(body_v) / plan.limits.ramp_v_per_s
    return 2 * (ramping + _charging_seconds(plan, body_v) + _settling_seconds(plan, body_v))


def _charging_seconds(plan: Plan, body_v: float) -> float:
    """At the compliance. The body's filter is taken to be like the drain's."""
    farads = plan.bench.filter_time_s / plan.bench.preamplifier.drain_filter_ohm
    return farads * abs(body_v) / body_compliance_a(plan)


def _settling_seconds(plan: Plan, body_v: float) -> float:
    return plan.bench.filter_time_s * math.log(max(abs(body_v) / _SETTLED_V, 1))
