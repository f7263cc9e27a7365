"""Whether a whole curve has a transistor's shape: an off state, and one side that turns on."""

import numpy as np

from fetnoise.data import Array, flag
from ._readings import UnusableSweepError, despiked

# A second branch counts from this share of the main one. Gate-induced leakage stays far below.
_SECOND_BRANCH = 0.1
# A curve that levels off within this ratio of its top has no off state.
_LEAST_ON_OFF = 20.0
# From this ratio on, the valley of a V is an off state, and the main branch's slopes are its own.
_DEEP_VALLEY = 1e3
# Shares of the whole rise: a current the wrong way, and the scatter about a straight line.
_REVERSED, _STRAIGHT = 0.05, 0.01
# Features count from this many times the scatter of the readings.
_SIGNIFICANT = 6.0
_STRETCHES = 12


def judge_shape(voltage: Array, current: Array, floor: float, flags: list[str]) -> None:
    """Raises UnusableSweepError for a curve that is no transistor's."""
    smooth = despiked(current)
    valley = int(smooth.argmin())
    least, top = float(smooth[valley]), float(smooth.max())
    if top - least < _SIGNIFICANT * floor:
        return
    if _is_resistive(voltage, smooth, floor):
        raise UnusableSweepError(flag("leakage_only", f"from {least:.3g} A to {top:.3g} A"))
    second = float(smooth[: valley + 1].max())
    if second - least > max(_SECOND_BRANCH * (top - least), _SIGNIFICANT * floor):
        ambipolar = flag("ambipolar", f"{second:.3g} A on one side and {top:.3g} A on the other")
        if top < _DEEP_VALLEY * abs(least):
            raise UnusableSweepError(ambipolar)
        flags.append(ambipolar)
    if top < _LEAST_ON_OFF * least and _levels_off(voltage, smooth):
        raise UnusableSweepError(flag("barely_modulated", f"by a factor of {top / least:.2g}"))


def _is_resistive(voltage: Array, current: Array, floor: float) -> bool:
    """Whether the current reaches zero, or passes it, without settling into an off state."""
    least, rise = current.min(), np.ptp(current)
    if least > 2 * _STRAIGHT * rise + 2 * floor:
        return False
    if -least > max(_REVERSED * rise, _SIGNIFICANT * floor):
        # A meter's offset also reverses the off state, but it is level.
        return bool(np.median(current[current < 0]) > 0.8 * least + 2 * floor)
    line = np.interp(voltage, voltage[[0, -1]], current[[0, -1]])
    return bool(np.std(current - line) < _STRAIGHT * rise + min(floor, 5 * _STRAIGHT * rise))


def _levels_off(voltage: Array, current: Array) -> bool:
    """A channel's g_m/I_D is largest at its least current, unless something else conducts."""
    edges = np.linspace(voltage[0], voltage[-1], _STRETCHES + 1)
    rises = np.diff(np.interp(edges, voltage, np.log(current)))
    return bool(rises[0] < 0.7 * rises.max())
