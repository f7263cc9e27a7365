"""Drain current against gate voltage, from the source-measure units."""

import numpy as np

from fetnoise.data import Sweep, flag
from .._plan._hookup import device_hookup
from .._plan._schema import DevicePlan, Plan, SweepPlan
from .._plan._sweeps import SweepBias, wanted_sweeps
from .._rig._rig import Rig
from ._bias import UnreachableError
from ._body import body_seconds, move_body

_READING_S = 0.02


def measure_sweeps(rig: Rig, device: DevicePlan) -> list[Sweep]:
    """One for each drain and body voltage of the plan, or none if it has no [sweep]."""
    if not (sweep := rig.plan.sweep):
        return []
    return [measure_sweep(rig, sweep, device, at) for at in wanted_sweeps(rig.plan, device)]


def sweeps_seconds(plan: Plan, device: DevicePlan) -> float:
    if not (sweep := plan.sweep):
        return 0.0
    seconds = 0.0
    for at in wanted_sweeps(plan, device):
        there_and_back = 2 * (sweep.stop_v - sweep.start_v + at.drain_v)
        seconds += sweep.points * _READING_S + there_and_back / plan.limits.ramp_v_per_s
        seconds += body_seconds(plan, at.body_v)
    return seconds


def measure_sweep(
    rig: Rig, sweep: SweepPlan, device: DevicePlan, at: SweepBias | None = None
) -> Sweep:
    """Sweep up to the end, or to the current limit. Without `at` the body is at the source."""
    at = at or SweepBias(sweep.drain_voltage_v)
    gate_meter, drain_meter = rig.bench.gate_smu, rig.bench.drain_smu
    rig.connect(device_hookup("sweep", device))
    try:
        body_voltage = move_body(rig, device.sign, at.body_v)
    except UnreachableError:
        return Sweep(
            np.empty(0),
            np.empty(0),
            drain_voltage_v=device.sign * at.drain_v,
            body_voltage_v=device.sign * at.body_v,
            flags=(flag("body_conducts"),),
        )
    # A change of the source's range can glitch, and here the gate has no filter.
    if expect_span := getattr(gate_meter, "expect_span", None):
        expect_span(max(abs(sweep.start_v), abs(sweep.stop_v)))
    rig.gate_smu.move_to(device.sign * sweep.start_v)
    drain_voltage = rig.drain_smu.move_to(device.sign * at.drain_v)
    rows, flags = [], []
    for step in range(sweep.points):
        gate = rig.gate_smu.move_to(
            device.sign * min(sweep.start_v + step * sweep.step_v, sweep.stop_v)
        )
        reading = drain_meter.measure()
        if reading.in_compliance:
            flags.append(flag("compliance", f"it stopped at {gate:.3f} V, at limits.current_a"))
            break
        rows.append((gate, reading.amperes))
    if gate_meter.measure().in_compliance:
        flags.append(flag("gate_leaks"))
    if rig.body_in_compliance():
        flags.append(flag("body_conducts"))
    rig.power_down()
    voltages, currents = np.array(rows).reshape(-1, 2).T
    valid = np.isfinite(currents)
    if not valid.all():
        flags.append(flag("overflow", f"{np.sum(~valid)} of {len(valid)}"))
    return Sweep(
        voltages[valid],
        currents[valid],
        drain_voltage_v=drain_voltage,
        body_voltage_v=body_voltage,
        flags=tuple(flags),
    )
