"""What Larson's bench asks of a plan, and the most that it can do to a device."""

from collections.abc import Collection, Iterator

from fetnoise.data import InputError
from fetnoise.instruments import Hookup
from ..._measure._bias import UnreachableError
from ..._plan._points import CurrentBias, GateBias, WantedBias, supply_v, widest_gate_v
from ..._plan._schema import Plan
from .._method import Exposure

SIMULATED_FRONT_END = "voltage"
# An output may round its level up by less than this.
_ROUNDING_V = 0.002


def required_roles(plan: Plan, offered: Collection[str]) -> set[str]:
    return {"gate", "load", "digitiser", "stimulus", "switches", "amplifier"}


def check_plan(plan: Plan, source: str) -> None:
    if "preamplifier" in plan.bench.model_fields_set:
        raise InputError(f'{source}: bench: [bench.preamplifier] needs kind = "preamplifier"')


def check_ohm(plan: Plan) -> float:
    return (plan.check and plan.check.resistance_ohm) or 1e6


def smu_filter_ohm(plan: Plan, hookup: Hookup | None) -> None:
    """The source-measure units only sweep, straight on the device."""


def load_voltage(plan: Plan, wanted: WantedBias) -> float:
    """For a gate voltage, whose current is not known, the most that the search may use."""
    ohms, limits = plan.bench.load_resistance_ohm, plan.limits
    if not isinstance(wanted, GateBias):
        return supply_v(plan, wanted, ohms)
    allowed = min(limits.drain_v, limits.current_a * ohms) - plan.tone.load_amplitude_v
    return max(min(allowed, plan.bench.load.reach_v) - _ROUNDING_V, wanted.drain_v)


def require_reach(plan: Plan, wanted: WantedBias) -> None:
    gate = 0.0 if isinstance(wanted, CurrentBias) else abs(wanted.gate_v)
    for name, volts in (("load", load_voltage(plan, wanted)), ("gate", gate)):
        if volts > (reach := getattr(plan.bench, name).reach_v):
            raise UnreachableError(
                f"it needs {volts:.4g} V on the {name}, and bench.{name} reaches {reach:g} V; "
                "ask for less"
            )


def demands(plan: Plan, wanted: WantedBias, cause: str) -> Iterator[Exposure]:
    gate, load = widest_gate_v(plan, wanted), load_voltage(plan, wanted)
    if load > plan.bench.load.reach_v:
        return  # The point is reported as out of reach, and nothing is applied.
    yield Exposure("gate_v", gate + plan.tone.gate_amplitude_v, f"{cause}, with its tone,")
    # The drain rises to the load's far end whenever the channel is off, and falls to zero when
    # it is fully on; a bisection tries both.
    load += plan.tone.load_amplitude_v
    yield Exposure("drain_v", load, f"{cause}, where the drain can rise to the load voltage,")
    yield Exposure("current_a", load / plan.bench.load_resistance_ohm, cause)
