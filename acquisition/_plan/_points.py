"""A plan's biases, expanded once. Each is as for an n-channel device; polarity gives the sign."""

from dataclasses import asdict, dataclass
from itertools import cycle
from typing import Any

from ._schema import DevicePlan, Plan

_TARGETS = {
    "current_a": "target_current_a",
    "gate_v": "target_gate_voltage_v",
    "drain_v": "target_drain_voltage_v",
    "load_v": "target_load_voltage_v",
    "body_v": "target_body_voltage_v",
}


@dataclass(frozen=True, kw_only=True)
class CurrentBias:
    """A drain current to search for, with the drain held at a voltage."""

    current_a: float
    drain_v: float
    body_v: float = 0.0


@dataclass(frozen=True, kw_only=True)
class GateBias:
    """A gate voltage, with the drain held at a voltage whatever current flows."""

    gate_v: float
    drain_v: float
    body_v: float = 0.0


@dataclass(frozen=True, kw_only=True)
class DirectBias:
    """The voltages of the gate's and the drain's supplies, which nothing regulates."""

    gate_v: float
    load_v: float
    body_v: float = 0.0


WantedBias = CurrentBias | GateBias | DirectBias


def wanted_biases(plan: Plan, device: DevicePlan) -> list[WantedBias]:
    """In the order of measuring, in which ranges and filters move least.

    Each pass over the currents and gate voltages starts where the last one ended, and so does each
    pass over the drain voltages. A plain list of currents keeps its order, which may be meant.
    """
    bias = plan.bias
    currents = bias.currents_a if device.currents_a is None else device.currents_a
    if bias.gate_voltages_v or len(bias.drain_voltage_v) * len(bias.body_voltage_v) > 1:
        currents = sorted(currents)
    drain_ways, level_ways = cycle((1, -1)), cycle((1, -1))
    wanted: list[WantedBias] = []
    for body in sorted(bias.body_voltage_v, reverse=True):
        for drain in sorted(bias.drain_voltage_v)[:: next(drain_ways)]:
            levels: list[WantedBias] = [
                *(CurrentBias(current_a=each, drain_v=drain, body_v=body) for each in currents),
                *(
                    GateBias(gate_v=each, drain_v=drain, body_v=body)
                    for each in sorted(bias.gate_voltages_v)
                ),
            ]
            wanted += levels[:: next(level_ways)]
        for each in bias.voltages:
            wanted.append(DirectBias(gate_v=each.gate_v, load_v=each.load_v, body_v=body))
    return wanted


def all_biases(plan: Plan) -> list[WantedBias]:
    """Each bias that any device gets, once."""
    every = (wanted for device in plan.devices for wanted in wanted_biases(plan, device))
    return list(dict.fromkeys(every))


def widest_gate_v(plan: Plan, wanted: WantedBias) -> float:
    if isinstance(wanted, CurrentBias):
        return max(abs(plan.bias.gate_from_v), abs(plan.bias.gate_to_v))
    return abs(wanted.gate_v)


def supply_v(plan: Plan, wanted: WantedBias, series_ohm: float) -> float:
    """V_R = V_DS + I_D·R, with R between the drain and its supply.

    What a gate voltage will draw is not known, so its supply is the most that the limits allow.
    """
    if isinstance(wanted, DirectBias):
        return wanted.load_v
    if isinstance(wanted, CurrentBias):
        return wanted.drain_v + wanted.current_a * series_ohm
    at_compliance = wanted.drain_v + plan.limits.current_a * series_ohm
    return max(min(at_compliance, plan.limits.drain_v), wanted.drain_v)


def target_fields(wanted: WantedBias, sign: int) -> dict[str, Any]:
    """What was asked for, signed, as the fields of a `Point`."""
    # Adding zero keeps a p-channel device's 0 V from being stored as -0.
    return {_TARGETS[name]: sign * value + 0.0 for name, value in asdict(wanted).items()}
