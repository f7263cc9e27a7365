"""The most that a plan can apply to a device, worked out before any output turns on."""

from collections.abc import Iterator

from fetnoise.data import InputError
from ._benches._kinds import method_of
from ._benches._method import Exposure
from ._plan._file import unvetted_plan
from ._plan._points import CurrentBias, DirectBias, WantedBias, all_biases
from ._plan._schema import Plan


def parse_plan(text: str, source: str) -> Plan:
    """A plan that its bench accepts, and that stays within its limits."""
    plan = unvetted_plan(text, source)
    method_of(plan).check_plan(plan, source)
    refuse_beyond_limits(plan, source)
    return plan


def _demands(plan: Plan) -> Iterator[Exposure]:
    if plan.devices and (sweep := plan.sweep):
        yield Exposure("gate_v", max(abs(sweep.start_v), abs(sweep.stop_v)), "the sweep")
        yield Exposure("drain_v", sweep.drain_voltage_v, "the sweep")
    method = method_of(plan)
    for wanted in all_biases(plan):
        yield from method.demands(plan, wanted, _cause(wanted))


def _cause(wanted: WantedBias) -> str:
    if isinstance(wanted, CurrentBias):
        return f"biasing to {wanted.current_a:g} A"
    return "bias.voltages" if isinstance(wanted, DirectBias) else "bias.gate_voltages_v"


def extremes(plan: Plan) -> dict[str, float]:
    """The largest magnitudes that a device can see, by the names of their limits."""
    most = {"gate_v": 0.0, "drain_v": 0.0, "current_a": 0.0}
    for demand in _demands(plan):
        most[demand.limit] = max(most[demand.limit], demand.size)
    return most


def refuse_beyond_limits(plan: Plan, source: str) -> None:
    for demand in sorted(_demands(plan), key=lambda demand: -demand.size):
        allowed = getattr(plan.limits, demand.limit)
        if demand.size > allowed:
            unit = demand.limit[-1].upper()
            raise InputError(
                f"{source}: {demand.cause} can apply {demand.size:.4g} {unit}, and "
                f"limits.{demand.limit} is {allowed:g} {unit}: ask for less, or raise the limit "
                "if the device can take it"
            )
