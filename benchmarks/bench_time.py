"""A point's time on the preamplifier's bench, and its error bars, beside another release's.

python benchmarks/bench_time.py [--release PYTHON] [--seeds N]

PYTHON is the interpreter of an environment that holds the other release. Times are those of the
simulator's clock, so they do not depend on the computer.
"""

import argparse
import json
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import tomli_w

import fetnoise
from fetnoise.acquisition import _steps
from fetnoise.sim_backend import Transistor

Table = dict[str, Any]

SIZE = {"width_um": 32, "length_um": 4}
# Noisy enough for most points to resolve Nf in a short record.
PROCESS = {"nf_v2um2": 2e-9}
CURRENTS = [1e-7, 3e-7, 1e-6, 2e-6, 3e-6, 1e-5, 3e-5]
LINEAR = {"drain_voltage_v": 0.05}
GATES = {"gate_voltages_v": np.linspace(0.7, 2.8, 15).round(2).tolist()} | LINEAR
PLANS: dict[str, Table] = {
    "currents at 5 V, with a sweep": {"bias": {"currents_a": CURRENTS}, "sweep": {}},
    "currents at 5 V": {"bias": {"currents_a": CURRENTS}},
    "currents at 50 mV, with a sweep": {"bias": {"currents_a": CURRENTS} | LINEAR, "sweep": LINEAR},
    "currents at 50 mV": {"bias": {"currents_a": CURRENTS} | LINEAR},
    "gate voltages at 50 mV, with a sweep": {"bias": GATES, "sweep": LINEAR},
}
COMMON = {
    "format": 1,
    "temperature_k": 300,
    "limits": {"gate_v": 5, "drain_v": 6, "current_a": 1e-3},
    "spectrum": {"blocks": 100},
    "calibration": {"times_longer": 2},
    "devices": [{"name": "n1", "polarity": "n", "oxide_thickness_nm": 20} | SIZE],
}


def measure(changes: Table, seed: int, folder: Path) -> list[list[float]]:
    """For each point: the seconds outside its record, then g_m's and Nf's error bar and pull."""
    simulator = {"driver": "simulator", "seed": seed, "n": PROCESS}
    bench = {"kind": "preamplifier", "instruments": {"simulated": simulator}}
    (folder / "plan.toml").write_text(tomli_w.dumps(COMMON | changes | {"bench": bench}))
    device, rows = Transistor("n", *SIZE.values(), **PROCESS), []
    measure_point, timed = _steps._measure_point, []

    # The release stores no elapsed time, so the step itself is timed.
    def timing(rig: Any, **arguments: Any) -> Any:
        began = rig.bench.clock.now()
        (point,) = measure_point(rig, **arguments)
        timed.append((point, rig.bench.clock.now() - began))
        return [point]

    with patch.object(_steps, "_measure_point", timing):
        results = fetnoise.run(folder / "plan.toml", folder / "run.h5").points
    for (point, seconds), (_, result) in zip(timed, results.iterrows(), strict=True):
        if not point.spectrum:
            continue
        truth = device.truth_at_gate(point.gate_voltage_v, point.drain_voltage_v)
        rows.append([seconds - point.sampling_time_s])
        for name in ("transconductance_s", "nf_v2um2"):
            true, sigma = getattr(truth, name), result[f"{name}_sigma"]
            rows[-1] += [sigma / true, (result[name] - true) / sigma]
    return rows


def over_seeds(name: str, seeds: int) -> list[list[float]]:
    rows = []
    for seed in range(seeds):
        with TemporaryDirectory() as folder:
            rows += measure(PLANS[name], seed, Path(folder))
    return rows


def table_row(name: str, label: str, python: str, seeds: int) -> str:
    command = [python, __file__, "--only", name, "--seeds", str(seeds)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, *columns = np.transpose(json.loads(done.stdout))
    cells = [name, label, str(len(seconds)), f"{np.median(seconds):.1f}"]
    for bars, pulls in (columns[:2], columns[2:]):
        covered = f"{np.sum(abs(pulls) <= 1.96)} of {np.isfinite(pulls).sum()}"
        cells += [f"{100 * np.nanmedian(bars):.2f}", covered]
    return f"| {' | '.join(cells)} |"


def trap_density_through_drivers(seed: int, folder: Path) -> tuple[float, float]:
    """Over the simulator's, with its error, from the template's instruments and filters."""
    # The other release runs this file too, and its private names may differ.
    from fetnoise._bench._emulate import emulated_bench
    from fetnoise._bench._template import plan_text
    from fetnoise.instruments import WallClock

    plan = tomllib.loads(plan_text([(4, 1)], "preamplifier"))
    plan["bench"]["instruments"]["preamplifier"]["sensitivities_a_per_v"] = [1e-6, 1e-5]
    plan |= {key: COMMON[key] for key in ("calibration", "limits")}
    plan |= {"bias": GATES, "sweep": {"stop_v": 3.0, "step_v": 0.025}}
    plan["spectrum"] |= {"rate_hz": 1e5, "blocks": 100}
    plan["devices"] = [plan["devices"][0] | {"oxide_thickness_nm": 20}]
    del plan["check"]
    path, text = folder / "plan.toml", tomli_w.dumps(plan)
    with emulated_bench(text, path, seed=seed) as (text, wiring):
        path.write_text(text)
        with patch.object(WallClock, "sleep", lambda _, time_s: wiring.bench.clock.sleep(time_s)):
            (trend,) = fetnoise.run(path, folder / "run.h5").trends.itertuples()
    true = Transistor("n", 4, 1).truth_at_gate(1.0, 0.05).trap_density_per_ev_cm3
    return trend.trap_density_per_ev_cm3 / true, trend.trap_density_per_ev_cm3_sigma / true


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", metavar="PYTHON")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--only", choices=PLANS, help="print this plan's points as JSON")
    options = parser.parse_args()
    if options.only:
        print(json.dumps(over_seeds(options.only, options.seeds)))
        return
    print(
        "| Plan | Version | Points | Outside, s | g_m's bar, % | Covered | Nf's bar, % | Covered |"
    )
    print("|---" * 8 + "|")
    for name, changes in PLANS.items():
        if options.release and "currents_a" in changes["bias"]:
            print(table_row(name, "release", options.release, options.seeds), flush=True)
        print(table_row(name, "this", sys.executable, options.seeds), flush=True)
    with TemporaryDirectory() as folder:
        ratio, sigma = trap_density_through_drivers(0, Path(folder))
    print(f"Trap density through the drivers: {ratio:.3f} ± {sigma:.3f} of the simulator's.")


if __name__ == "__main__":
    main()
