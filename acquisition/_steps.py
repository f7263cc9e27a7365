"""A plan as a list of steps, each of which ends in one entry of the journal."""

import json
import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fetnoise.data import Calibration, Device, GainTable, InputError, Measurement, Point, flag
from fetnoise.instruments import BenchError, TransientError
from ._benches._kinds import method_of
from ._measure._bias import UnreachableError
from ._measure._body import body_seconds
from ._measure._sweep import measure_sweeps, sweeps_seconds
from ._plan._labels import bias_label, device_label
from ._plan._places import PlacedDevice, placed_devices, stored_device
from ._plan._points import CurrentBias, GateBias, WantedBias, target_fields, wanted_biases
from ._plan._schema import CheckPlan, Plan
from ._rig._retry import TRIES, retried
from ._rig._rig import Rig

_log = logging.getLogger("fetnoise")


@dataclass(frozen=True)
class Step:
    label: str
    seconds: float
    measure: Callable[[Rig], Sequence[Measurement]]
    is_self_test: bool = False
    # What the step measures: a point has both, a device's sweeps only the first.
    device: PlacedDevice | None = None
    wanted: WantedBias | None = None


def take_step(rig: Rig, step: Step) -> Sequence[Measurement]:
    """After a passing fault the step starts again from safe outputs, a few times at most."""

    def recover(error: Exception) -> None:
        _log.warning("%r: %s. Trying again.", step.label, error)
        rig.make_safe()

    try:
        measured = retried(partial(step.measure, rig), recover=recover)
    except TransientError as error:
        raise BenchError(f"{step.label} failed {TRIES} times: {error}") from error
    rig.remember(measured)
    return measured


def plan_to_check(plan: Plan) -> Plan:
    return plan.model_copy(update={"devices": [], "check": plan.check or CheckPlan()})


def required_roles(plan: Plan, offered: Collection[str]) -> set[str]:
    for_sweeps = {"gate_smu", "drain_smu"} if plan.sweep and plan.devices else set()
    return method_of(plan).required_roles(plan, offered) | for_sweeps


def plan_steps(
    plan: Plan, gain: GainTable | None = None, stored: Sequence[Calibration] = ()
) -> list[Step]:
    method = method_of(plan)
    takes = method.durations(plan)
    if stored:
        steps = [Step("stored calibration", 0.0, partial(_reuse, stored=stored, gain=gain))]
    else:
        steps = [Step("gain and baselines", takes.calibration, partial(_calibrate, gain=gain))]
    if plan.check:
        ohms = method.check_ohm(plan)
        measure = partial(_measure_resistor, ohms=ohms)
        steps.append(
            Step(f"self-test with {ohms:g} ohm", takes.resistor, measure, is_self_test=True)
        )
    to_hold: dict[type, float] = {CurrentBias: takes.search, GateBias: takes.regulation}
    for row, device in enumerate(placed_devices(plan)):
        name = device_label(plan, device)
        label = f"{name}: {'sweep' if plan.sweep else 'start'}"
        sweeps = partial(_measure_device, device=device)
        steps.append(Step(label, sweeps_seconds(plan, device), sweeps, device=device))
        body_v = 0.0
        for wanted in wanted_biases(plan, device):
            seconds = takes.point + to_hold.get(type(wanted), 0.0)
            if wanted.body_v != body_v:
                body_v = wanted.body_v
                seconds += body_seconds(plan, body_v)
            point = partial(_measure_point, row=row, device=device, wanted=wanted)
            label = f"{name}: {bias_label(plan, wanted)}"
            steps.append(Step(label, seconds, point, device=device, wanted=wanted))
    return steps


def refuse_other_conditions(rig: Rig, calibrations: Sequence[Calibration], source: str) -> None:
    now = _conditions(rig)
    for calibration in calibrations:
        if difference := calibration.difference_from(now):
            raise InputError(
                f"{source} was calibrated with {difference}: set that back, or calibrate again"
            )


def _conditions(rig: Rig) -> str:
    # The load's thermal noise is most of the floor, so the temperature counts too.
    general = {"bench": rig.plan.bench.kind, "temperature": rig.plan.temperature_k}
    return json.dumps(general | method_of(rig.plan).conditions(rig))


def _calibrate(rig: Rig, gain: GainTable | None) -> list[Calibration]:
    made = method_of(rig.plan).calibrate(rig, gain)
    return [replace(each, conditions=_conditions(rig)) for each in made]


def _reuse(
    rig: Rig, stored: Sequence[Calibration], gain: GainTable | None
) -> Sequence[Calibration]:
    source = str(rig.plan.calibration.reuse)
    refuse_other_conditions(rig, stored, source)
    if gain and not all(each.gain and np.array_equal(each.gain.gain, gain.gain) for each in stored):
        raise InputError(f"{source} was calibrated with another gain than calibration.gain_file")
    if lacks := method_of(rig.plan).lacking(rig, stored):
        _log.warning(
            "%s lacks %s, which this plan may need. A point may be noisier for it, or have no "
            "range; drop calibration.reuse to calibrate again.",
            source,
            lacks,
        )
    return stored


def _measure_resistor(rig: Rig, ohms: float) -> list[Point]:
    began = rig.bench.clock.now()
    point = method_of(rig.plan).measure_resistor(rig, ohms)
    return [replace(point, elapsed_s=rig.bench.clock.now() - began)]


def _measure_device(rig: Rig, device: PlacedDevice) -> list[Device]:
    return [stored_device(rig.plan, device).with_sweeps(measure_sweeps(rig, device))]


def _measure_point(rig: Rig, row: int, device: PlacedDevice, wanted: WantedBias) -> list[Point]:
    method, began = method_of(rig.plan), rig.bench.clock.now()
    try:
        point = method.record(rig, method.hold(rig, device, wanted))
        # Without an output of its own, the body is tied to the source.
        point = replace(point, body_voltage_v=rig.body.volts if rig.bench.has("body") else 0.0)
    except UnreachableError as error:
        method.give_up(rig)
        missed = flag("bias_unreachable", *error.args)
        point = Point(body_voltage_v=device.sign * wanted.body_v + 0.0, flags=(missed,))
    return [
        replace(
            point,
            device=row,
            **target_fields(wanted, device.sign),
            temperature_k=device.temperature_k or rig.plan.temperature_k,
            elapsed_s=rig.bench.clock.now() - began,
        )
    ]
