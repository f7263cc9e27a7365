"""Holding a bias through the load resistor, and waiting until it has settled."""

import math
from dataclasses import replace

from fetnoise.data import flag
from ..._measure._bias import LoadedBias, gate_from_sweep, require_near
from ..._measure._body import hold_body
from ..._measure._capture import Capture
from ..._plan._hookup import device_hookup
from ..._plan._points import CurrentBias, WantedBias
from ..._plan._schema import DevicePlan, Plan
from ..._rig._rig import Rig
from ._demands import load_voltage, require_reach

# A whole number of mains cycles, at 50 and at 60 Hz.
READING_S = 0.1
READING_RATE_HZ = 10_000.0
# A gate voltage this close to its final value gives the current to 0.1 % in weak inversion.
_SETTLED_V = 3e-5
_SETTLED_CHANGE = 1e-3
_READING_NOISE_V = 1e-4
_MOST_READINGS = 60
_MOST_HALVINGS = 28
_FIRST_REACH_V = 0.004
_TYPICAL_LAST_STEP_V = 1e-3


def hold(rig: Rig, device: DevicePlan, wanted: WantedBias) -> LoadedBias:
    rig.connect(device_hookup("noise", device))
    require_reach(rig.plan, wanted)
    hold_body(rig, device, wanted)
    if isinstance(wanted, CurrentBias):
        return _find_bias(rig, wanted, device.sign)
    load = load_voltage(rig.plan, wanted)
    return apply_bias(rig, device.sign * wanted.gate_v, device.sign * load)


def give_up(rig: Rig) -> None:
    """The load resistor limits the current, so the outputs may stay where they are."""


def read_bias(rig: Rig) -> LoadedBias:
    capture = Capture(rig.bench.digitiser, ["drain"], READING_RATE_HZ)
    samples = round(READING_S * capture.rate)
    drain = sum(float(block.sum(dtype=float)) for block in capture.blocks(samples)) / samples
    current = (rig.load.volts - drain) / rig.plan.bench.load_resistance_ohm
    flags = (flag("drain_clipped"),) * capture.clipped
    return LoadedBias(rig.gate.volts, rig.load.volts, drain, current, flags)


def apply_bias(rig: Rig, gate_v: float, load_v: float) -> LoadedBias:
    step = max(abs(gate_v - rig.gate.volts), abs(load_v - rig.load.volts), _SETTLED_V)
    rig.gate.move_to(gate_v)
    rig.load.move_to(load_v)
    # A drain that sits on a rail looks settled while the gate still moves, so wait out the
    # filters first, and only then watch the drain.
    filter_time = rig.plan.bench.filter_time_s
    rig.bench.clock.sleep(filter_time * math.log(step / _SETTLED_V))
    bias = read_bias(rig)
    for _ in range(_MOST_READINGS):
        rig.bench.clock.sleep(filter_time)
        before, bias = bias, read_bias(rig)
        allowed = _SETTLED_CHANGE * abs(bias.load_v - bias.drain_v) + _READING_NOISE_V
        if abs(bias.drain_v - before.drain_v) <= allowed:
            return bias
    return replace(bias, flags=(*bias.flags, flag("bias_unsettled")))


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
        if abs(miss(bias)) <= plan.bias.tolerance:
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
    return bias


def search_seconds(plan: Plan) -> float:
    """About how long `_find_bias` takes: it halves down to a millivolt or so."""
    filter_time = plan.bench.filter_time_s
    step = _FIRST_REACH_V if plan.sweep else plan.bias.gate_to_v - plan.bias.gate_from_v
    seconds = max(plan.bias.drain_voltage_v) / plan.limits.ramp_v_per_s
    while (step := step / 2) > _TYPICAL_LAST_STEP_V:
        settling = filter_time * (1 + math.log(step / _SETTLED_V))
        seconds += step / plan.limits.ramp_v_per_s + settling + 2 * READING_S
    return seconds
