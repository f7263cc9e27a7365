"""A trap's depth in the oxide, and the gate voltage at which its two times are equal.

Kirton and Uren, "Noise in solid-state microstructures: a new perspective on individual defects,
interface states and low-frequency (1/f) noise".
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetnoise.data import Estimate, FollowedTrap, flag
from fetnoise.physics import thermal_voltage
from ._line import CLEAR, Line, fit_line, is_clear
from ._seen import Seen, columns, count_gates, gates_of, nearest, ratio_line

_FEWEST_GATES = 3
# The surface potential's share is known no better, since n and the trap's place are not.
_SURFACE_ERROR = 0.2


def for_the_depth(track: Sequence[Seen]) -> list[Seen]:
    """The sightings at which the formula holds, if they make a line; or else all."""
    sound = [each for each in track if each.strong is not False and not each.saturated]
    return sound if count_gates(sound) >= 2 else list(track)


def with_depth(
    trap: FollowedTrap, used: Sequence[Seen], sign: int, oxide_nm: float | None
) -> FollowedTrap:
    """`sign` is that of a gate voltage which turns the device on."""
    gates = count_gates(used)
    if gates < _FEWEST_GATES:
        trap = flagged(trap, flag("few_gate_voltages", f"{gates}"))
    if gates < 2 or not trap.temperature_k:
        return trap
    line, phi_t = ratio_line(used), float(thermal_voltage(trap.temperature_k))
    trap = replace(
        flagged(trap, *_doubts(used, line)),
        centre_gate_voltage_v=line.centre,
        log_ratio=replace(line.level, unit="1"),
        log_ratio_slope_per_v=replace(line.slope, unit="1/V"),
    )
    depth = Estimate(-sign * phi_t * line.slope.value, phi_t * line.slope.sigma, "1")
    if depth.value < -CLEAR * depth.sigma:
        return flagged(trap, flag("trap_slope_reversed"))
    if depth.value > 1 + CLEAR * depth.sigma:
        return flagged(trap, flag("depth_outside_oxide", f"{depth.value:.2g} of its thickness"))
    if any(each.saturated for each in used):
        return flagged(trap, flag("trap_in_saturation"))
    corrected = _corrected_depth(used, sign / phi_t, depth)
    trap = replace(trap, corrected_relative_depth=corrected)
    if any(each.strong is False for each in used):
        return flagged(trap, flag("not_strong_inversion"))
    if corrected:
        excess = depth.value - corrected.value
        if excess > depth.sigma:
            trap = flagged(trap, flag("surface_potential_moves", f"by {excess:.2g}"))
        depth = replace(depth, sigma=math.hypot(depth.sigma, excess))
    if not 0 <= depth.value <= 1:
        trap = flagged(trap, flag("depth_outside_oxide", "but only within its error"))
    in_nm = Estimate(depth.value * oxide_nm, depth.sigma * oxide_nm, "nm") if oxide_nm else None
    return replace(trap, relative_depth=depth, depth_nm=in_nm)


def with_equal_times(trap: FollowedTrap, track: Sequence[Seen]) -> FollowedTrap:
    """This needs no formula, so sightings outside strong inversion count too."""
    if count_gates(track) < 2:
        return trap
    line, gates = ratio_line(track), gates_of(track)
    if not is_clear(line.slope):
        return flagged(trap, flag("no_equal_times"))
    crossing = _crossing(line)
    close = ratio_line(nearest(track, crossing.value))
    beyond = max(gates.min() - crossing.value, crossing.value - gates.max())
    if (line.poor or beyond > 0) and is_clear(close.slope):
        # A bend shows as the gap between the whole line and its nearest part.
        local = _crossing(close)
        crossing = replace(local, sigma=math.hypot(local.sigma, local.value - crossing.value))
        beyond = max(gates.min() - crossing.value, crossing.value - gates.max())
    if beyond > 0:
        trap = flagged(trap, flag("equal_times_extrapolated", f"by {beyond:.2g} V"))
    return replace(trap, gate_voltage_at_equal_times_v=crossing)


def flagged(trap: FollowedTrap, *flags: str) -> FollowedTrap:
    return replace(trap, flags=trap.flags + flags)


def _crossing(line: Line) -> Estimate:
    gate = line.centre - line.level.value / line.slope.value
    return Estimate(gate, line.at(gate).sigma / abs(line.slope.value), "V")


def _doubts(used: Sequence[Seen], line: Line) -> list[str]:
    flags = [flag("trap_slope_curved")] if line.poor else []
    if any(each.strong is None for each in used):
        flags.append(flag("inversion_unknown"))
    if any(each.saturated is None for each in used):
        flags.append(flag("trap_region_unknown"))
    return flags


def _corrected_depth(used: Sequence[Seen], per_volt: float, plain: Estimate) -> Estimate | None:
    """The surface potential is φt·ln q and a constant, and the oxide takes the rest of V_GS."""
    charges = [each.log_charge for each in used if each.log_charge]
    if len(charges) < len(used):
        return None
    surface, _ = columns(charges)
    ratio, sigma = columns([each.log_ratio for each in used])
    across_oxide = per_volt * gates_of(used) - surface
    # In weak inversion the oxide's voltage hardly moves, and tells no depths apart.
    if np.ptp(across_oxide) < np.ptp(surface):
        return None
    slope = fit_line(across_oxide, ratio + surface, sigma).slope
    doubt = _SURFACE_ERROR * (plain.value + slope.value)
    return Estimate(-slope.value, math.hypot(slope.sigma, doubt), "1")
