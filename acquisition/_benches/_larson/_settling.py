"""Setting the gate and the load, and waiting until the drain has settled."""

import math
from dataclasses import replace

from fetnoise.data import flag
from ..._measure._bias import LoadedBias
from ..._measure._capture import Capture
from ..._plan._schema import Plan
from ..._rig._rig import Rig

# A whole number of mains cycles, at 50 and at 60 Hz.
READING_S = 0.1
READING_RATE_HZ = 10_000.0
# A gate voltage this close to its final value gives the current to 0.1 % in weak inversion.
_SETTLED_V = 3e-5
_SETTLED_CHANGE = 1e-3
_READING_NOISE_V = 1e-4
_MOST_READINGS = 60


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


def apply_seconds(plan: Plan, step: float) -> float:
    settling = plan.bench.filter_time_s * (1 + math.log(step / _SETTLED_V))
    return step / plan.limits.ramp_v_per_s + settling + 2 * READING_S
