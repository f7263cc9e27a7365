"""What the preamplifier's bench asks of a plan, and the most that it can do to a device."""

from collections.abc import Collection, Iterator

from fetnoise.data import InputError
from fetnoise.instruments import Hookup
from ..._plan._points import CurrentBias, WantedBias, supply_v, widest_gate_v
from ..._plan._schema import Plan
from .._method import Exposure
from ._readout import on_analyser

SIMULATED_FRONT_END = "preamplifier"
# The steps for the transconductance raise the current by a tenth or so.
_SEARCH_MARGIN = 1.25


def required_roles(plan: Plan, offered: Collection[str]) -> set[str]:
    if not on_analyser(plan) and "analyser" in offered and "digitiser" not in offered:
        raise InputError('there is no digitiser: set bench.preamplifier.readout = "analyser"')
    for_bias = {"gate_smu", "drain_smu"} if plan.devices else set()
    return {"preamplifier", plan.bench.preamplifier.readout} | for_bias


def check_plan(plan: Plan, source: str) -> None:
    if plan.precision and on_analyser(plan):
        raise InputError(
            f"{source}: [precision] needs a digitiser: an analyser's average cannot be watched"
        )
    if plan.trace and on_analyser(plan):
        raise InputError(
            f"{source}: an analyser gives no trace: remove [trace], or set "
            'bench.preamplifier.readout = "digitiser"'
        )


def check_ohm(plan: Plan) -> float:
    """The noise of 1 MΩ would be lost under a current preamplifier's own."""
    return (plan.check and plan.check.resistance_ohm) or 47e3


def smu_filter_ohm(plan: Plan, hookup: Hookup | None) -> float | None:
    """Only a sweep bypasses the filters. An unknown hookup is taken to have them."""
    return None if hookup and hookup.kind == "sweep" else plan.bench.preamplifier.drain_filter_ohm


def require_reach(plan: Plan, wanted: WantedBias) -> None:
    """The source-measure units are taken to reach whatever the limits allow."""


def demands(plan: Plan, wanted: WantedBias, cause: str) -> Iterator[Exposure]:
    """The drain SMU's compliance holds the current, and the offset is kept below it."""
    own, stepped = plan.bench.preamplifier, f"{cause}, with its gate steps,"
    supply = supply_v(plan, wanted, own.drain_filter_ohm)
    yield Exposure("gate_v", widest_gate_v(plan, wanted) + own.gate_step_v, stepped)
    yield Exposure("drain_v", supply, f"{cause}, with the drop in the drain's filter,")
    if isinstance(wanted, CurrentBias):
        yield Exposure("current_a", wanted.current_a * _SEARCH_MARGIN, stepped)
    else:
        yield Exposure(
            "current_a", min(supply / own.drain_filter_ohm, plan.limits.current_a), cause
        )
