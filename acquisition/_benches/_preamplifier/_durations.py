"""How long the preamplifier's bench will take, without asking its instruments."""

from collections.abc import Sequence

from fetnoise.instruments import PreamplifierRange, sr570_ranges
from ..._plan._points import CurrentBias, wanted_biases
from ..._plan._schema import Plan
from ..._plan._stated import stated_ranges
from ..._plan._trace import own_record_seconds
from .._method import Durations
from ._calibration import calibration_seconds
from ._needed import needed_ranges
from ._point_time import outside_record_seconds
from ._ranges import capacity
from ._readout import on_analyser, record_seconds

# What an analyser's AC coupling typically takes to forget a new bias, range or offset.
_SETTLING_S = 11.0
# Offsets in 1-2-5 steps serve currents up to about this many times a range's own.
_OFFSET_REACH = 6
# What a voltage set directly will draw is not known.
_TYPICAL_OFFSET_SHARE = 0.3


def durations(plan: Plan) -> Durations:
    # Where only the driver can tell, the ranges are taken to be an SR570's decades.
    expected = stated_ranges(plan) or sr570_ranges("low_noise")[::3]
    record, ranges = record_seconds(plan), needed_ranges(plan, expected)
    long_record = record * plan.calibration.times_longer
    # The first point with an offset tries both of its signs.
    settling = _SETTLING_S * (1 + 2 * _offset_share(plan, ranges)) if on_analyser(plan) else 0.0
    return Durations(
        calibration=calibration_seconds(plan, expected),
        resistor=long_record,
        search=0.0,
        point=outside_record_seconds(plan) + settling + record + own_record_seconds(plan),
    )


def _offset_share(plan: Plan, ranges: Sequence[PreamplifierRange]) -> float:
    """The share of the points that are the first to use an offset on the quietest range."""
    if not (plan.bench.preamplifier.use_offset and len(ranges) > 1):
        return 0.0
    bare = capacity(ranges[0])
    shares = [
        bare < wanted.current_a <= _OFFSET_REACH * bare
        if isinstance(wanted, CurrentBias)
        else _TYPICAL_OFFSET_SHARE
        for device in plan.devices
        for wanted in wanted_biases(plan, device)
    ]
    return min(sum(shares), 1.0) / len(shares) if shares else 0.0
