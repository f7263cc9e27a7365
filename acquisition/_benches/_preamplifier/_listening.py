"""Keeping a bias on the range that listens, whose input resistance lifts the source."""

import math
from dataclasses import dataclass

from fetnoise.data import Estimate
from fetnoise.instruments import PreamplifierRange
from ..._rig._rig import Rig
from ._bias import HeldBias
from ._moves import (
    STEEPEST_PER_V,
    Within,
    move,
    read_current,
    readings_for,
    source_lift,
    start_move,
)
from ._ranges import INPUT_OHMS_ERROR, capacity, widest
from ._regulate import DRAIN_AIM
from ._slopes import Slopes

# A record starts when the filters change the current by less than this share.
_QUIET = 1e-5
# Above this loading, the data sheet's input resistance would leave too much doubt in V_DS.
_MEASURED_ABOVE = 0.03
# What the body's effect, and the curvature of the channel, leave in a measured input resistance.
_MEASURED_ERROR = 0.05
_SETTLING = 5


@dataclass(frozen=True)
class Listening:
    current_a: float
    input_ohms: Estimate
    # The share of the current that a lower drain voltage has taken.
    lost: float


def start_return(rig: Rig, bias: HeldBias, slopes: Slopes) -> float:
    """Leave the last step for what the likeliest range will need. Returns when that has settled."""
    calibrated = {each.amperes_per_volt for each in rig.calibrations}
    light = [
        each.input_ohms
        for each in rig.bench.preamplifier.ranges()
        if each.amperes_per_volt in calibrated
        and abs(bias.current_a) <= capacity(each)
        and slopes.source * each.input_ohms <= _MEASURED_ABOVE
    ]
    gate_v, supply_v, _ = _supplies(rig, bias, slopes, max(light, default=widest(rig).input_ohms))
    return start_move(rig, gate_v, supply_v, _quiet(bias, slopes))


def restore(rig: Rig, bias: HeldBias, slopes: Slopes, chosen: PreamplifierRange) -> Listening:
    """Make up for what this range's input resistance takes."""
    ohms = _input_ohms(rig, bias, slopes, chosen)
    gate_v, supply_v, lost = _supplies(rig, bias, slopes, ohms.value)
    move(rig, gate_v, supply_v, _quiet(bias, slopes))
    return Listening(read_current(rig, readings_for(bias.load_v, bias.drain_v)).value, ohms, lost)


def _supplies(rig: Rig, bias: HeldBias, slopes: Slopes, ohms: float) -> tuple[float, float, float]:
    """The gate's and the drain's supply behind this input resistance, and the current's loss.

    A drain supply that was set directly stays. In saturation there is no need to move it.
    """
    added = ohms - widest(rig).input_ohms
    drop = bias.current_a * added
    if bias.wanted_drain_v and abs(drop / bias.wanted_drain_v) > DRAIN_AIM / 2:
        return bias.gate_supply_v + source_lift(rig.plan, drop), bias.load_v + drop, 0.0
    kept = 1 / (1 + slopes.drain.value * added * slopes.left)
    return bias.gate_supply_v + source_lift(rig.plan, drop * kept), bias.load_v, 1 - kept


def _quiet(bias: HeldBias, slopes: Slopes) -> Within:
    """Only the channel's conductance carries what is left of the supply's step into a record."""
    current = abs(bias.current_a)
    per_v = slopes.gate.value / current if slopes.gate and current else STEEPEST_PER_V
    return Within(_QUIET / per_v, _QUIET * current / max(1 - slopes.left, 0.1))


def _input_ohms(rig: Rig, bias: HeldBias, slopes: Slopes, chosen: PreamplifierRange) -> Estimate:
    """Under a heavy load it shows in how far the current falls on this range."""
    stated = Estimate(chosen.input_ohms, INPUT_OHMS_ERROR * chosen.input_ohms, "ohm")
    parked = widest(rig).input_ohms
    if slopes.source * (stated.value - parked) <= _MEASURED_ABOVE:
        return stated
    move(rig, bias.gate_supply_v, bias.load_v, _quiet(bias, slopes))
    # The drain's filter passes the change on slowly.
    rig.bench.clock.sleep(_SETTLING * slopes.left * rig.plan.bench.filter_time_s)
    current = read_current(rig, readings_for(bias.load_v, bias.drain_v))
    per_ohm = slopes.source * slopes.left
    added = (bias.current_a / current.value - 1) / per_ohm
    noise = math.sqrt(2) * current.relative_sigma / per_ohm
    sigma = math.hypot(noise, _MEASURED_ERROR * added)
    plausible = abs(parked + added - stated.value) < 3 * stated.sigma
    return Estimate(parked + added, sigma, "ohm") if plausible and sigma < stated.sigma else stated
