"""Gate steps at V_DS = 50 mV through the real drivers, on a board with crosstalk."""

import tomllib

import numpy as np
import pytest
import tomli_w

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text
from fetnoise.instruments import WallClock

GATES = (0.9, 1.1, 1.4)


def gate_steps():
    plan = tomllib.loads(plan_text([(4, 2)], "preamplifier"))
    bench = plan["bench"]
    bench["preamplifier"] = {"drain_filter_ohm": 10.0}
    bench["instruments"]["preamplifier"]["sensitivities_a_per_v"] = [1e-6, 1e-5]
    plan["limits"] |= {"ramp_v_per_s": 1e4, "ramp_step_v": 1.0}
    plan["sweep"] |= {"drain_voltage_v": 0.05, "step_v": 0.05}
    plan["bias"] = {"voltages": [{"gate_v": volts, "load_v": 0.05} for volts in GATES]}
    plan["spectrum"] |= {"rate_hz": 1e5, "blocks": 200}
    plan["calibration"] = {"times_longer": 2}
    del plan["devices"][1:], plan["check"]
    return tomli_w.dumps(plan)


@pytest.mark.parametrize("crosstalk", [None, 0.01])
def test_gate_steps_give_the_simulators_values(tmp_path, monkeypatch, crosstalk):
    path, out = tmp_path / "plan.toml", tmp_path / "out.h5"
    with emulated_bench(gate_steps(), path, seed=0) as (text, wiring):
        if crosstalk is not None:
            wiring.crosstalk = crosstalk
        path.write_text(text)
        monkeypatch.setattr(WallClock, "sleep", lambda _, time_s: wiring.bench.clock.sleep(time_s))
        points = fetnoise.run(path, out).points
    truth = true_values(out)
    assert len(points) == len(GATES)
    for name in ("white", "nf_v2um2", "transconductance_s"):
        assert np.all(abs(points[name] - truth[name]) < 3.5 * points[f"{name}_sigma"]), name
    assert np.all(points.nf_v2um2_sigma < 0.1 * truth.nf_v2um2)
