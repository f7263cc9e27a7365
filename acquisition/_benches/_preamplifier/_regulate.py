"""Holding a gate voltage, with the drain's supply raised until the device has its voltage."""

import math

from fetnoise.data import Estimate
from ..._measure._bias import DRAIN_TOLERANCE, UnreachableError
from ..._plan._points import GateBias
from ..._rig._rig import Rig
from ._moves import Within, at_terminals, move, read_current, readings_for, source_lift
from ._ranges import widest
from ._swept import swept_at

# The shares by which V_DS is brought to the wanted one, and by which it may end up off.
DRAIN_AIM = 0.007
_SETTLED = 1e-3
_MOST_TRIALS = 40
# Should the current stop rising, one step takes V_DS no further beyond its aim than this voltage,
# or than this share of the supply.
_STRIDE_V, _STRIDE_SHARE = 0.25, 0.25
_DRAINED_V = 0.005


def regulate(rig: Rig, wanted: GateBias, sign: int) -> Estimate:
    """Newton's steps, from the sweep's current or else from below. Returns the last current."""
    plan, ohms, aim = rig.plan, widest(rig).input_ohms, wanted.drain_v
    series = plan.bench.preamplifier.drain_filter_ohm + ohms
    swept = swept_at(rig, sign * wanted.gate_v, sign * aim)
    current = swept.current_a if swept else 0.0
    supply = aim + current * series
    _require_room(rig, current, supply, aim)
    if not swept and wanted.gate_v > sign * rig.gate_smu.volts:
        drain_first(rig)
    earlier = (0.0, 0.0)
    # The share of a change of the supply that reaches the device.
    reaching = 1.0
    for _ in range(_MOST_TRIALS):
        gate = wanted.gate_v + source_lift(plan, current * ohms)
        within = Within.share(_SETTLED, min(abs(current) or math.inf, aim / series))
        move(rig, sign * gate, sign * supply, within)
        reading = read_current(rig, readings_for(supply, aim))
        now = at_terminals(rig, reading.value, ohms)
        current, drain = sign * now.current_a, sign * now.drain_v
        lifted = abs(wanted.gate_v + source_lift(plan, current * ohms) - gate) <= 10 * within.gate_v
        if abs(drain / aim - 1) <= DRAIN_AIM and lifted:
            break
        if drain < aim and supply >= plan.limits.drain_v:
            if drain < (1 - DRAIN_TOLERANCE) * aim:
                raise _short_of_supply(supply * aim / max(drain, DRAIN_AIM * aim), aim)
            break
        rise, step = drain - earlier[1], supply - earlier[0]
        if rise * step > 0 and (not earlier[0] or abs(rise) > 2 * DRAIN_AIM * drain):
            reaching = min(rise / step, 1.0)
        earlier = supply, drain
        stride = max(aim - drain, 0.0) + max(_STRIDE_V, _STRIDE_SHARE * supply)
        supply = min(max(supply + min((aim - drain) / reaching, stride), aim), plan.limits.drain_v)
    return reading


def drain_first(rig: Rig) -> None:
    """Empty the drain's filter, so that an unknown current must come through the compliance."""
    charging = _DRAINED_V / rig.plan.bench.preamplifier.drain_filter_ohm
    move(rig, rig.gate_smu.volts, 0.0, Within(_DRAINED_V, charging))


def _require_room(rig: Rig, current: float, supply: float, drain_v: float) -> None:
    limits = rig.plan.limits
    if current > limits.current_a:
        raise UnreachableError(
            f"the sweep has {current:.3g} A at this gate voltage; raise limits.current_a if the "
            "device can take it"
        )
    if supply > limits.drain_v * (1 + DRAIN_AIM):
        raise _short_of_supply(supply, drain_v)


def _short_of_supply(supply_v: float, drain_v: float) -> UnreachableError:
    return UnreachableError(
        f"{drain_v:g} V at the device needs about {supply_v:.3g} V before the drain's filter; use "
        "a smaller filter resistor, or raise limits.drain_v if the device can take it"
    )
