"""The amplifier's limit, and waiting until its AC coupling has forgotten a change of bias."""

from math import inf

import numpy as np

from fetnoise.data import Array, Flags, flag
from ..._measure._capture import Capture
from ..._plan._schema import Plan
from ..._plan._stated import stated_options
from ..._rig._rig import Rig
from ._settling import READING_RATE_HZ, READING_S

_READINGS = 20
LOOK_S = _READINGS * READING_S
_TIME_OUT_S = 180.0
_RESET_S = 0.5
# An output on its rail does not move either, so it must also be this near zero, in full scales.
_CENTRED = 0.25
# The drift over one look, in units of the readings' scatter. Noisy devices thus settle too.
_MOST_DRIFT = 3.0
# A drift this small passes even on a channel that has no noise.
_NEGLIGIBLE_V = 1e-4
# A volt on the drain, amplified a thousand times, takes this many to fall to a few millivolts.
_TYPICAL_TIME_CONSTANTS = 12


def output_limit_v(rig: Rig) -> float:
    limit = getattr(rig.bench.amplifier, "limit_v", None)
    return limit() if callable(limit) else inf


def settle(rig: Rig) -> Flags:
    """Watch the amplified channel until it is near zero and drifts no more than it scatters."""
    reset = getattr(rig.bench.amplifier, "reset_overload", None)
    capture = Capture(rig.bench.digitiser, ["amplified"], READING_RATE_HZ, output_limit_v(rig))
    for _ in range(round(_TIME_OUT_S / LOOK_S)):
        parts = capture.equal_parts(round(READING_S * capture.rate), _READINGS)
        readings = np.array([part.mean(dtype=float) for part in parts])
        if abs(readings).max() < _CENTRED * capture.full_scale[0]:
            if _is_steady(readings):
                return ()
        elif callable(reset):
            # The reset may not reach the coupling capacitor, so the watch goes on after it.
            reset()
            rig.bench.clock.sleep(_RESET_S)
            reset = None
    found = f"its output was at {readings[-1]:.3g} V after {_TIME_OUT_S:g} s"
    return (flag("amplifier_unsettled", found),)


def _is_steady(readings: Array) -> bool:
    position = np.linspace(0.0, 1.0, len(readings))
    drift, first = np.polyfit(position, readings, 1)
    scatter = np.std(readings - first - drift * position, ddof=2)
    return bool(abs(drift) <= _MOST_DRIFT * scatter + _NEGLIGIBLE_V)


def settling_seconds(plan: Plan) -> float:
    """About how long a change of bias takes to die away, if no reset shortens it."""
    return _TYPICAL_TIME_CONSTANTS * coupling_time_s(plan)


def coupling_time_s(plan: Plan) -> float:
    """The time constant of the amplifier's AC coupling, or 0 if the plan shows none."""
    given = [table.get("coupling_time_s", 0.0) for table in plan.bench.instruments.values()]
    # A driver may know it without being told.
    known = [getattr(each, "coupling_time_s", 0.0) for each in stated_options(plan).values()]
    return float(max(given + known))
