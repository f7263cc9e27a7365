"""The most that a plan can apply to a device, worked out before any output turns on."""

from collections.abc import Iterable, Iterator

from fetnoise.data import InputError
from ._benches._kinds import method_of
from ._benches._method import Exposure
from ._plan._file import unvetted_plan
from ._plan._points import CurrentBias, DirectBias, WantedBias, all_biases
from ._plan._schema import Plan
from ._plan._sweeps import wanted_sweeps
from ._plan._trace import check_trace


def parse_plan(text: str, source: str) -> Plan:
    """A plan that its bench accepts, and that stays within its limits."""
    plan = unvetted_plan(text, source)
    method_of(plan).check_plan(plan, source)
    if plan.spectrum.band_hz:
        plan = method_of(plan).follow_band(plan, source)
    check_trace(plan, source)
    refuse_beyond_limits(plan, source)
    return plan


def _demands(plan: Plan) -> Iterator[Exposure]:
    if sweep := plan.sweep:
        gate = Exposure("gate_v", max(abs(sweep.start_v), abs(sweep.stop_v)), "the sweep")
        for at in dict.fromkeys(at for each in plan.devices for at in wanted_sweeps(plan, each)):
            yield from _with_body([gate, Exposure("drain_v", at.drain_v, "the sweep")], at.body_v)
    method = method_of(plan)
    for wanted in all_biases(plan):
        yield from _with_body(method.demands(plan, wanted, _cause(wanted)), wanted.body_v)


def _with_body(demands: Iterable[Exposure], body_v: float) -> Iterator[Exposure]:
    """The gate may have either sign, and the drain passes through zero on its way up."""
    for demand in demands:
        yield demand
        if body_v and demand.limit == "gate_v":
            yield Exposure("gate_to_body_v", demand.size + abs(body_v), demand.cause)
        elif body_v and demand.limit == "drain_v":
            yield Exposure("drain_to_body_v", max(demand.size - body_v, body_v), demand.cause)
    if body_v:
        yield Exposure("body_v", abs(body_v), "bias.body_voltage_v")


def _cause(wanted: WantedBias) -> str:
    if isinstance(wanted, CurrentBias):
        return f"biasing to {wanted.current_a:g} A"
    return "bias.voltages" if isinstance(wanted, DirectBias) else "bias.gate_voltages_v"


def extremes(plan: Plan) -> dict[str, float]:
    """The largest magnitudes that a device can see, by the names of their limits."""
    most = {"gate_v": 0.0, "drain_v": 0.0, "current_a": 0.0}
    for demand in _demands(plan):
        most[demand.limit] = max(most.get(demand.limit, 0.0), demand.size)
    return most


def refuse_beyond_limits(plan: Plan, source: str) -> None:
    _refuse_unguarded_body(plan, source)
    # A voltage to the body is within the sum of two limits whenever each terminal is within one.
    own = (demand for demand in _demands(plan) if not demand.limit.endswith("_to_body_v"))
    for demand in sorted(own, key=lambda demand: -demand.size):
        allowed = getattr(plan.limits, demand.limit)
        if demand.size > allowed:
            unit = demand.limit[-1].upper()
            raise InputError(
                f"{source}: {demand.cause} can apply {demand.size:.4g} {unit}, and "
                f"limits.{demand.limit} is {allowed:g} {unit}: ask for less, or raise the limit "
                "if the device can take it"
            )


def _refuse_unguarded_body(plan: Plan, source: str) -> None:
    voltages, limits = plan.bias.body_voltage_v, plan.limits
    if max(voltages) > limits.body_forward_v:
        raise InputError(
            f"{source}: bias.body_voltage_v = {max(voltages):g} V biases the source's junction "
            "forward. Reverse bias is negative for either polarity; if you mean forward bias, "
            f"raise limits.body_forward_v from {limits.body_forward_v:g} V"
        )
    if any(voltages) and limits.body_v is None:
        raise InputError(
            f"{source}: bias.body_voltage_v needs a limit: set limits.body_v to the most that the "
            f"body can take, which must be {max(map(abs, voltages)):g} V or more for this plan"
        )
