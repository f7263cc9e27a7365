"""Larson's bench through the real drivers, with an emulated SR560 that is slow to recover."""

import tomllib

import numpy as np
import pytest
import tomli_w

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text
from fetnoise.acquisition import parse_plan, plan_steps
from fetnoise.instruments import WallClock


def short_plan():
    plan = tomllib.loads(plan_text([(16, 8)], "larson"))
    plan["limits"] |= {"ramp_v_per_s": 1e4, "ramp_step_v": 1.0}
    plan["bias"]["currents_a"] = [0.5e-6, 4e-6]
    plan["tone"]["cycles"] = 2000
    plan["spectrum"]["blocks"] = 200
    plan["calibration"] = {"times_longer": 2}
    del plan["devices"][1:]
    return tomli_w.dumps(plan)


@pytest.mark.parametrize("reset_helps", [True, False])
def test_a_campaign_gives_the_simulators_values(tmp_path, monkeypatch, reset_helps):
    path, out = tmp_path / "plan.toml", tmp_path / "out.h5"
    with emulated_bench(short_plan(), path, seed=0) as (text, wiring):
        path.write_text(text)
        wiring.simulator.amplifier.reset_helps = reset_helps
        clock = wiring.bench.clock
        monkeypatch.setattr(WallClock, "sleep", lambda _, seconds: clock.sleep(seconds))
        results = fetnoise.run(path, out)
    points, truth = results.points, true_values(out)
    assert len(points) == 2
    for name in ("white", "nf_v2um2", "transconductance_s"):
        assert np.all(abs(points[name] - truth[name]) < 3.5 * points[f"{name}_sigma"]), name
    assert np.all(points.white_sigma < 0.05 * points.white)
    assert results.to_json()["flags"] == []
    assert not any("clipped" in each or "unsettled" in each for each in map(str, points["flags"]))


def test_the_estimate_allows_for_the_sr560s_coupling():
    def seconds(text):
        return sum(step.seconds for step in plan_steps(parse_plan(text, "plan")))

    by_hand = tomllib.loads(short_plan())
    by_hand["bench"]["instruments"]["amplifier"] = {"driver": "manual_amplifier", "gain": 1000}
    for_each_point = (seconds(short_plan()) - seconds(tomli_w.dumps(by_hand))) / 2
    # 800 V at the output take this long to fall to between 10 mV and 1 mV.
    assert 5.3 * np.log(800 / 0.01) < for_each_point < 5.3 * np.log(800 / 0.001)
