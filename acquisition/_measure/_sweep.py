"""Drain current against gate voltage, from the source-measure units."""

import numpy as np

from fetnoise.data import Sweep
from .._plan._schema import DevicePlan, SweepPlan
from .._rig._rig import Rig, device_hookup


def measure_sweep(rig: Rig, sweep: SweepPlan, device: DevicePlan) -> Sweep:
    """Sweep up to the end, or to the current limit."""
    gate_meter, drain_meter = rig.bench.gate_smu, rig.bench.drain_smu
    rig.connect(device_hookup("sweep", device))
    rig.gate_smu.move_to(device.sign * sweep.start_v)
    drain_voltage = rig.drain_smu.move_to(device.sign * sweep.drain_voltage_v)
    rows, flags = [], []
    for step in range(sweep.points):
        gate = rig.gate_smu.move_to(
            device.sign * min(sweep.start_v + step * sweep.step_v, sweep.stop_v)
        )
        reading = drain_meter.measure()
        if reading.in_compliance:
            flags.append(f"compliance: the sweep stopped at {gate:.3f} V, at limits.current_a")
            break
        rows.append((gate, reading.amperes))
    if gate_meter.measure().in_compliance:
        flags.append("gate_leaks: the gate drew its compliance current; the oxide may have failed")
    rig.power_down()
    voltages, currents = np.array(rows).reshape(-1, 2).T
    valid = np.isfinite(currents)
    if not valid.all():
        flags.append(f"overflow: {np.sum(~valid)} readings overflowed and were dropped")
    return Sweep(
        voltages[valid], currents[valid], drain_voltage_v=drain_voltage, flags=tuple(flags)
    )
