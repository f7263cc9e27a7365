"""The most that a plan can apply to a device, worked out before any output turns on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from fetnoise.data import InputError
from ._schema import Plan

# The steps for the transconductance raise the current by a tenth or so.
_SEARCH_MARGIN = 1.25


@dataclass(frozen=True)
class Exposure:
    limit: Literal["gate_v", "drain_v", "current_a"]
    size: float
    cause: str


def demands(plan: Plan) -> Iterator[Exposure]:
    if not plan.devices:
        return
    if sweep := plan.sweep:
        yield Exposure("gate_v", max(abs(sweep.start_v), abs(sweep.stop_v)), "the sweep")
        yield Exposure("drain_v", sweep.drain_voltage_v, "the sweep")
    bias = plan.bias
    larson = plan.bench.kind == "larson"
    of_bias = _larson_demands if larson else _preamplifier_demands
    for current in {current for device in plan.devices for current in plan.currents(device)}:
        gate, cause = max(abs(bias.gate_from_v), abs(bias.gate_to_v)), f"biasing to {current:g} A"
        yield from of_bias(plan, gate, plan.load_voltage(current), cause)
        if not larson:
            yield Exposure("current_a", current * _SEARCH_MARGIN, f"{cause}, with its gate steps,")
    for direct in bias.voltages:
        yield from of_bias(plan, abs(direct.gate_v), direct.load_v, "bias.voltages")


def _preamplifier_demands(plan: Plan, gate: float, supply: float, cause: str) -> Iterator[Exposure]:
    """The drain SMU's compliance holds the current, and the offset is kept below it."""
    step = plan.bench.preamplifier.gate_step_v
    yield Exposure("gate_v", gate + step, f"{cause}, with its gate steps,")
    yield Exposure("drain_v", supply, f"{cause}, with the drop in the drain's filter,")


def _larson_demands(plan: Plan, gate: float, load: float, cause: str) -> Iterator[Exposure]:
    if load > plan.bench.load.reach_v:
        return  # The point is reported as out of reach, and nothing is applied.
    yield Exposure("gate_v", gate + plan.tone.gate_amplitude_v, f"{cause}, with its tone,")
    # The drain rises to the load's far end whenever the channel is off, and falls to zero when
    # it is fully on; a bisection tries both.
    load += plan.tone.load_amplitude_v
    yield Exposure("drain_v", load, f"{cause}, where the drain can rise to the load voltage,")
    yield Exposure("current_a", load / plan.bench.load_resistance_ohm, cause)


def refuse_beyond_limits(plan: Plan, source: str) -> None:
    for demand in sorted(demands(plan), key=lambda demand: -demand.size):
        allowed = getattr(plan.limits, demand.limit)
        if demand.size > allowed:
            unit = demand.limit[-1].upper()
            raise InputError(
                f"{source}: {demand.cause} can apply {demand.size:.4g} {unit}, and "
                f"limits.{demand.limit} is {allowed:g} {unit}: ask for less, or raise the limit "
                "if the device can take it"
            )
