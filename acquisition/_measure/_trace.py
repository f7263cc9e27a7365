"""The trace that a point keeps, once its spectrum is known."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Point, Trace, flag
from .._plan._schema import Plan
from .._plan._trace import keeps_spectrum_record, own_record
from .._rig._rig import Rig
from ._capture import Capture
from ._noise import record_samples


def kept_samples(plan: Plan) -> int:
    """The most that a point keeps, on a bench with a digitiser."""
    return record_samples(plan) if keeps_spectrum_record(plan) else own_record(plan)[0]


def with_wanted_trace(rig: Rig, point: Point, limit_v: float) -> Point:
    """The bias and the amplifier must still be as they were for the point's spectrum."""
    if not (wanted := rig.plan.trace):
        return point
    if wanted.only_with_bump and not _has_bump(rig, point):
        return replace(point, trace=None)
    samples, averaged = own_record(rig.plan)
    if not samples:
        return point
    # The filters suit the spectrum's rate, so sampling more slowly would alias their wider band.
    capture = Capture(rig.bench.digitiser, ["amplified"], rig.plan.spectrum.rate_hz, limit_v)
    means = _means(capture, samples, averaged)
    if capture.clipped:
        return replace(point, flags=(*point.flags, flag("trace_clipped")))
    return replace(point, trace=Trace(means, capture.rate / averaged))


def _has_bump(rig: Rig, point: Point) -> bool:
    assert rig.bump_rule
    assert point.calibration is not None
    return rig.bump_rule(point, rig.calibrations[point.calibration])


def _means(capture: Capture, count: int, length: int) -> Array:
    """Of so many runs of `length` samples. Unlike a sharper filter, a mean lets no step ring."""
    means, done, waiting = np.empty(count), 0, np.empty(0)
    for (block,) in capture.blocks(count * length):
        waiting = np.concatenate([waiting, block])
        whole = len(waiting) // length
        means[done : done + whole] = waiting[: whole * length].reshape(whole, length).mean(axis=1)
        done, waiting = done + whole, waiting[whole * length :]
    return means
