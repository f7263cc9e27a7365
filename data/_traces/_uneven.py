"""Times that lie on no even grid: where the record pauses, and how its samples can be used.

A logger's readings each carry noise of their own, which interpolation would lower, so they are
taken as evenly spaced at their mean step. A simulator's samples trace a smooth curve, which only
resampling keeps.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._records._values import Array
from ._channel import Span, TraceChannel

# A pause, in typical steps of a logger; and in mean steps of a curve that is resampled.
_PAUSE, _CURVE_PAUSE = 5.0, 10.0
# A logger's pace is its mean step over this many steps, and may vary by this share, rms.
_PACE_STEPS, _STEADY_PACE = 128, 0.15
# A curve is smooth if knowing the times leaves this share of the error of interpolation.
_SMOOTH = 0.5


@dataclass(frozen=True)
class Stretches:
    """The record between its pauses. Times are in the time column's own unit."""

    spans: tuple[Span, ...]
    # The mean, the standard deviation and the longest of the steps that are no pauses.
    step: float
    scatter: float
    longest: float
    # How much the pace varies, as a share of the step.
    wander: float


def find_stretches(
    channel: TraceChannel, time: TraceChannel, rounding: float
) -> tuple[Stretches, bool]:
    """The stretches, and whether they must be resampled."""
    opening = next(time.spans())
    times, values = (each.read(*opening).astype(float) for each in (time, channel))
    pause = max(_shortest_pause(np.diff(times)), 1.5 * rounding)
    logged = _split(time, pause)
    if logged.wander <= _STEADY_PACE and not _is_smooth(times, values, pause):
        return logged, False
    span = float(time.read(time.length - 1, time.length)[0]) - times[0]
    curve_pause = _CURVE_PAUSE * span / (time.length - 1)
    # Long pauses lengthen the mean step, so a steady pace is the better measure.
    if logged.wander <= _STEADY_PACE:
        curve_pause = _CURVE_PAUSE * logged.step
    return _split(time, curve_pause), True


def _shortest_pause(steps: Array) -> float:
    short, usual, long, rare = np.quantile(steps, [0.01, 0.5, 0.95, 0.998])
    if usual > 0 and rare - short < 0.05 * usual:
        # A clock this regular has lost a sample wherever it takes longer.
        return float(1.5 * usual)
    return float(max(_PAUSE * np.minimum(steps, long).mean(), 2 * long))


def _split(time: TraceChannel, pause: float) -> Stretches:
    starts, paces = [0], []
    count, total, squares, longest = 0, 0.0, 0.0, 0.0
    for start, stop in time.spans():
        start = max(0, start - 1)
        steps = np.diff(time.read(start, stop).astype(float))
        starts += (start + 1 + np.flatnonzero(steps > pause)).tolist()
        steps = steps[steps <= pause]
        count, total, squares = count + len(steps), total + steps.sum(), squares + steps @ steps
        longest = max(longest, steps.max(initial=0))
        whole = steps[: len(steps) // _PACE_STEPS * _PACE_STEPS]
        paces.append(whole.reshape(-1, _PACE_STEPS).mean(axis=1))
    step, pace = float(total / max(1, count)), np.concatenate(paces)
    return Stretches(
        spans=tuple(pairwise([*starts, time.length])),
        step=step,
        scatter=float(np.sqrt(max(0, squares / max(1, count) - step**2))),
        longest=float(longest),
        wander=float(pace.std() / step) if len(pace) and step else 0.0,
    )


def _is_smooth(times: Array, values: Array, pause: float) -> bool:
    """Whether a sample's neighbours predict it far better by their times than by their order."""
    steps = np.diff(times)
    before, after = steps[:-1], steps[1:]
    usable = (np.maximum(before, after) <= pause) & (before + after > 0)
    share = before[usable] / (before + after)[usable]
    with np.errstate(invalid="ignore", over="ignore"):
        rise, across = (values[1:-1] - values[:-2])[usable], (values[2:] - values[:-2])[usable]
        by_time, by_order = (np.sum((rise - part * across) ** 2) for part in (share, 0.5))
    return bool(by_time < _SMOOTH * by_order)
