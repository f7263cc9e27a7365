"""The frequencies that Larson's bench can show."""

import math
from collections.abc import Iterator

from fetnoise.data import GainTable
from fetnoise.dsp import ALIAS_SHARE
from ..._measure._noise import sampled_hz
from ..._plan._aliases import aliasing
from ..._plan._band import USUAL_RATE_HZ, beyond_table, sampled_for_band, with_defaults
from ..._plan._schema import Plan
from ..._plan._stated import simulator_table

# With its cable and its buffer, a drain node is taken to have no more than this.
_MOST_CAPACITANCE_F = 500e-12
# The simulated node has this, unless its table says otherwise.
_SIMULATED_CAPACITANCE_F = 20e-12
_FEWEST_CYCLES = 40


def follow_band(plan: Plan, source: str) -> Plan:
    """The tone runs on the digitiser's clock. It keeps its length, and rises no higher."""
    plan = sampled_for_band(plan, source)
    tone, speed = plan.tone, plan.spectrum.rate_hz / USUAL_RATE_HZ
    samples = round(tone.samples_per_cycle * max(speed, 1))
    cycles = math.ceil(tone.cycles * min(speed, 1))
    tone = with_defaults(tone, samples_per_cycle=samples, cycles=max(cycles, _FEWEST_CYCLES))
    return plan.model_copy(update={"tone": tone})


def obstacles(plan: Plan, gain: GainTable | None) -> Iterator[str]:
    farads = _MOST_CAPACITANCE_F
    if simulator := simulator_table(plan):
        farads = float(simulator.get("drain_capacitance_f", _SIMULATED_CAPACITANCE_F))
    time_s = plan.bench.load_resistance_ohm * farads
    node_hz = 1 / (math.tau * time_s) if time_s else math.inf
    yield from beyond_table(plan, gain, sampled_hz(plan))
    yield from aliasing(plan, node_hz, ALIAS_SHARE)
