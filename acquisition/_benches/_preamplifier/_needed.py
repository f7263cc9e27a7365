"""Which of the preamplifier's ranges a plan may use, and which of those are only spares."""

import math
from collections.abc import Sequence

from fetnoise.instruments import BenchError, PreamplifierRange
from ..._plan._schema import Plan
from ..._rig._rig import Rig
from ._ranges import LIGHT_LOADING, MOST_LOADING, OFFSET_ERROR, capacity, may_offset
from ._sources import Source, expected_sources

# Not even a trap's steps take a device's current beyond this many times its mean.
_ROOM_FOR_NOISE = 2.0
# Offsets are taken to come in these steps, which leave at most this share of any current.
_OFFSET_STEPS = (1, 2, 5, 10)
_MOST_LEFT = 0.45


def ranges_for_plan(rig: Rig) -> list[PreamplifierRange]:
    needed = needed_ranges(rig.plan, rig.bench.preamplifier.ranges())
    if not needed:
        least = rig.plan.bench.preamplifier.bandwidth_hz
        raise BenchError(
            f"no range of the preamplifier has {least:g} Hz; lower bench.preamplifier.bandwidth_hz"
        )
    return needed


def needed_ranges(plan: Plan, ranges: Sequence[PreamplifierRange]) -> list[PreamplifierRange]:
    """Those that `settings` may choose for a bias or for the self-test, most sensitive first."""
    fast = [each for each in ranges if each.bandwidth_hz >= plan.bench.preamplifier.bandwidth_hz]
    needed = {each for source in expected_sources(plan) for each in _may_serve(plan, source, fast)}
    return [each for each in fast if each in needed] or fast[-1:]


def is_spare(plan: Plan, chosen: PreamplifierRange, others: Sequence[PreamplifierRange]) -> bool:
    """Whether a point gets this range only after one of the others has failed it."""
    sources = [each for each in expected_sources(plan) if _can_take(plan, chosen, each)]
    return bool(sources) and all(
        any(_outdoes(other, chosen, source, _left_a(plan, source)) for other in others)
        for source in sources
    )


def _may_serve(
    plan: Plan, source: Source, ranges: Sequence[PreamplifierRange]
) -> list[PreamplifierRange]:
    """A range is of no use if it cannot take the source, or if a more sensitive one is sure to."""
    able = [each for each in ranges if _can_take(plan, each, source)]
    peak_a = _ROOM_FOR_NOISE * source.most_a
    # Hum can overload any range, so there is always a second one.
    return able[:2] + [
        chosen
        for chosen in able[2:]
        if not any(_outdoes(each, chosen, source, peak_a) for each in able)
    ]


def _can_take(plan: Plan, chosen: PreamplifierRange, source: Source) -> bool:
    left_a = source.least_a * (OFFSET_ERROR if may_offset(plan, source.least_a) else 1.0)
    return left_a <= capacity(chosen) and source.least_s * chosen.input_ohms <= MOST_LOADING


def _outdoes(
    finer: PreamplifierRange, chosen: PreamplifierRange, source: Source, current: float
) -> bool:
    """Whether `finer` is more sensitive, takes this current, and loads the source no worse."""
    return (
        finer.amperes_per_volt < chosen.amperes_per_volt
        and current <= capacity(finer)
        and (_is_light(finer, source) or finer.input_ohms <= chosen.input_ohms)
    )


def _is_light(chosen: PreamplifierRange, source: Source) -> bool:
    return source.most_s * chosen.input_ohms <= LIGHT_LOADING


def _left_a(plan: Plan, source: Source) -> float:
    """The most direct current that a range must take, where the offset works."""
    most = source.most_a * (1 + plan.bias.tolerance)
    if not (most and may_offset(plan, most)):
        return most
    if source.least_a < source.most_a:
        return _MOST_LEFT * most
    decade = 10.0 ** math.floor(math.log10(most))
    nearest = min(abs(step * decade - source.most_a) for step in _OFFSET_STEPS)
    return nearest + (OFFSET_ERROR + plan.bias.tolerance) * most
