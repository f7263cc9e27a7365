"""The traps in one point's trace, in amperes of drain current where the gain is known."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import (
    MOST_SEARCHED,
    Calibration,
    Estimate,
    InputError,
    Level,
    Point,
    TelegraphFit,
    Trace,
    TraceResult,
    flag,
    has_flag,
)
from ..._correction._trace import current_trace
from ..._telegraph._record import telegraph_in_record

# A mean this near the stated current is that current, and no amplifier's offset.
_SAME_CURRENT = 0.3


def analyse_trace(
    row: int, point: Point, calibration: Calibration
) -> tuple[TraceResult, float | None]:
    """The fit, and the trace's mean if that is the drain current."""
    trace, gain_error = current_trace(point, calibration)
    current = _mean_current(trace, point)
    if current and trace.high_pass_hz is None:
        trace = replace(trace, high_pass_hz=0.0)
    try:
        fit = _with_gain_error(_search(trace), gain_error)
    except InputError as error:
        seconds, flags = len(trace.samples) / trace.rate, (flag("trace_unusable", str(error)),)
        fit = TelegraphFit(unit=trace.unit, rate=trace.rate, duration_s=seconds, flags=flags)
    if fit.traps and not (trace.current_sign or (current and fit.captured)):
        fit = _without_filled_level(fit)
    origin = point.spectrum.origin if point.spectrum else ""
    return TraceResult(**vars(replace(fit, origin=origin)), point_row=row), current


def _search(trace: Trace) -> TelegraphFit:
    stretches = trace.stretches()
    starts = np.cumsum([0, *map(len, stretches)])
    first = [
        each[: MOST_SEARCHED - start]
        for each, start in zip(stretches, starts, strict=False)
        if start < MOST_SEARCHED
    ]
    captured: Level | None = None
    if trace.current_sign:
        captured = "low" if trace.current_sign > 0 else "high"
    return telegraph_in_record(
        first, len(trace.samples), trace.rate, trace.unit, captured, trace.high_pass_hz
    )


def _mean_current(trace: Trace, point: Point) -> float | None:
    """Only a mean that is the drain current says which level is the smaller current."""
    mean = float(trace.samples.mean())
    if point.drain_current_a:
        same = abs(abs(mean / point.drain_current_a) - 1) < _SAME_CURRENT
        return mean if same and trace.unit == "A" else None
    as_measured = point.trace is not None and point.trace.unit == "A"
    return mean if as_measured and abs(mean) > trace.samples.std() else None


def _without_filled_level(fit: TelegraphFit) -> TelegraphFit:
    traps = tuple(replace(each, capture_s=None, emission_s=None) for each in fit.traps)
    flags = tuple(each for each in fit.flags if not has_flag([each], "unknown_polarity"))
    flags += (flag("filled_level_unknown"),)
    return replace(fit, captured=None, capture_s=None, emission_s=None, traps=traps, flags=flags)


def _with_gain_error(fit: TelegraphFit, share: float) -> TelegraphFit:
    def widened(step: Estimate) -> Estimate:
        return replace(step, sigma=math.hypot(step.sigma, share * step.value))

    traps = tuple(replace(each, step=widened(each.step)) for each in fit.traps)
    return replace(fit, step=fit.step and widened(fit.step), traps=traps)
