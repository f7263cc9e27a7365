"""A run's steps, taken one at a time and in any order, with each outcome put in the store."""

import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fetnoise.acquisition import (
    PlacedDevice,
    Plan,
    Step,
    UnreachableError,
    method_of,
    plan_steps,
    refuse_other_conditions,
    retried,
    stored_device,
    take_step,
)
from fetnoise.data import Calibration, CheckResult, Device, Measurement, OperatingPoint, Point
from ..._single._fit import FittedSweep
from .._open import OpenBench
from .._plan_source import PlanSource, steps_of
from .._self_test import act_on, judge_self_test
from ._growing_store import GrowingStore
from ._measured import MeasuredPoint, fitted_point, fitted_sweep
from ._requests import for_any_bias

_log = logging.getLogger("fetnoise")


class Recorder:
    """A plan that is handed to a method has one device, and one sweep or one bias."""

    def __init__(self, bench: OpenBench, store: GrowingStore) -> None:
        self.is_calibrated = False
        self._bench, self._rig, self._store = bench, bench.rig, store
        self._stopping_rule = bench.rig.stopping_rule
        self._device_rows: dict[PlacedDevice, int] = {}
        # The rig knows only the newest calibrations, and these are their rows in the store.
        self._calibration_rows: list[int] = []

    def calibrate(self, given: PlanSource) -> CheckResult | None:
        calibrating, *others = steps_of(given.plan.model_copy(update={"devices": []}), given.path)
        self.is_calibrated, self._rig.calibrations, result = False, [], None
        made = self._take(for_any_bias(given.plan), calibrating)
        self._calibration_rows = [self._store.add(each) for each in made]
        self._store.write()
        for doubt in dict.fromkeys(flag for each in made for flag in each.flags):
            _log.warning("The calibration is flagged. %s", doubt)
        for self_test in others:
            measured = self._take(given.plan, self_test)
            self._keep(measured, None)
            act_on(self._rig, result := judge_self_test(self._rig, measured))
        self.is_calibrated = True
        return result

    def sweep(self, plan: Plan) -> FittedSweep:
        step = plan_steps(plan)[-1]
        (swept,) = self._take(plan, step)
        assert isinstance(swept, Device)
        row = self._row_of(plan, step)
        # Of two sweeps at one bias the first is used, and that should be the newer.
        device = swept.with_sweeps(swept.sweeps + self._store.devices[row].sweeps)
        self._store.replace_device(row, device)
        self._store.write()
        return fitted_sweep(device, row)

    def hold(self, plan: Plan) -> OperatingPoint:
        rig, method, step = self._rig, method_of(plan), plan_steps(plan)[-1]
        assert step.device
        assert step.wanted
        rig.plan, row = plan, self._device_rows.get(step.device)
        rig.remember(
            [stored_device(plan, step.device) if row is None else self._store.devices[row]]
        )
        try:
            holding = partial(method.hold, rig, step.device, step.wanted)
            bias = retried(holding, recover=lambda error: rig.make_safe())
        except UnreachableError:
            method.give_up(rig)
            raise
        for doubt in bias.flags:
            _log.warning("The bias is flagged. %s", doubt)
        return OperatingPoint(
            gate_voltage_v=bias.gate_v,
            drain_voltage_v=bias.drain_v,
            body_voltage_v=step.device.sign * step.wanted.body_v or 0.0,
            drain_current_a=bias.current_a,
            temperature_k=step.device.temperature_k or plan.temperature_k,
        )

    def record(self, plan: Plan) -> MeasuredPoint:
        rig, step = self._rig, plan_steps(plan)[-1]
        # Somebody may have turned a knob since the calibration.
        refuse_other_conditions(rig, rig.calibrations, "the bench")
        rig.stopping_rule = self._stopping_rule if plan.precision else None
        measured = self._take(plan, step)
        device = self._row_of(plan, step)
        row, point = self._keep(measured, device)
        calibration: Calibration | None = None
        if point.calibration is not None:
            calibration = self._store.calibrations[point.calibration]
        return fitted_point(row, point, self._store.devices[device], calibration)

    def _take(self, plan: Plan, step: Step) -> Sequence[Measurement]:
        self._rig.plan = plan
        measured = take_step(self._rig, step)
        self._store.describe(json.dumps(self._bench.describe()))
        return measured

    def _keep(self, measured: Sequence[Measurement], device: int | None) -> tuple[int, Point]:
        (point,) = measured
        assert isinstance(point, Point)
        used = None if point.calibration is None else self._calibration_rows[point.calibration]
        point = replace(point, device=device, calibration=used)
        row = self._store.add(point)
        self._store.write()
        return row, point

    def _row_of(self, plan: Plan, step: Step) -> int:
        assert step.device
        if step.device not in self._device_rows:
            self._device_rows[step.device] = self._store.add(stored_device(plan, step.device))
        return self._device_rows[step.device]
