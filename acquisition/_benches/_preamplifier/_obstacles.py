"""Why a plan could give no spectrum on the preamplifier's bench, as far as the plan shows."""

from collections.abc import Iterator

from fetnoise.dsp import BUDGETED_ALIAS_SHARE
from ..._plan._aliases import aliasing
from ..._plan._schema import Plan
from ..._plan._stated import stated_ranges
from ._ranges import capacity
from ._readout import on_analyser
from ._sources import expected_sources


def obstacles(plan: Plan) -> Iterator[str]:
    if not (ranges := stated_ranges(plan)):
        return
    least = plan.bench.preamplifier.bandwidth_hz
    fast = [each.bandwidth_hz for each in ranges if each.bandwidth_hz >= least]
    if not fast:
        yield (
            f"no range of the preamplifier has {least:g} Hz: set bench.preamplifier.bandwidth_hz "
            f"to {max(each.bandwidth_hz for each in ranges):g} or less"
        )
        return
    sources = expected_sources(plan.model_copy(update={"check": None}))
    if min(source.least_a for source in sources) > (most := capacity(ranges[-1])):
        yield f"the preamplifier takes at most {most:.3g} A: ask for less, or use a coarser range"
    if not on_analyser(plan):
        # A band is promised on every range. Without one, any range may give a result.
        pole = max(fast) if plan.spectrum.band_hz else min(fast)
        yield from aliasing(plan, pole, BUDGETED_ALIAS_SHARE)
