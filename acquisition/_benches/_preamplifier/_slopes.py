"""The conductances at a held bias, from small steps of the source-measure units."""

import math
from dataclasses import dataclass

from fetnoise.data import Estimate, Flags, flag
from ..._measure._bias import LoadedBias, UnreachableError
from ..._rig._rig import Rig
from ._gate_steps import GM_ERROR, step_gate
from ._moves import Within, move, read_current, readings_for
from ._swept import swept_at

# The drain's step, as a share of its supply. It grows where the filter drops most of that.
_DRAIN_STEP, _MOST_DRAIN_STEP = 0.05, 0.3
_LEAST_DRAIN_STEP_V = 0.02
# That step settles to these shares of the current and of its own change of V_DS.
_SETTLED_CURRENT, _SETTLED_STEP = 2e-3, 5e-4
# Where the filter hides most of a gate step, the drain's step leaves about this error in g_m.
_FILTERED_GM_ERROR = 0.02
# How well the plan is taken to know the filter's resistance.
_FILTER_OHMS_ERROR = 1e-3
# The sweep's g_m is the better one where less of a gate step's current gets through the filter,
# or where the largest step changes the current by less.
_LEAST_LEFT, _LEAST_CHANGE = 0.9, 0.03


@dataclass(frozen=True)
class Slopes:
    """The device's own conductances, without the resistances in series with it."""

    gate: Estimate | None
    drain: Estimate
    # The share of a change of the device's current that gets through those resistances.
    left: float
    # If so, `gate` is only rough, and extraction takes the sweep's slope.
    from_sweep: bool = False
    flags: Flags = ()

    @property
    def source(self) -> float:
        return (self.gate.value if self.gate else 0.0) + self.drain.value


def measure_slopes(rig: Rig, bias: LoadedBias, input_ohms: float, per_v: float | None) -> Slopes:
    """`per_v` is roughly d ln I/dV_G, if that is known. The supplies are left at the last step."""
    own, gate_v, current = rig.plan.bench.preamplifier, rig.gate_smu.volts, abs(bias.current_a)
    series = own.drain_filter_ohm + input_ohms
    at_bias = read_current(rig, readings_for(bias.load_v, bias.drain_v))
    drain = _drain_conductance(rig, bias, at_bias, series)
    left = 1 / (1 + drain.value * series)
    swept = swept_at(rig, bias.gate_v, bias.drain_v)
    if swept and (left < _LEAST_LEFT or swept.per_v * own.gate_step_v < _LEAST_CHANGE):
        rough = swept.per_v * current
        gm = Estimate(rough, GM_ERROR * rough, "S")
        return _without_input(Slopes(gm, drain, left, from_sweep=True), input_ohms)
    doubt = left * math.hypot(drain.sigma, _FILTER_OHMS_ERROR * drain.value) * series
    per_v = swept.per_v if swept else per_v
    wanted = max(GM_ERROR, _FILTERED_GM_ERROR * (1 - left))
    seen = step_gate(rig, gate_v, bias.load_v, at_bias, per_v and per_v * left, wanted)
    if not seen.value > 5 * seen.sigma:
        cause = flag("no_gate_steps") if left > 0.5 else flag("gate_steps_filtered")
        return Slopes(None, drain, left, flags=(cause,))
    value = seen.value * current / left
    gm = Estimate(value, value * math.hypot(seen.relative_sigma, doubt), "S")
    return _without_input(Slopes(gm, drain, left), input_ohms)


def _without_input(slopes: Slopes, input_ohms: float) -> Slopes:
    """The input resistance lifts the source, which takes the same share from every step."""
    assert slopes.gate
    fed_back = slopes.gate.value * input_ohms
    kept = 1 / (1 + fed_back) if slopes.from_sweep else 1 - fed_back
    if kept < 0.2:
        raise UnreachableError(
            "the preamplifier's input resistance sets the current; use a less sensitive range"
        )
    gate, drain = slopes.gate, slopes.drain
    if not slopes.from_sweep:
        gate = Estimate(gate.value / kept, gate.sigma / kept, "S")
    drain = Estimate(drain.value / kept, drain.sigma / kept, "S")
    return Slopes(gate, drain, slopes.left * kept, slopes.from_sweep)


def _drain_conductance(rig: Rig, bias: LoadedBias, at_bias: Estimate, series: float) -> Estimate:
    """From one step down, so that the device never has more than it was asked to."""
    supply, current, drain_v = bias.load_v, abs(at_bias.value), abs(bias.drain_v)
    ratio = abs(supply) / max(drain_v, 1e-6)
    share = min(_DRAIN_STEP * math.sqrt(max(ratio - 1, 1.0)), _MOST_DRAIN_STEP)
    # Where it drops little, a small step does as well, and the filter settles from it sooner.
    share = min(share, max(2 * current * series, _LEAST_DRAIN_STEP_V) / abs(supply))
    charging = min(_SETTLED_CURRENT * current, _SETTLED_STEP * share * drain_v / series)
    move(rig, rig.gate_smu.volts, supply * (1 - share), Within(math.inf, charging))
    lowered = read_current(rig, readings_for(supply, drain_v))
    step = supply - rig.drain_smu.volts
    seen = max((at_bias.value - lowered.value) / step, 0.0) if step else 0.0
    noise = math.hypot(at_bias.sigma, lowered.sigma, charging / 4) / abs(step) if step else math.inf
    left = 1 - seen * series
    if left <= 3 * noise * series:
        raise UnreachableError(
            "the drain's filter sets the current, not the device; use a smaller filter resistor"
        )
    secant = seen / left
    # The output curve bends over the step by anything up to this, and so half is taken off.
    bend = share * min(secant, abs(current / max(drain_v, 1e-6) - secant))
    return Estimate(secant - bend / 2, math.hypot(noise / left**2, bend / math.sqrt(2)), "S")


def at_current(slopes: Slopes, measured_at: float, current: float, lost: float) -> Estimate | None:
    """g_m goes as the current's square root in strong inversion, and as the current in weak.

    Out of saturation it goes as the drain voltage. `lost` is the share of the current that a lower
    drain voltage on the listening range has taken.
    """
    if not (gm := slopes.gate) or slopes.from_sweep or current * measured_at <= 0:
        return None
    scale = (current / measured_at / (1 - lost)) ** 0.75
    value = gm.value * scale * (1 - lost)
    # Near saturation g_m falls by less than this.
    relative = math.hypot(gm.relative_sigma, (scale - 1) / 3, lost / 2)
    return Estimate(value, value * relative, gm.unit)
