"""Whole runs through the real drivers, against emulators on loopback."""

import random
import signal
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w
from compare import approx

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._open import check_instruments
from fetnoise._bench._template import plan_text
from fetnoise.acquisition import parse_plan
from fetnoise.data import Journal
from fetnoise.instruments import WallClock

BENCHES = ["larson", "preamplifier", "analyser"]
RAMP_STEP_V = 1.0


def short_plan(bench, tiny):
    plan = tomllib.loads(plan_text([(16, 8)], bench))
    plan["bench"]["filter_time_s"] = 0
    plan["limits"] |= {"ramp_v_per_s": 1e4, "ramp_step_v": RAMP_STEP_V}
    plan["bias"]["currents_a"] = [2e-6] if tiny else [0.5e-6, 4e-6]
    if bench == "larson":
        plan["tone"]["cycles"] = 200 if tiny else 2000
    plan["spectrum"]["blocks"] = 8 if tiny else 200
    plan["calibration"] = {"times_longer": 2}
    if bench == "preamplifier" and not tiny:
        # With filters, a 2400's range clamp would keep the bias out of reach.
        plan["bench"]["filter_time_s"] = 0.05
        # Behind a DAQ the floor is high: currents that the offset cancels, and longer records.
        plan["bias"]["currents_a"] = [2e-6, 5e-6]
        plan["spectrum"]["blocks"] = 2000
        plan["bench"]["instruments"]["preamplifier"]["sensitivities_a_per_v"] = [1e-6, 1e-5]
        del plan["devices"][1:]
    if tiny:
        if bench != "larson":
            plan["bench"]["instruments"]["preamplifier"]["sensitivities_a_per_v"] = [1e-6]
        plan["sweep"]["step_v"] = 0.5
        plan["bias"]["tolerance"] = 0.1
        del plan["devices"][1:]
    return plan


@pytest.fixture
def emulated(tmp_path, monkeypatch):
    with ExitStack() as stack:

        def start(bench, tiny=False, change=lambda plan: None):
            plan, path = short_plan(bench, tiny), tmp_path / "plan.toml"
            change(plan)
            text, wiring = stack.enter_context(emulated_bench(tomli_w.dumps(plan), path, seed=0))
            path.write_text(text)
            # Waiting advances the emulated bench's clock instead of ours.
            monkeypatch.setattr(
                WallClock, "sleep", lambda _, seconds: wiring.bench.clock.sleep(seconds)
            )
            return SimpleNamespace(plan=path, out=tmp_path / "out.h5", wiring=wiring)

        yield start


def shorten_time_outs(path, seconds):
    plan = tomllib.loads(path.read_text())
    for name, entry in check_instruments(parse_plan(path.read_text(), "plan"), path).items():
        if hasattr(entry.options, "timeout_s"):
            plan["bench"]["instruments"][name]["timeout_s"] = seconds
    path.write_text(tomli_w.dumps(plan))


def assert_safe(wiring):
    assert wiring.terminals
    for terminal in wiring.terminals:
        assert terminal.history[-1] == 0
        assert abs(np.diff(terminal.history)).max(initial=0) <= RAMP_STEP_V + 0.01
        assert max(map(abs, terminal.history)) <= 10


@pytest.mark.parametrize("bench", BENCHES)
def test_a_short_campaign_gives_the_simulators_values(emulated, bench):
    setup = emulated(bench)
    results = fetnoise.run(setup.plan, setup.out)
    points, truth = results.points, true_values(setup.out)
    assert len(points) == 2 * len(results.devices)
    for name in ("white", "nf_v2um2", "transconductance_s"):
        # Twelve comparisons on each bench: chance gives 3.5 error bars once in 180 campaigns.
        assert np.all(abs(points[name] - truth[name]) < 3.5 * points[f"{name}_sigma"]), name
    assert np.all(points.white_sigma < 0.05 * points.white)
    np.testing.assert_allclose(results.devices.n, truth.n[0], rtol=0.02)
    assert_safe(setup.wiring)


OTHER_UNITS = {
    "keithley2450": [{"roles": ["gate_smu"]}, {"roles": ["drain_smu"]}],
    "keysight_b2900": [{"channel1": ["gate_smu"], "channel2": ["drain_smu"]}],
}


