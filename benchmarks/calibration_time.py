"""The calibration's time on the preamplifier's bench, and the error bars that it leads to.

python benchmarks/calibration_time.py [--seeds N] [--release PYTHON] [--plan NAME]

PYTHON is an interpreter that has another release of fetnoise, which then runs the same plans.
Times are on the simulator's clock.
"""

import argparse
import json
import subprocess
import sys
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from fetnoise import acquisition
from fetnoise.data import Array, Calibration, Device, Point, Settings
from fetnoise.extraction import analyse_device, analyse_points
from fetnoise.instruments import Bench, PreamplifierRange
from fetnoise.sim_backend import Simulator, SimulatorOptions

# The drain voltage and the currents. The first plan has those of the release's template.
PLANS = {
    "default": (5.0, [0.125e-6, 0.25e-6, 0.5e-6, 1e-6, 2e-6, 4e-6]),
    "50mV": (0.05, [0.5e-6, 1e-6, 2e-6, 5e-6, 10e-6]),
}
PLAN = """
format = 1
temperature_k = 300
limits = {{ gate_v = 5, drain_v = 10, current_a = 0.01 }}
bias = {{ drain_voltage_v = {}, currents_a = {} }}
devices = [{{ name = "n", polarity = "n", width_um = 16, length_um = 4 }}]
bench = {{ kind = "preamplifier", instruments.simulated.driver = "simulator" }}
"""
# The tables have different rows, so the gains are compared at these frequencies.
FREQUENCIES = np.geomspace(2.0, 5e4, 30)
QUANTITIES = ("gain", "nf_v2um2", "white")


def true_gain(chosen: PreamplifierRange) -> Array:
    """The simulated preamplifier's two poles, and its fourth-order filter against aliases."""
    true = SimulatorOptions().preamplifier
    s = 1j * FREQUENCIES / (chosen.bandwidth_hz * (1 + true.bandwidth_error))
    loss = abs((1 + s) * (1 + s / 8)) * np.hypot(1, (FREQUENCIES / 120e3) ** 4)
    return np.asarray((1 + true.gain_error) / chosen.amperes_per_volt / loss)


def measure(name: str, seed: int) -> dict[str, Any]:
    """The seconds, the floors' errors, and pairs of a relative error and its error bar."""
    plan = acquisition.parse_plan(PLAN.format(*PLANS[name]), name)
    simulator = Simulator(SimulatorOptions(front_end="preamplifier", seed=seed))
    rig = getattr(acquisition, "rig_for", acquisition.Rig)(plan, Bench(**simulator.roles()))
    first, *rest = acquisition.plan_steps(plan)
    made: list[Any] = list(acquisition.take_step(rig, first))
    rig.calibrations = list(made)
    found: dict[str, Any] = {"seconds": [rig.bench.clock.now()], "floor": []}
    found |= {quantity: [] for quantity in QUANTITIES}
    made += [each for step in rest for each in acquisition.take_step(rig, step)]
    points = dict(enumerate(each for each in made if isinstance(each, Point)))
    (device,) = (each for each in made if isinstance(each, Device))
    calibrations: dict[int | None, Calibration | None] = {None: None}
    calibrations |= enumerate(rig.calibrations)
    devices = {0: (device, analyse_device(device, Settings()))}
    fits, _ = analyse_points(points, devices, calibrations, plan.temperature_k, Settings())
    model = simulator.transistor(acquisition.device_hookup("noise", plan.devices[0]))
    for point, fit in zip(points.values(), fits, strict=True):
        if not (point.spectrum and point.drain_current_a and point.drain_voltage_v):
            continue
        truth = model.truth(point.drain_current_a, point.drain_voltage_v)
        for quantity in QUANTITIES[1:]:
            if estimate := getattr(fit, quantity):
                true = getattr(truth, quantity)
                found[quantity].append((estimate.value / true - 1, estimate.sigma / true))
        floor: Any = rig.calibrations[point.calibration or 0].floor
        found["floor"].append(np.median(floor.averages) ** -0.5)
    ranges = {each.amperes_per_volt: each for each in rig.bench.preamplifier.ranges()}
    for calibration in rig.calibrations:
        table: Any = calibration.gain
        true = true_gain(ranges[calibration.amperes_per_volt or 0.0])
        gain = interpolated(table.frequency, table.gain)
        sigma = np.interp(FREQUENCIES, table.frequency, table.relative_sigma)
        found["gain"] += zip(gain / true - 1, sigma, strict=True)
    return found


def interpolated(frequency: Array, gain: Array) -> Array:
    """As extraction reads a table."""
    return np.exp(PchipInterpolator(np.log(frequency), np.log(gain))(np.log(FREQUENCIES)))


def row(label: str, runs: list[dict[str, Any]]) -> str:
    pooled = {key: np.array([each for run in runs for each in run[key]]) for key in runs[0]}
    cells = [label, f"{pooled['seconds'].mean():.0f}", f"{100 * np.median(pooled['floor']):.2f}"]
    for quantity in QUANTITIES:
        error, sigma = pooled[quantity].T
        covered = np.sum(abs(error) < 1.96 * sigma)
        cells.append(f"{100 * np.median(sigma):.3g} ({covered} of {len(error)})")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--release", metavar="PYTHON")
    parser.add_argument("--plan", choices=PLANS)
    parser.add_argument("--json", action="store_true", help="print one plan's raw figures")
    given = parser.parse_args()
    if given.json:
        print(json.dumps([measure(given.plan, seed) for seed in range(given.seeds)]))
        return
    print("| Plan | Seconds | Floor, % | Gain, % | Nf, % | White, % |\n|---|---|---|---|---|---|")
    for name in [given.plan] if given.plan else PLANS:
        for label, python in (("release", given.release), ("now", sys.executable)):
            if python:
                command = [python, __file__, "--json", f"--plan={name}", f"--seeds={given.seeds}"]
                runs = json.loads(subprocess.check_output(command))
                print(row(f"{name}, {label}", runs), flush=True)


if __name__ == "__main__":
    main()
