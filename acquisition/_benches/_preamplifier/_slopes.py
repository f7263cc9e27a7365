"""The conductances at a held bias, from small steps of the source-measure units."""

import math
from dataclasses import dataclass

import numpy as np

from fetnoise.data import Estimate, Flags, flag
from ..._measure._bias import LoadedBias, UnreachableError
from ..._measure._tone import mean_of
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._bias import charging_seconds, move_drain, move_gate, read_current, trial_seconds

_FIRST_STEP_V = 0.004
# The steps for the conductances, as shares of the current and of the drain's supply.
_CURRENT_STEP = 0.1
_DRAIN_STEP = 0.05
_PAIRS = 8
# What the curvature over such a step, and the meter's own scale, leave in g_m.
_STEP_ERROR = 0.003


@dataclass(frozen=True)
class Slopes:
    """The device's own conductances, without the resistances in series with it."""

    gate: Estimate | None
    drain: float
    flags: Flags = ()

    @property
    def source(self) -> float:
        return (self.gate.value if self.gate else 0.0) + self.drain

    def kept(self, added_ohms: float) -> float:
        """The share of the current that is left when more resistance lowers the drain voltage."""
        return 1 / (1 + self.drain * added_ohms)


def measure_slopes(rig: Rig, bias: LoadedBias, input_ohms: float) -> Slopes:
    gate, most = rig.gate_smu.volts, rig.plan.bench.preamplifier.gate_step_v
    efficiency = _log_slope(rig, gate, min(_FIRST_STEP_V, most)) * math.copysign(1, bias.current_a)
    step = _CURRENT_STEP / max(efficiency, _CURRENT_STEP / most)
    # Steps of different sizes put the source's rounding into the scatter; their order alternates
    # so that a drift cancels.
    steps = step * np.linspace(0.8, 1.0, _PAIRS) * (-1) ** np.arange(_PAIRS)
    seen = mean_of(bias.current_a * np.array([_log_slope(rig, gate, each) for each in steps]), "S")
    move_gate(rig, gate)
    at_bias = read_current(rig).value
    move_drain(rig, bias.load_v * (1 - _DRAIN_STEP))
    lowered = read_current(rig).value
    drain = max((at_bias - lowered) / (bias.load_v - rig.drain_smu.volts), 0.0)
    move_drain(rig, bias.load_v)
    # Both were seen through the series resistances, which leave this share of them.
    filter_ohm = rig.plan.bench.preamplifier.drain_filter_ohm
    left = 1 - max(0.0, seen.value) * input_ohms - drain * (input_ohms + filter_ohm)
    if left < 0.2:
        raise UnreachableError(
            "the drain's filter sets the current, not the device; use a smaller filter resistor"
        )
    if not seen.value > 5 * seen.sigma:
        return Slopes(None, drain / left, (flag("no_gate_steps"),))
    # A drain step in one direction only gives what they take to a few percent.
    relative = math.hypot(seen.relative_sigma, _STEP_ERROR, _DRAIN_STEP * (1 - left) / left)
    return Slopes(Estimate(seen.value / left, relative * seen.value / left, "S"), drain / left)


def _log_slope(rig: Rig, gate: float, step: float) -> float:
    """d ln I/dV_G, which a finite step gets exactly in weak inversion. Zero without a current."""
    volts, amperes = [], []
    for offset in (-step, step):
        move_gate(rig, gate + offset)
        volts.append(rig.gate_smu.volts)
        amperes.append(read_current(rig).value)
    if amperes[0] * amperes[1] <= 0 or volts[0] == volts[1]:
        return 0.0
    return math.log(amperes[1] / amperes[0]) / (volts[1] - volts[0])


def restore_current(
    rig: Rig, bias: LoadedBias, slopes: Slopes, gate: float, added_ohms: float
) -> float:
    """Make up for what another range's input resistance takes from this gate voltage.

    What it takes from the drain voltage stays lost: more gate voltage would be another bias.
    """
    wanted = bias.current_a * slopes.kept(added_ohms)
    move_gate(rig, gate)
    current = read_current(rig).value
    if not slopes.gate or abs(current / wanted - 1) <= rig.plan.bias.tolerance / 2:
        return current
    most = rig.plan.bench.preamplifier.gate_step_v
    move_gate(rig, gate + min(max((wanted - current) / slopes.gate.value, -most), most))
    return read_current(rig).value


def at_current(
    slopes: Slopes, measured_at: float, current: float, added_ohms: float
) -> Estimate | None:
    """g_m goes as the current's square root in strong inversion, and as the current in weak.

    Out of saturation it goes as the drain voltage, of which the listening range's input resistance
    takes a little more, `added_ohms`, than that of the range on which the slopes were measured.
    """
    if not (gm := slopes.gate) or current * measured_at <= 0:
        return None
    lost = 1 - slopes.kept(added_ohms)
    scale = (current / measured_at / (1 - lost)) ** 0.75
    value = gm.value * scale * (1 - lost)
    # Near saturation g_m falls by less than this.
    relative = math.hypot(gm.relative_sigma, (scale - 1) / 3, lost / 2)
    return Estimate(value, value * relative, gm.unit)


def slopes_seconds(plan: Plan) -> float:
    return (2 * _PAIRS + 6) * trial_seconds(plan) + 3 * charging_seconds(plan, 1.0)