@pytest.mark.parametrize("driver", OTHER_UNITS)
def test_a_point_through_other_units_gives_the_simulators_values(emulated, driver):
    def change(plan):
        instruments = plan["bench"]["instruments"]
        for name in [name for name, each in instruments.items() if "keithley" in each["driver"]]:
            del instruments[name]
        for index, roles in enumerate(OTHER_UNITS[driver]):
            instruments[f"smu{index}"] = {"driver": driver, "address": "unused"} | roles
        plan["bias"]["currents_a"] = [2e-6]

    setup = emulated("preamplifier", change=change)
    points, truth = fetnoise.run(setup.plan, setup.out).points, true_values(setup.out)
    assert len(points) == 1
    for name in ("white", "nf_v2um2", "transconductance_s"):
        assert np.all(abs(points[name] - truth[name]) < 3.5 * points[f"{name}_sigma"]), name
    assert np.all(points.white_sigma < 0.05 * points.white)
    assert_safe(setup.wiring)


@pytest.mark.parametrize("bench", BENCHES)
def test_every_driver_conforms(emulated, bench):
    findings = fetnoise.check_drivers(emulated(bench).plan)
    assert len(findings) >= 4
    assert findings == {name: [] for name in findings}


FAULTS = [
    (bench, fault)
    for bench in ("larson", "analyser")
    for fault in ("timeout", "late", "garbled", "dropped")
]
FAULTS += [("larson", "overrun"), ("preamplifier", "overrun")]


