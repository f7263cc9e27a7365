"""A plan's biases, expanded once. Each is as for an n-channel device; polarity gives the sign."""

from dataclasses import dataclass
from itertools import product

from ._schema import DevicePlan, Plan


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
    bias = plan.bias
    currents = bias.currents_a if device.currents_a is None else device.currents_a
    wanted: list[WantedBias] = []
    for body in bias.body_voltage_v:
        for drain, current in product(bias.drain_voltage_v, currents):
            wanted.append(CurrentBias(current_a=current, drain_v=drain, body_v=body))
        for drain, gate in product(bias.drain_voltage_v, bias.gate_voltages_v):
            wanted.append(GateBias(gate_v=gate, drain_v=drain, body_v=body))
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
