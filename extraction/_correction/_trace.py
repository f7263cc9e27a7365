"""From an amplifier's output back to the drain current, sample by sample."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Calibration, GainTable, Point, Trace
from ._stated_gain import applied_gain

# Rows with this share of the largest gain are the pass band, which sets the size of a step.
_PASS_BAND = 0.95


def current_trace(point: Point, calibration: Calibration) -> tuple[Trace, float]:
    """The point's trace in A, and that scale's relative error. Without a gain it stays in V."""
    trace, node = point.trace, point.conductance_s
    assert trace is not None
    table = applied_gain(point.spectrum, calibration).table if point.spectrum else calibration.gain
    if trace.unit == "A" or table is None or not (node or table.unit == "V/A"):
        return trace, 0.0
    gain, error = _pass_band(table)
    amperes = replace(
        trace, samples=trace.samples * ((node.value if node else 1.0) / gain), unit="A"
    )
    loadings = [each for each in (point.loading, point.filter_loading) if each]
    if loadings:
        stretches = [_before_feedback(each, trace.rate, point) for each in amperes.stretches()]
        amperes = replace(amperes, samples=np.concatenate(stretches))
    feedback = 1 + sum(each.value for each in loadings)
    errors = (each.sigma / feedback for each in loadings)
    return amperes, math.hypot(error, node.relative_sigma if node else 0.0, *errors)


def _pass_band(table: GainTable) -> tuple[float, float]:
    passed = table.gain >= _PASS_BAND * table.gain.max()
    gain = float(np.median(table.gain[passed]))
    measured = 0.0 if table.relative_sigma is None else np.median(table.relative_sigma[passed])
    return gain, math.hypot(measured, table.gain[passed].std() / gain)


def _before_feedback(amperes: Array, rate: float, point: Point) -> Array:
    """Multiplies the changes by the 1 + x + y/(1 + jωτ) of `_series`, which undoes their sag."""
    from scipy.signal import lfilter

    x, y = (each.value if each else 0.0 for each in (point.loading, point.filter_loading))
    changes = amperes - amperes.mean()
    kept = math.exp(-1 / (rate * point.filter_time_s)) if point.filter_time_s else 0.0
    return np.asarray(amperes + x * changes + y * lfilter([1 - kept], [1, -kept], changes))
