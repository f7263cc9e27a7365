"""Gate steps at V_DS = 50 mV with an analyser as the readout: values, ranges and time."""

import tomllib

import h5py
import numpy as np
import pytest
import tomli_w
from compare import approx

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text
from fetnoise.acquisition import parse_plan, plan_steps, rig_for, take_step
from fetnoise.instruments import Bench, WallClock
from fetnoise.sim_backend import Simulator, SimulatorOptions

STEPS = [{"gate_v": volts, "load_v": 0.05} for volts in (0.8, 1.1, 1.7)]


def through_drivers(tmp_path, monkeypatch, steps, seed=0, **analyser):
    plan, path = tomllib.loads(plan_text([(10, 2)], "analyser")), tmp_path / "plan.toml"
    plan["bench"]["preamplifier"]["drain_filter_ohm"] = 100
    plan["bench"]["instruments"]["analyser"] |= analyser
    plan["limits"] |= {"ramp_v_per_s": 1e4, "current_a": 1e-3}
    plan |= {"bias": {"voltages": steps}, "calibration": {"times_longer": 2}}
    plan |= {"spectrum": {"blocks": 1000}, "devices": plan["devices"][:1]}
    del plan["sweep"]
    with emulated_bench(tomli_w.dumps(plan), path, seed) as (text, wiring):
        path.write_text(text, encoding="utf-8")
        monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
        began = wiring.bench.clock.now()
        results = fetnoise.run(path, tmp_path / "out.h5")
        took = wiring.bench.clock.now() - began
    return results, fetnoise.dry_run(path).seconds / took


def test_gate_steps_through_the_sr785_give_the_simulators_values(tmp_path, monkeypatch):
    results, time_ratio = through_drivers(tmp_path, monkeypatch, STEPS)
    points, truth = results.points, true_values(tmp_path / "out.h5")
    assert len(points) == len(STEPS)
    for name in ("white", "nf_v2um2", "transconductance_s"):
        assert np.all(abs(points[name] - truth[name]) < 3.5 * points[f"{name}_sigma"]), name
    assert np.all(points.nf_v2um2_sigma < 0.1 * points.nf_v2um2)
    assert not points["flags"].str.contains("baseline_range").any()
    assert time_ratio == approx(1, rel=0.2)


def test_a_baseline_from_a_much_finer_range_is_flagged(tmp_path, monkeypatch):
    results, _ = through_drivers(tmp_path, monkeypatch, STEPS[:1], coupling="dc")
    assert "baseline_range" in results.points["flags"][0]
    with h5py.File(tmp_path / "out.h5") as store:
        floor = store["calibrations/floor/full_scale_v"][0]
        point = store["points/spectrum/full_scale_v"][-1]
    # With DC coupling, 0.6 uA at 1 uA/V needs the range of -2 dBV.
    assert (floor, point) == approx((10 ** (-50 / 20), 10 ** (-2 / 20)))


@pytest.mark.parametrize("blocks", [100, 2000])
@pytest.mark.parametrize(
    "bias",
    [
        {"currents_a": [1e-6]},
        {"currents_a": [5e-7, 2e-6, 1e-5, 3e-5]},
        {"currents_a": None, "voltages": STEPS},
    ],
)
def test_the_expected_time_is_within_a_fifth(plan_text, bias, blocks):
    wiring = {"drain_filter_ohm": 100.0 if "voltages" in bias else 1e4}
    bench = {"kind": "preamplifier", "preamplifier": {"readout": "analyser", **wiring}}
    plan = parse_plan(plan_text(bench=bench, bias=bias, spectrum={"blocks": blocks}), "plan")
    simulator = Simulator(SimulatorOptions(front_end="preamplifier", **wiring))
    rig, steps = rig_for(plan, Bench(**simulator.roles())), plan_steps(plan)
    for step in steps:
        take_step(rig, step)
    assert sum(step.seconds for step in steps) == approx(rig.bench.clock.now(), rel=0.2)
