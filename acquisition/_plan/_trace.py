"""Which samples a plan keeps of each point, and what that costs."""

from fetnoise.data import FEWEST_SEARCHED, MOST_SEARCHED, InputError
from ._schema import Plan

# A rate may be written with fewer digits than the spectrum's.
_ROUNDING = 1.001


def keeps_spectrum_record(plan: Plan) -> bool:
    """Whether a point's trace is the record that its spectrum comes from."""
    return plan.spectrum.keep_traces or bool(plan.trace and not own_record(plan)[0])


def own_record(plan: Plan) -> tuple[int, int]:
    """The samples of a trace that is recorded by itself, or 0; and the digitiser's in each."""
    wanted, rate = plan.trace, plan.spectrum.rate_hz
    if not (wanted and (wanted.rate_hz or wanted.seconds)):
        return 0, 1
    averaged = max(int(_ROUNDING * rate / (wanted.rate_hz or rate)), 1)
    readings = wanted.seconds * rate if wanted.seconds else plan.spectrum.samples
    return max(round(readings / averaged), 1), averaged


def own_record_seconds(plan: Plan) -> float:
    samples, averaged = own_record(plan)
    return samples * averaged / plan.spectrum.rate_hz


def check_trace(plan: Plan, source: str) -> None:
    if not (wanted := plan.trace):
        return
    rate = plan.spectrum.rate_hz
    if plan.spectrum.keep_traces:
        raise InputError(
            f"{source}: a point keeps one trace, so remove spectrum.keep_traces or [trace]"
        )
    if (wanted.rate_hz or rate) > _ROUNDING * rate:
        raise InputError(
            f"{source}: trace.rate_hz is {wanted.rate_hz:g}, and the digitiser, its filters and "
            f"the calibration are set for {rate:g} samples a second: ask for no more, or raise "
            "spectrum.rate_hz or the top of spectrum.band_hz"
        )
    samples = own_record(plan)[0]
    if samples and not FEWEST_SEARCHED <= samples <= MOST_SEARCHED:
        raise InputError(
            f"{source}: the trace would have {samples:,} samples, and the search for traps takes "
            f"{FEWEST_SEARCHED} to {MOST_SEARCHED:,}: "
            f"{'raise' if samples < FEWEST_SEARCHED else 'lower'} trace.seconds or trace.rate_hz"
        )
