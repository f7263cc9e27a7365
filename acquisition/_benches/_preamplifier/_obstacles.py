"""Why a plan could give no spectrum on the preamplifier's bench, as far as the plan shows."""

from collections.abc import Iterator, Sequence

from fetnoise.data import GainTable
from fetnoise.dsp import BUDGETED_ALIAS_SHARE
from fetnoise.instruments import PreamplifierRange, SR785Options
from ..._measure._noise import sampled_hz
from ..._plan._aliases import aliasing
from ..._plan._band import beyond_table
from ..._plan._schema import Plan
from ..._plan._stated import simulator_table, stated_options, stated_ranges
from ._ranges import MOST_LOADING, capacity
from ._readout import WIDEST_SPAN_HZ, analysed_hz, on_analyser
from ._sources import expected_sources


def obstacles(plan: Plan, gain: GainTable | None) -> Iterator[str]:
    if on_analyser(plan):
        yield from _beyond_analyser(plan)
    yield from beyond_table(plan, gain, (analysed_hz if on_analyser(plan) else sampled_hz)(plan))
    if not (ranges := stated_ranges(plan)):
        return
    least = plan.bench.preamplifier.bandwidth_hz
    if not (fast := [each for each in ranges if each.bandwidth_hz >= least]):
        also = "spectrum.band_hz's top, and any " if plan.spectrum.band_hz else ""
        yield (
            f"no range of the preamplifier has {least:g} Hz: lower {also}bench.preamplifier."
            f"bandwidth_hz to {max(each.bandwidth_hz for each in ranges):g} or less"
        )
        return
    yield from _beyond_ranges(plan, fast)
    if not on_analyser(plan):
        # A band is promised on every range. Without one, any range may give a result.
        pole = (max if plan.spectrum.band_hz else min)(each.bandwidth_hz for each in fast)
        yield from aliasing(plan, pole, BUDGETED_ALIAS_SHARE)


def _beyond_ranges(plan: Plan, ranges: Sequence[PreamplifierRange]) -> Iterator[str]:
    sources = expected_sources(plan.model_copy(update={"check": None}))
    most, ohms = max(map(capacity, ranges)), min(each.input_ohms for each in ranges)
    if all(source.least_a > most for source in sources):
        yield f"the preamplifier takes at most {most:.3g} A: ask for less, or use a coarser range"
    elif all(source.least_s * ohms > MOST_LOADING for source in sources):
        yield (
            f"the preamplifier's input of {ohms:g} ohm would load the channel at every bias: "
            "ask for less current, or use a coarser range"
        )


def _beyond_analyser(plan: Plan) -> Iterator[str]:
    """The limits of an analyser with a user's own driver are not known."""
    sr785 = [each for each in stated_options(plan).values() if isinstance(each, SR785Options)]
    if (sr785 or simulator_table(plan)) and max(plan.bench.preamplifier.spans_hz) > WIDEST_SPAN_HZ:
        yield f"the analyser ends at {WIDEST_SPAN_HZ:g} Hz: lower bench.preamplifier.spans_hz"
    if sr785 and plan.spectrum.blocks > (most := sr785[0].most_averages):
        yield f"the analyser counts at most {most} averages: lower spectrum.blocks"
