"""What a plan will connect to the preamplifier's input, as far as that is known beforehand."""

from dataclasses import dataclass
from math import expm1, inf

from fetnoise.physics import thermal_voltage
from ..._plan._points import CurrentBias, DirectBias, WantedBias, all_biases, supply_v
from ..._plan._schema import Plan
from ._demands import check_ohm


@dataclass(frozen=True)
class Source:
    """Bounds on the direct current, and on the conductance that the input sees."""

    least_a: float
    most_a: float
    least_s: float
    most_s: float


def expected_sources(plan: Plan) -> set[Source]:
    """A plan with no bias is calibrated as for the self-test."""
    sources = {_source_at(plan, wanted) for wanted in all_biases(plan)}
    if plan.check or not sources:
        conductance = 1 / check_ohm(plan)
        sources.add(Source(0.0, 0.0, conductance, conductance))
    return sources


def _source_at(plan: Plan, wanted: WantedBias) -> Source:
    ohms, limit = plan.bench.preamplifier.drain_filter_ohm, plan.limits.current_a
    if isinstance(wanted, DirectBias):
        # The filter may take nearly all of the voltage, so the channel may be a short circuit.
        return Source(0.0, min(limit, wanted.load_v / ohms), 0.0, inf)
    if isinstance(wanted, CurrentBias):
        least = most = wanted.current_a
    else:
        least, most = 0.0, min(limit, (supply_v(plan, wanted, ohms) - wanted.drain_v) / ohms)
    # A channel has the least conductance for its current as a resistor, and the most in weak
    # inversion.
    thermal = float(thermal_voltage(plan.temperature_k))
    steepest = 1 / (thermal * -expm1(-wanted.drain_v / thermal))
    return Source(least, most, least / wanted.drain_v, most * steepest)
