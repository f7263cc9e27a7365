"""The frequencies that the preamplifier's bench can show: its ranges, and an analyser's spans."""

import math

from ..._plan._band import (
    band_error,
    band_of,
    sampled_for_band,
    with_baselines,
    with_defaults,
    with_filters,
)
from ..._plan._schema import Plan
from ._readout import (
    FIRST_LINE,
    LINES,
    WIDEST_SPAN_HZ,
    accepted_span,
    analysed_hz,
    on_analyser,
    record_seconds,
)

# A range's gain is calibrated to at least this many times its bandwidth.
_BEYOND_BANDWIDTH = 2
# Each span is up to this many halvings below the next, which then starts at its 13th line or later.
_MOST_HALVINGS = 6
# A gain from thermal noise needs the many averages that only a wide span gives in little time.
_GAIN_SPAN_HZ = 51_200.0


def follow_band(plan: Plan, source: str) -> Plan:
    high = band_of(plan.spectrum)[1]
    plan = _with_own(plan, bandwidth_hz=high)
    bandwidth = plan.bench.preamplifier.bandwidth_hz
    if _BEYOND_BANDWIDTH * bandwidth < high:
        reason = "bench.preamplifier.bandwidth_hz lets in ranges too slow for it: remove that key"
        raise band_error(plan, source, reason)
    if on_analyser(plan):
        # An analyser has its own filter against aliases.
        return _with_spans(with_filters(plan, source, None), source)
    return sampled_for_band(plan, source, bandwidth)


def _with_spans(plan: Plan, source: str) -> Plan:
    low, high = band_of(plan.spectrum)
    if high > WIDEST_SPAN_HZ:
        raise band_error(plan, source, f"an analyser ends at {WIDEST_SPAN_HZ:g} Hz: ask for less")
    plan = _with_own(plan, spans_hz=_spans(low, high))
    first, last = analysed_hz(plan)
    if first > low or last < high:
        reason = f"bench.preamplifier.spans_hz shows {first:g} to {last:g} Hz: remove that key"
        raise band_error(plan, source, reason)
    return with_baselines(plan, record_seconds(plan))


def _spans(low: float, high: float) -> list[float]:
    widest = max(accepted_span(high), _GAIN_SPAN_HZ)
    narrowest = min(low * LINES / FIRST_LINE, accepted_span(high))
    halvings = math.ceil(math.log2(widest / narrowest))
    return [widest / 2.0**each for each in range(halvings, 0, -_MOST_HALVINGS)] + [widest]


def _with_own(plan: Plan, **derived: object) -> Plan:
    own = with_defaults(plan.bench.preamplifier, **derived)
    return plan.model_copy(update={"bench": plan.bench.model_copy(update={"preamplifier": own})})
