"""Holding a bias through the load resistor. A current is found by bisecting the gate."""

import math

from ..._measure._bias import LoadedBias, drain_miss, gate_from_sweep, require_near
from ..._measure._body import hold_body, require_body_held
from ..._plan._hookup import device_hookup
from ..._plan._points import CurrentBias, GateBias, WantedBias
from ..._plan._schema import DevicePlan, Plan
from ..._rig._rig import Rig
from ._demands import load_voltage, require_reach
from ._drain import DRAIN_ACCEPTED, hold_gate, trim_load
from ._settling import apply_bias, apply_seconds

_MOST_HALVINGS = 28
_FIRST_REACH_V = 0.004
_TYPICAL_LAST_STEP_V = 1e-3


def hold(rig: Rig, device: DevicePlan, wanted: WantedBias) -> LoadedBias:
    rig.connect(device_hookup("noise", device))
    require_reach(rig.plan, wanted)
    hold_body(rig, device, wanted)
    if isinstance(wanted, CurrentBias):
        bias = _find_bias(rig, wanted, device.sign)
    elif isinstance(wanted, GateBias):
        bias = hold_gate(rig, wanted, device.sign)
    else:
        bias = apply_bias(rig, device.sign * wanted.gate_v, device.sign * wanted.load_v)
    require_body_held(rig)
    return bias


def give_up(rig: Rig) -> None:
    """The load resistor limits the current, so the outputs may stay where they are."""


def _find_bias(rig: Rig, wanted: CurrentBias, sign: int) -> LoadedBias:
    """Bisect the gate for a current's magnitude."""
    plan, current = rig.plan, wanted.current_a
    load = load_voltage(plan, wanted)

    def miss(bias: LoadedBias) -> float:
        return sign * bias.current_a / current - 1

    low, high = plan.bias.gate_from_v, plan.bias.gate_to_v
    guess = gate_from_sweep(rig, current, sign)
    trial, reach = ((low + high) / 2, math.inf) if guess is None else (guess, _FIRST_REACH_V)
    tried: dict[float, LoadedBias] = {}
    for _ in range(_MOST_HALVINGS):
        bias = apply_bias(rig, sign * trial, sign * load)
        # A small share of the drop across the load can be a large share of a low drain voltage.
        off = abs(drain_miss(bias, sign * wanted.drain_v))
        if abs(miss(bias)) <= plan.bias.tolerance and off <= DRAIN_ACCEPTED:
            return bias
        if bias.gate_v in tried:
            break
        tried[bias.gate_v] = bias
        low, high = (low, trial) if miss(bias) > 0 else (trial, high)
        # From the sweep's guess the steps grow until they have crossed the target, and then halve.
        trial = min(max((low + high) / 2, trial - reach), trial + reach)
        reach *= 4
    nearest = min(tried.values(), key=lambda bias: abs(miss(bias)))
    bias = apply_bias(rig, nearest.gate_v, sign * load)
    require_near(bias, sign * current)
    if abs(drain_miss(bias, sign * wanted.drain_v)) <= DRAIN_ACCEPTED:
        return bias
    # The gate's steps are too coarse. With too little current the load need only come down.
    under = max((each for each in tried.values() if miss(each) < 0), key=miss, default=nearest)
    bias = trim_load(rig, under.gate_v, sign * wanted.drain_v, load, load)
    require_near(bias, sign * current)
    return bias


def search_seconds(plan: Plan) -> float:
    """About how long `_find_bias` takes: it halves down to a millivolt or so."""
    step = _FIRST_REACH_V if plan.sweep else plan.bias.gate_to_v - plan.bias.gate_from_v
    seconds = max(plan.bias.drain_voltage_v) / plan.limits.ramp_v_per_s
    while (step := step / 2) > _TYPICAL_LAST_STEP_V:
        seconds += apply_seconds(plan, step)
    return seconds
