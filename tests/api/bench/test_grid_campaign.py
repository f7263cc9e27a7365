"""Two temperatures and two body voltages through the real drivers, killed and resumed."""

import subprocess
import sys
import tomllib
from subprocess import PIPE

import pytest
import tomli_w
from compare import approx

import fetnoise
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text
from fetnoise.data import Journal, Store
from fetnoise.instruments import WallClock
from fetnoise.sim_backend import Transistor

# The process ends between two points, with the outputs live and nothing tidied.
KILLED_RUN = """
import os, sys, fetnoise
from fetnoise.instruments import WallClock
WallClock.sleep = lambda clock, seconds: input(f"{seconds}\\n")
def progress(done, total, label):
    if label.endswith("at 350 K: gate 2 V, body -1 V"):
        os._exit(9)
fetnoise.run(*sys.argv[1:], progress=progress)
"""


def grid_plan():
    plan = tomllib.loads(plan_text([(1, 2)], "analyser"))
    del plan["devices"][1:], plan["check"]
    plan["temperatures_k"] = [250, 350]
    plan["bias"] = {"gate_voltages_v": [2, 3], "drain_voltage_v": 0.05, "body_voltage_v": [0, -1]}
    plan["sweep"] = {"step_v": 0.05}
    plan["limits"] |= {"gate_v": 5, "body_v": 1, "ramp_v_per_s": 1e4, "ramp_step_v": 1}
    plan["bench"]["instruments"]["body"] = {
        "driver": "keithley2450",
        "address": "unused",
        "roles": ["body"],
    }
    plan["spectrum"]["blocks"] = 16
    plan["calibration"] = {"times_longer": 2}
    return tomli_w.dumps(plan)


def run_until_killed(plan, out, clock):
    """The other process prints each wait, which then passes on the emulated bench's clock."""
    command = [sys.executable, "-c", KILLED_RUN, plan, out]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True) as process:
        for seconds in process.stdout:
            clock.sleep(float(seconds))
            print(file=process.stdin, flush=True)
    return process.returncode


def asked_for(path):
    with Store(path) as store:
        return [
            (p.device, p.temperature_k, p.target_body_voltage_v, p.target_gate_voltage_v)
            for p in store.points()
        ]


@pytest.fixture(scope="module")
def campaigns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    plan, broken = folder / "plan.toml", folder / "broken.h5"
    with (
        emulated_bench(grid_plan(), plan, seed=0) as (text, wiring),
        pytest.MonkeyPatch.context() as patch,
    ):
        plan.write_text(text, encoding="utf-8")
        patch.setattr(WallClock, "sleep", lambda _, seconds: wiring.bench.clock.sleep(seconds))
        whole = fetnoise.run(plan, folder / "whole.h5")
        assert run_until_killed(plan, broken, wiring.bench.clock) == 9
        assert Journal(broken).finished() == 10
        assert sum(bool(terminal.history[-1]) for terminal in wiring.terminals) == 3
        resumed = fetnoise.run(plan, broken, resume=True)
        assert not any(terminal.history[-1] for terminal in wiring.terminals)
    return whole, resumed


def test_the_resumed_campaign_has_the_points_of_an_unbroken_one(campaigns):
    whole, resumed = campaigns
    assert asked_for(resumed.store) == asked_for(whole.store)
    assert len(set(asked_for(whole.store))) == 8
    assert list(resumed.points.drain_current_a) == approx(
        list(whole.points.drain_current_a), rel=0.04
    )


def test_each_point_is_the_transistors_at_its_own_temperature_and_body_voltage(campaigns):
    points = campaigns[1].points
    assert list(points.body_voltage_v.round(2)) == [0, 0, -1, -1] * 2
    for point in points.itertuples():
        voltages = point.gate_voltage_v, point.drain_voltage_v, point.body_voltage_v
        device = Transistor("n", 1, 2, point.temperature_k)
        assert point.drain_voltage_v == approx(0.05, rel=0.02)
        assert point.drain_current_a == approx(float(device.drain_current(*voltages)), rel=0.01)
        true = device.truth_at_gate(*voltages).nf_v2um2
        assert abs(point.nf_v2um2 - true) < 3.5 * point.nf_v2um2_sigma < true / 2


def test_extraction_keeps_the_conditions_apart(campaigns):
    pooled = campaigns[1].conditions
    conditions = zip(pooled.temperature_k, pooled.noise_body_voltage_v, strict=True)
    assert sorted(conditions) == [(250, -1), (250, 0), (350, -1), (350, 0)]
    assert pooled.nf_v2um2.notna().all()
    assert list(campaigns[1].points.sweep_number) == [0, 0, 1, 1] * 2
