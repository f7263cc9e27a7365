"""The dry run's time against the run's, on the simulator's clock."""

import pytest

import fetnoise
from fetnoise._bench._open import open_bench
from fetnoise._bench._plan_source import read_plan
from fetnoise.acquisition import plan_steps, take_step

BENCHES = {
    "larson": {},
    "digitiser": {"kind": "preamplifier", "load": None},
    "analyser": {"kind": "preamplifier", "load": None, "preamplifier": {"readout": "analyser"}},
}
BIASES = {
    "currents": {"drain_voltage_v": 2, "currents_a": [3e-7, 1e-6, 2e-6, 4e-6]},
    "gates": {"drain_voltage_v": 0.05, "currents_a": [], "gate_voltages_v": [0.9, 1.1, 1.3, 1.5]},
}


def run_seconds(path):
    plan, taken = read_plan(path).plan, []
    with open_bench(plan, path) as bench:
        for step in plan_steps(plan):
            began = bench.rig.bench.clock.now()
            take_step(bench.rig, step)
            taken.append(round(bench.rig.bench.clock.now() - began, 1))
    return taken


@pytest.mark.parametrize("bias", BIASES)
@pytest.mark.parametrize("bench", BENCHES)
def test_the_time_is_within_a_fifth(plan_file, bench, bias):
    sweep = {"stop_v": 2, "step_v": 0.02, "drain_voltage_v": BIASES[bias]["drain_voltage_v"]}
    path = plan_file(bench=BENCHES[bench], bias=BIASES[bias], sweep=sweep)
    expected, taken = fetnoise.dry_run(path), run_seconds(path)
    steps = [round(step["seconds"], 1) for step in expected.steps]
    assert abs(expected.seconds / sum(taken) - 1) < 0.2, f"expected {steps}, took {taken}"
