"""What a trace from the preamplifier's bench needs beside its samples. Its DC level tells both
the sign and that there is no AC coupling.
"""

from dataclasses import replace

import numpy as np

from fetnoise.data import Point
from ..._measure import _trace
from ..._measure._capture import Capture
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._ranges import capacity, park, select
from ._readout import on_analyser

# A smaller level could be the output's own offset.
_LEAST_LEVEL_V = 0.05
_LEVEL_TOLERANCE = 0.3
# Whole periods of either mains.
_READING_S = 0.1


def kept_samples(plan: Plan) -> int:
    return 0 if on_analyser(plan) else _trace.kept_samples(plan)


def with_trace_described(rig: Rig, point: Point, current: float) -> Point:
    """It starts and ends with the preamplifier parked."""
    if not point.trace or point.calibration is None:
        return point
    sign, size = 0, rig.calibrations[point.calibration].amperes_per_volt
    if size and not point.offset_current_a:
        sign = _sign(float(point.trace.samples.mean()), abs(current) / size)
    if not (sign := sign or _sign_on_own_range(rig, abs(current))):
        return point
    return replace(point, trace=replace(point.trace, high_pass_hz=0.0, current_sign=sign))


def _sign_on_own_range(rig: Rig, current: float) -> int:
    """On the most sensitive range that takes the whole current, without an offset."""
    ranges = rig.bench.preamplifier.ranges()
    chosen = next((each for each in ranges if current <= capacity(each)), ranges[-1])
    select(rig, chosen)
    capture = Capture(rig.bench.digitiser, ["amplified"], rig.plan.spectrum.rate_hz)
    (volts,) = capture.equal_parts(max(round(_READING_S * capture.rate), 1), 1)
    park(rig)
    return _sign(float(volts.mean(dtype=float)), current / chosen.amperes_per_volt)


def _sign(level_v: float, expected_v: float) -> int:
    agrees = abs(abs(level_v) - expected_v) <= _LEVEL_TOLERANCE * expected_v
    return int(np.sign(level_v)) if agrees and expected_v >= _LEAST_LEVEL_V else 0
