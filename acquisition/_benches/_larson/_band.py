"""The frequencies that Larson's bench can show."""

import math
from collections.abc import Iterator

from fetnoise.dsp import ALIAS_SHARE
from ..._plan._aliases import aliasing
from ..._plan._band import USUAL_RATE_HZ, sampled_for_band, with_defaults
from ..._plan._schema import Plan

# With its cable and its buffer, a drain node is taken to have no more than this.
_MOST_CAPACITANCE_F = 100e-12
_FEWEST_CYCLES = 40


def follow_band(plan: Plan, source: str) -> Plan:
    """The tone runs on the digitiser's clock. It keeps its length, and rises no higher."""
    plan = sampled_for_band(plan, source)
    tone, speed = plan.tone, plan.spectrum.rate_hz / USUAL_RATE_HZ
    samples = round(tone.samples_per_cycle * max(speed, 1))
    cycles = math.ceil(tone.cycles * min(speed, 1))
    tone = with_defaults(tone, samples_per_cycle=samples, cycles=max(cycles, _FEWEST_CYCLES))
    return plan.model_copy(update={"tone": tone})


def obstacles(plan: Plan) -> Iterator[str]:
    node_hz = 1 / (math.tau * plan.bench.load_resistance_ohm * _MOST_CAPACITANCE_F)
    return aliasing(plan, node_hz, ALIAS_SHARE)