@pytest.mark.parametrize(("bench", "fault"), FAULTS)
def test_a_passing_fault_in_every_step_is_retried(emulated, caplog, bench, fault):
    setup = emulated(bench, tiny=True)
    shorten_time_outs(setup.plan, 0.5)
    faults, rng, chances, shown = setup.wiring.faults, random.Random(fault), [], []

    def count(done, total, label):
        chances.append(10**9 - faults._after)
        faults.arm(fault, after=10**9)

    def inject(done, total, label):
        shown.append(faults.shown)
        # Somewhere within the step, whose length varies a little with the noise.
        length = chances[len(shown)] if label != "fitting spectra" else 0
        faults.arm(fault if length else None, after=rng.randrange(max(1, 3 * length // 4)))

    fetnoise.run(setup.plan, setup.out.with_name("clean.h5"), progress=count)
    faults.arm(None)
    results = fetnoise.run(setup.plan, setup.out, progress=inject)
    # Calibration, self-test, sweep, point. A sweep takes samples only to read a board's outputs.
    assert shown[1:5] == [1, 1, (bench, fault) != ("preamplifier", "overrun"), 1]
    assert "Trying again" in caplog.text
    assert results.points.drain_current_a[0] == approx(2e-6, rel=0.2)
    assert results.points.transconductance_s.notna().all()
    assert_safe(setup.wiring)


@pytest.mark.parametrize(
    ("bench", "fault"),
    [("larson", "overrun"), ("analyser", "timeout")],
)
def test_a_lasting_fault_in_any_step_ends_the_run_and_loses_nothing(emulated, bench, fault):
    setup = emulated(bench, tiny=True)
    shorten_time_outs(setup.plan, 0.25)
    faults = setup.wiring.faults
    for step in (0, 1, 3) if fault == "overrun" else range(4):

        def inject(done, total, label, step=step):
            if done == step:
                faults.arm(fault, after=1, times=10**6)

        with pytest.raises(fetnoise.BenchError, match=r"failed 3 times|MAY STILL BE LIVE") as error:
            fetnoise.run(setup.plan, setup.out, resume=True, progress=inject)
        assert Journal(setup.out).finished() == step
        if "MAY STILL BE LIVE" not in str(error.value):
            assert_safe(setup.wiring)
        faults.arm(None)
    assert len(fetnoise.run(setup.plan, setup.out, resume=True).points) == 1
    assert not any(terminal.history[-1] for terminal in setup.wiring.terminals)


@pytest.mark.parametrize("bench", ["larson", "analyser"])
def test_compliance_in_every_step_is_reported_and_the_run_goes_on(emulated, bench):
    setup = emulated(bench, tiny=True)

    def inject(done, total, label):
        setup.wiring.faults.arm("compliance", times=10**6)

    results = fetnoise.run(setup.plan, setup.out, progress=inject)
    assert "compliance" in results.devices["flags"][0]
    # Larson's bench has its source-measure units on the sweep alone.
    assert results.points.transconductance_s.notna()[0] == (bench == "larson")
    assert_safe(setup.wiring)


@pytest.mark.parametrize("step", range(4))
def test_a_full_disk_in_any_step_leaves_the_outputs_safe(emulated, monkeypatch, step):
    setup = emulated("larson", tiny=True)

    def full(file):
        raise OSError(28, "full")

    def inject(done, total, label):
        if done == step:
            monkeypatch.setattr("os.fsync", full)

    with pytest.raises(OSError, match="could not be written"):
        fetnoise.run(setup.plan, setup.out, progress=inject)
    assert Journal(setup.out).finished() == step
    assert_safe(setup.wiring)


def test_source_measure_units_can_set_the_bias_on_larsons_bench(emulated):
    def rewire(plan):
        daq, smu = (plan["bench"]["instruments"][name] for name in ("daq", "smu"))
        del daq["gate"], daq["load"]
        smu |= {"smua": ["gate", "gate_smu"], "smub": ["load", "drain_smu"]}
        plan["bench"]["load"]["gain"] = 1
        plan["bench"]["instruments"]["amplifier"] = {"driver": "manual_amplifier", "gain": 500}
        del plan["devices"][1:]

    setup = emulated("larson", change=rewire)
    results = fetnoise.run(setup.plan, setup.out)
    points = results.points
    assert np.all(abs(points.white - true_values(setup.out).white) < 3.5 * points.white_sigma)
    assert results.to_json()["flags"] == []
    assert_safe(setup.wiring)


def test_a_calibration_at_another_gain_is_refused(emulated):
    setup = emulated("larson", tiny=True)
    fetnoise.run(setup.plan, setup.out)
    plan = tomllib.loads(setup.plan.read_text())
    plan["calibration"]["reuse"] = "out.h5"
    plan["bench"]["instruments"]["amplifier"]["gain"] = 500
    setup.plan.write_text(tomli_w.dumps(plan))
    with pytest.raises(fetnoise.InputError, match="amplifier gain = 1000"):
        fetnoise.run(setup.plan, setup.out.with_name("b.h5"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send another process SIGTERM")
def test_emulate_in_one_process_and_a_run_that_gets_sigterm_in_another(tmp_path):
    plan = short_plan("analyser", tiny=True)
    plan["limits"]["ramp_v_per_s"] = 10
    (tmp_path / "plan.toml").write_text(tomli_w.dumps(plan))

    def start(*arguments):
        command = [sys.executable, "-m", "fetnoise", *arguments]
        return subprocess.Popen(
            command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )

    with start("emulate", "plan.toml") as server:
        try:
            assert "rehearsal.toml" in server.stdout.readline()
            with start("run", "rehearsal.toml", "--out", "out.h5") as run:
                while Journal(tmp_path / "out.h5").finished() < 2:
                    with pytest.raises(subprocess.TimeoutExpired):
                        run.wait(0.3)
                run.send_signal(signal.SIGTERM)
                assert (run.wait(60), "--resume" in run.stderr.read()) == (130, True)
            with start(
                "run", "rehearsal.toml", "--out", "out.h5", "--resume", "--no-report"
            ) as run:
                _, warnings = run.communicate(timeout=120)
            assert run.returncode == 0
            assert "confirmed off" in warnings
            assert "live" not in warnings.lower()
        finally:
            server.terminate()


def test_kills_at_random_moments_lose_at_most_the_point_in_progress():
    script = Path(__file__).parents[3] / "benchmarks" / "kills.py"
    printed = subprocess.run(
        [sys.executable, script, "3"], capture_output=True, text=True, check=True
    )
    count = dict(line.split(": ") for line in printed.stdout.splitlines())
    assert count.pop("kills") == "3"
    del count["campaigns finished"], count["kills with an output live"]
    assert set(count.values()) == {"0"}, count
