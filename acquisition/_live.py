"""Getting a bench ready to be watched, without a calibration."""

from dataclasses import replace

from fetnoise.data import InputError, flag
from fetnoise.instruments import Hookup
from ._benches._kinds import method_of
from ._envelope import refuse_beyond_limits
from ._measure._bias import UnreachableError
from ._measure._short import Watch
from ._plan._hookup import device_hookup
from ._plan._places import placed_devices
from ._plan._points import CurrentBias, DirectBias, GateBias, WantedBias, wanted_biases
from ._plan._schema import DevicePlan, Plan
from ._rig._rig import Rig
from ._steps import Step


def plan_to_watch(plan: Plan, source: str, name: str | None, current: float | None) -> Plan:
    """The plan with one device at one bias, or with none, checked against its limits."""
    named = [each for each in plan.devices if name in (None, each.name)]
    if not named:
        if name is None and current is None:
            return plan
        known = ", ".join(repr(each.name) for each in plan.devices)
        remedy = f"choose from {known}" if known else "add one under [[devices]]"
        raise InputError(f"{source} has no device {repr(name) if name else 'to bias'}: {remedy}")
    narrowed = _narrowed(plan, named[0], _bias_to_watch(plan, named[0], current, source))
    refuse_beyond_limits(narrowed, source)
    # A run passes over such a point and goes on; here there is nothing to go on to.
    try:
        method_of(plan).require_reach(plan, wanted_biases(narrowed, narrowed.devices[0])[0])
    except UnreachableError as error:
        raise InputError(f"{source}: {error}") from None
    return narrowed


def _bias_to_watch(
    plan: Plan, device: DevicePlan, current: float | None, source: str
) -> WantedBias:
    if current:
        drain, body = plan.bias.drain_voltage_v[0], plan.bias.body_voltage_v[0]
        return CurrentBias(current_a=current, drain_v=drain, body_v=body)
    if not (biases := wanted_biases(plan, device)):
        raise InputError(f"{source} gives {device.name!r} no bias: name one with --current")
    return biases[0]


def _narrowed(plan: Plan, device: DevicePlan, wanted: WantedBias) -> Plan:
    bias: dict[str, object] = {
        "body_voltage_v": [wanted.body_v],
        "gate_voltages_v": [wanted.gate_v] if isinstance(wanted, GateBias) else [],
        "voltages": plan.bias.voltages[:1] if isinstance(wanted, DirectBias) else [],
    }
    if not isinstance(wanted, DirectBias):
        bias["drain_voltage_v"] = [wanted.drain_v]
    currents = [wanted.current_a] if isinstance(wanted, CurrentBias) else []
    return plan.model_copy(
        update={
            "devices": [device.model_copy(update={"currents_a": currents})],
            "bias": plan.bias.model_copy(update=bias),
            "sweep": None,
        }
    )


def floor_step(plan: Plan) -> Step:
    return Step("the floor", 0.0, method_of(plan).quick_floors)


def connect_input(rig: Rig) -> None:
    """The plan's device, on its first die and at its first temperature, or else nothing."""
    devices = placed_devices(rig.plan)
    hookup = device_hookup("noise", devices[0]) if devices else Hookup("open")
    method_of(rig.plan).connect(rig, hookup)


def start_watch(rig: Rig) -> Watch:
    """Bias what `connect_input` connected, as a run would."""
    method, device = method_of(rig.plan), next(iter(placed_devices(rig.plan)), None)
    bias = method.hold(rig, device, wanted_biases(rig.plan, device)[0]) if device else None
    watch = method.watch(rig, bias)
    of_floor = (flag("floor_clipped"),) if watch.floor and watch.floor.flags else ()
    return replace(watch, flags=watch.flags + of_floor + (bias.flags if bias else ()))
