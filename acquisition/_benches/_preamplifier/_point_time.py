"""How long the mean point of a plan spends outside its record, on a range without an offset."""

from statistics import fmean

from ..._plan._points import CurrentBias, DirectBias, GateBias, WantedBias, wanted_biases
from ..._plan._schema import Plan
from ..._plan._sweeps import SweepBias, wanted_sweeps
from ._moves import READING_S, settling_seconds

# What each stage typically takes, in time constants of the filters and in readings.
_HOLD_FROM_SWEEP, _HOLD_FROM_LAST, _HOLD_FROM_NOTHING = (12, 10), (20, 24), (50, 46)
_HOLD_GATE = (22, 40)
_DRAIN_STEP, _GATE_STEPS, _LISTENING = (9, 10), (34, 28), (3, 10)
_RANGE_S = 0.5
# A filter that is emptied and charged again settles to about this voltage.
_RECHARGED_V = 1e-6
# Gate steps give way to the sweep's slope where the filter drops this share of V_DS.
_SWEPT_DROP = 0.1
_LINEAR_BELOW_V = 0.25


def outside_record_seconds(plan: Plan) -> float:
    """A device's first point at each drain and body voltage has no point before it."""
    seconds = []
    for device in plan.devices:
        sweeps, last = wanted_sweeps(plan, device), None
        for wanted in wanted_biases(plan, device):
            pair = _pair(wanted)
            seconds.append(_seconds(plan, wanted, pair in sweeps, pair == last))
            last = pair
    return fmean(seconds) if seconds else 0.0


def _pair(wanted: WantedBias) -> SweepBias:
    drain_v = wanted.load_v if isinstance(wanted, DirectBias) else wanted.drain_v
    return SweepBias(drain_v, wanted.body_v)


def _seconds(plan: Plan, wanted: WantedBias, swept: bool, follows: bool) -> float:
    drain_v, ohms = _pair(wanted).drain_v, plan.bench.preamplifier.drain_filter_ohm
    stages, charging = [_DRAIN_STEP, _LISTENING], 0.0
    if isinstance(wanted, CurrentBias):
        drops = wanted.current_a * ohms > _SWEPT_DROP * drain_v
        stages.append(
            _HOLD_FROM_SWEEP if swept else _HOLD_FROM_LAST if follows else _HOLD_FROM_NOTHING
        )
    else:
        # Most gate voltages open the channel.
        drops = isinstance(wanted, GateBias) and ohms > 1 / _SWEPT_DROP
        swept &= isinstance(wanted, GateBias)
        stages.append(_HOLD_GATE)
        follows &= swept
    if not follows:
        charging = 2 * drain_v / plan.limits.ramp_v_per_s
        charging += settling_seconds(plan, drain_v, _RECHARGED_V)
    if not (swept and drops and drain_v < _LINEAR_BELOW_V):
        stages.append(_GATE_STEPS)
    time_constants, readings = map(sum, zip(*stages, strict=True))
    return time_constants * plan.bench.filter_time_s + readings * READING_S + _RANGE_S + charging
