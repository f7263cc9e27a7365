"""Drain current against gate voltage, from the source-measure units."""

import numpy as np

from fetnoise.data import Sweep, flag
from .._plan._hookup import device_hookup
from .._plan._schema import DevicePlan, SweepPlan
from .._rig._rig import Rig


def measure_sweep(rig: Rig, sweep: SweepPlan, device: DevicePlan) -> Sweep:
    """Sweep up to the end, or to the current limit."""
    gate_meter, drain_meter = rig.bench.gate_smu, rig.bench.drain_smu
    rig.connect(device_hookup("sweep", device))
    # A change of the source's range can glitch, and here the gate has no filter.
    if expect_span := getattr(gate_meter, "expect_span", None):
        expect_span(max(abs(sweep.start_v), abs(sweep.stop_v)))
    rig.gate_smu.move_to(device.sign * sweep.start_v)
    drain_voltage = rig.drain_smu.move_to(device.sign * sweep.drain_voltage_v)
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
    rig.power_down()
    voltages, currents = np.array(rows).reshape(-1, 2).T
    valid = np.isfinite(currents)
    if not valid.all():
        flags.append(flag("overflow", f"{np.sum(~valid)} of {len(valid)}"))
    return Sweep(
        voltages[valid],
        currents[valid],
        drain_voltage_v=drain_voltage,
        body_voltage_v=0.0,
        flags=tuple(flags),
    )
