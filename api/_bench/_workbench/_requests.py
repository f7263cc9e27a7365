"""Each call as a plan for one device, so that it meets the checks and the limits of a plan."""

from collections.abc import Sequence
from typing import Any

from fetnoise.acquisition import PlacedDevice, Plan, TracePlan, check_trace, placed_devices
from fetnoise.data import InputError
from ..._common import require_positive
from .._open import check_instruments
from .._plan_source import PlanSource

_NO_BIAS = dict.fromkeys(("currents_a", "gate_voltages_v", "voltages", "drain_voltage_v"))
# At so small a drain voltage the channel may pass any current, and load any range.
_LEAST_DRAIN_V = 1e-3


def chosen_device(
    plan: Plan, name: str, die: tuple[int, int] | None, kelvin: float | None
) -> PlacedDevice:
    found = placed_devices(plan)
    for argument, wanted, value_of in (
        ("device", name, lambda each: each.name),
        ("die", None if die is None else tuple(die), _die_of),
        ("temperature_k", kelvin, lambda each: each.temperature_k),
    ):
        offered = list(dict.fromkeys(map(value_of, found)))
        if wanted not in offered and (wanted is not None or len(offered) > 1):
            choices = ", ".join(map(repr, offered[:8])) + ", ..." * (len(offered) > 8)
            remedy = "the plan lists none" if offered == [None] else f"choose from {choices}"
            raise InputError(f"{argument} cannot be {wanted!r}: {remedy}")
        found = [each for each in found if wanted is None or value_of(each) == wanted]
    return found[0]


def _die_of(device: PlacedDevice) -> tuple[int | None, int | None] | None:
    return None if device.die_x is None else (device.die_x, device.die_y)


def for_any_bias(plan: Plan) -> Plan:
    """What to calibrate for, as the biases are not known yet. Nothing is biased by it."""
    if plan.calibration.reuse:
        return plan
    widest = {"gate_voltages_v": [0.0], "drain_voltage_v": [_LEAST_DRAIN_V]}
    return plan.model_copy(update={"bias": plan.bias.model_copy(update=widest)})


def for_sweep(
    given: PlanSource,
    device: PlacedDevice,
    drain_v: float | None,
    body_v: float | None,
    **gate: Any,
) -> PlanSource:
    own = given.plan.sweep
    if drain_v is None and own and "drain_voltage_v" in own.model_fields_set:
        drain_v = own.drain_voltage_v
    sweep = {name: value for name, value in gate.items() if value is not None}
    sweep["drain_voltage_v"] = _drain_voltage(given.plan, drain_v)
    return _narrowed(given, device, body_v, {}, sweep)


def for_bias(
    given: PlanSource,
    device: PlacedDevice,
    gate_v: float | None,
    current_a: float | None,
    drain_v: float | None,
    body_v: float | None,
) -> PlanSource:
    if (gate_v is None) == (current_a is None):
        raise InputError("give either gate_voltage_v or current_a")
    bias = {"currents_a": [current_a]} if gate_v is None else {"gate_voltages_v": [gate_v]}
    bias["drain_voltage_v"] = [_drain_voltage(given.plan, drain_v)]
    return _narrowed(given, device, body_v, bias, None)


def for_spectrum(held: PlanSource, seconds: float | None) -> Plan:
    """The rate and the block stay as they were calibrated."""
    require_positive(seconds=seconds)
    plan, own = held.plan, held.plan.spectrum
    if not seconds:
        return plan
    _require_digitiser(plan)
    if (blocks := round(seconds * own.rate_hz / own.block)) < 2:
        least = 2 * own.block / own.rate_hz
        raise InputError(f"seconds must be {least:.3g} or more, which is two blocks")
    spectrum = own.model_copy(update={"blocks": blocks})
    return plan.model_copy(update={"spectrum": spectrum, "precision": None})


def for_trace(held: PlanSource, seconds: float | None, rate_hz: float | None) -> Plan:
    """The trace is the spectrum's own record, unless the call or the plan's [trace] asks more."""
    require_positive(seconds=seconds, rate_hz=rate_hz)
    _require_digitiser(held.plan)
    planned = held.plan.trace or TracePlan()
    if rate_hz or planned.rate_hz or planned.seconds:
        asked = {"rate_hz": rate_hz or planned.rate_hz, "seconds": seconds or planned.seconds}
        plan, wanted = held.plan, planned.model_copy(update=asked | {"only_with_bump": False})
    else:
        plan, wanted = for_spectrum(held, seconds), TracePlan()
    spectrum = plan.spectrum.model_copy(update={"keep_traces": False})
    plan = plan.model_copy(update={"spectrum": spectrum, "trace": wanted})
    check_trace(plan, str(held.path))
    return plan


def _require_digitiser(plan: Plan) -> None:
    if plan.bench.preamplifier.readout == "analyser":
        raise InputError(
            "an analyser gives no trace, and takes its time from spectrum.blocks: call spectrum() "
            'without seconds, or set bench.preamplifier.readout = "digitiser"'
        )


def _drain_voltage(plan: Plan, asked: float | None) -> float:
    """A default that the user never wrote is not applied to a device."""
    written = plan.bias.drain_voltage_v if "drain_voltage_v" in plan.bias.model_fields_set else []
    return _asked_or_only("drain_voltage_v", asked, written)


def _asked_or_only(name: str, asked: float | None, planned: Sequence[float]) -> float:
    if asked is None and len(planned) != 1:
        raise InputError(f"give {name}, since the plan's [bias] names no single one")
    return planned[0] if asked is None else asked


def _narrowed(
    given: PlanSource,
    device: PlacedDevice,
    body_v: float | None,
    bias: dict[str, Any],
    sweep: dict[str, Any] | None,
) -> PlanSource:
    (planned,) = (each for each in given.plan.devices if each.name == device.name)
    body = [_asked_or_only("body_voltage_v", body_v, given.plan.bias.body_voltage_v)]
    die = _die_of(device)
    narrowed = given.changed(
        {
            "devices": [planned.model_dump(exclude={"currents_a"})],
            "dies": {"grid": None, "positions": die and [die]},
            "temperatures_k": device.temperature_k,
            "bias": _NO_BIAS | bias | {"body_voltage_v": body},
            "sweep": sweep,
        }
    )
    check_instruments(narrowed.plan, narrowed.path)
    return narrowed
