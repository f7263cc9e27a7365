"""Holding a bias with two source-measure units behind low-pass filters."""

import math
from dataclasses import dataclass, replace

from fetnoise.data import Estimate, Flags, flag
from ..._measure._bias import LoadedBias, require_near
from ..._measure._body import hold_body, require_body_held
from ..._plan._hookup import device_hookup
from ..._plan._points import DirectBias, GateBias, WantedBias
from ..._plan._schema import DevicePlan
from ..._rig._rig import Rig
from ._moves import Within, at_terminals, move, read_current, readings_for
from ._ranges import connect, park, widest
from ._regulate import drain_first, regulate
from ._search import search

_SETTLED_CHANGE = 1e-3
_MOST_WAITS = 60
# The filters settle as for this current where the current is not known.
_SMALL_A = 1e-9


@dataclass(frozen=True, kw_only=True)
class HeldBias(LoadedBias):
    gate_supply_v: float
    # The signed V_DS to keep. A supply that was set directly has none.
    wanted_drain_v: float | None
    # Roughly d ln I/dV_G, where the search has shown it.
    per_v: float | None = None


def hold(rig: Rig, device: DevicePlan, wanted: WantedBias) -> HeldBias:
    connect(rig, device_hookup("noise", device))
    hold_body(rig, device, wanted)
    sign = device.sign
    if isinstance(wanted, DirectBias):
        drain_first(rig)
        for supply in (0.0, wanted.load_v):
            move(rig, sign * wanted.gate_v, sign * supply, Within.share(_SETTLED_CHANGE, _SMALL_A))
        return _settled(rig, read_current(rig), None)
    if isinstance(wanted, GateBias):
        return _settled(rig, regulate(rig, wanted, sign), sign * wanted.drain_v)
    current, per_v = search(rig, wanted, sign)
    bias = _settled(rig, current, sign * wanted.drain_v)
    require_near(bias, sign * wanted.current_a, rig.plan.bias.tolerance)
    return replace(bias, per_v=per_v)


def give_up(rig: Rig) -> None:
    rig.power_down()
    park(rig)


def _settled(rig: Rig, current: Estimate, wanted_drain_v: float | None) -> HeldBias:
    count = readings_for(rig.drain_smu.volts, wanted_drain_v or rig.drain_smu.volts)
    flags = Flags((flag("bias_unsettled"),))
    for _ in range(_MOST_WAITS):
        rig.bench.clock.sleep(2 * rig.plan.bench.filter_time_s)
        before, current = current, read_current(rig, count)
        allowed = _SETTLED_CHANGE * abs(current.value) + 2 * math.hypot(before.sigma, current.sigma)
        if abs(current.value - before.value) <= allowed:
            flags = ()
            break
    require_body_held(rig)
    found = at_terminals(rig, current.value, widest(rig).input_ohms)
    found = replace(found, flags=flags)
    return HeldBias(**vars(found), gate_supply_v=rig.gate_smu.volts, wanted_drain_v=wanted_drain_v)
