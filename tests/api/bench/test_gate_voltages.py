"""Fifteen gate voltages at V_DS = 50 mV, through the real drivers and the 10 kΩ filters."""

import tomllib

import numpy as np
import tomli_w
from compare import approx

import fetnoise
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text
from fetnoise.instruments import WallClock
from fetnoise.sim_backend import Transistor

GATES = np.linspace(0.75, 1.8, 15).round(3).tolist()


def test_gate_voltages_give_the_simulators_trap_density(tmp_path, monkeypatch):
    plan = tomllib.loads(plan_text([(4, 1)], "preamplifier"))
    plan["bench"]["instruments"]["preamplifier"]["sensitivities_a_per_v"] = [1e-6, 1e-5]
    plan["limits"] |= {"gate_v": 2.1, "ramp_v_per_s": 1e4, "ramp_step_v": 1.0}
    plan["sweep"] = {"stop_v": 2.0, "step_v": 0.025}
    plan["bias"] = {"gate_voltages_v": GATES, "drain_voltage_v": 0.05}
    plan["spectrum"] |= {"rate_hz": 1e5, "blocks": 100}
    plan["calibration"] = {"times_longer": 2}
    plan["devices"] = [plan["devices"][0] | {"oxide_thickness_nm": 20}]
    del plan["check"]
    path = tmp_path / "plan.toml"
    with emulated_bench(tomli_w.dumps(plan), path, seed=0) as (text, wiring):
        path.write_text(text)
        monkeypatch.setattr(WallClock, "sleep", lambda _, time_s: wiring.bench.clock.sleep(time_s))
        results = fetnoise.run(path, tmp_path / "out.h5")
    true = Transistor("n", 4, 1).truth_at_gate(1.0, 0.05).trap_density_per_ev_cm3
    assert list(results.points.drain_voltage_v) == approx([0.05] * len(GATES), rel=0.02)
    assert results.points.nf_v2um2.notna().all()
    assert list(results.trends.trap_density_per_ev_cm3) == approx([true], rel=0.1)
