"""The bench driven call by call, against the simulator's true values and true node voltages."""

import os
import signal
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise import BenchError, InputError, Plan, Workbench
from fetnoise._bench._emulate import emulated_bench
from fetnoise.data import Journal, Provenance, Store
from fetnoise.instruments import WallClock
from fetnoise.sim_backend import Simulator, Transistor

SMALL = {"name": "M1", "polarity": "n", "width_um": 10, "length_um": 2, "oxide_thickness_nm": 20}
PROCESS = {"trap_density_per_ev_cm3": 1e18}


@pytest.fixture
def plan(plan_text):
    """The preamplifier's bench at 50 mV, with no bias of its own."""
    tables = tomllib.loads(plan_text(sim={"n": PROCESS, "p": PROCESS}))
    return Plan(
        tables,
        bench={"kind": "preamplifier"},
        limits={"gate_v": 3, "drain_v": 2, "current_a": 1e-4, "body_v": 1},
        bias={"currents_a": None, "drain_voltage_v": 0.05},
        sweep={"stop_v": 2.5, "step_v": 0.02, "drain_voltage_v": 0.05},
        devices=[SMALL],
    )


@pytest.fixture
def live(monkeypatch):
    """A function that lists the levels of the newest simulator's outputs that are on."""
    made, start = [], Simulator.__init__
    monkeypatch.setattr(Simulator, "__init__", lambda s, o: (made.append(s), start(s, o))[1])

    def levels(which=-1):
        roles = made[which].roles()
        outputs = [
            roles[n] for n in ("gate", "load", "gate_smu", "drain_smu", "body") if n in roles
        ]
        return [each.level() for each in outputs if each.enabled() or each.level()]

    return levels


@pytest.mark.parametrize(("polarity", "sign"), [("n", 1), ("p", -1)])
def test_a_gate_step_gives_the_true_values_and_those_of_extract(polarity, sign, plan, tmp_path):
    with Workbench(
        Plan(plan, devices=[SMALL | {"polarity": polarity}]), tmp_path / "a.h5"
    ) as bench:
        bench.calibrate()
        assert bench.sweep().threshold_voltage_v.value * sign > 0
        held = bench.set_bias(gate_voltage_v=np.float64(1.4))
        point = bench.spectrum()
    device, volts = Transistor(polarity, 10, 2, **PROCESS), (sign * 1.4, sign * 0.05)
    truth = device.truth_at_gate(*volts)
    assert held.drain_voltage_v == approx(sign * 0.05, rel=0.02)
    assert held.drain_current_a == approx(float(device.drain_current(*volts)), rel=0.03)
    assert abs(point.nf_v2um2.value - truth.nf_v2um2) < 3 * point.nf_v2um2.sigma
    stored = fetnoise.extract(tmp_path / "a.h5")
    assert stored.points.nf_v2um2[0] == approx(point.nf_v2um2.value, rel=1e-9)
    assert list(stored.spectra().density) == approx(list(point.spectrum.density), rel=1e-9)


def test_larsons_bench_with_two_devices_and_two_calibrations(plan_file, tmp_path, cli):
    devices = [SMALL, SMALL | {"name": "M2", "polarity": "p"}]
    out = tmp_path / "a.h5"
    with Workbench(plan_file(devices=devices, check={}), out) as bench:
        with pytest.raises(InputError, match=r"call select\(\)"):
            bench.set_bias(current_a=1e-6, drain_voltage_v=2)
        for name in ("M2", "M1"):
            assert bench.calibrate().ratio.value == approx(1, rel=0.1)
            bench.select(name)
            bench.set_bias(current_a=1e-6, drain_voltage_v=2)
            trace = bench.trace(0.5).trace
            assert len(bench.save().points) == 1 + (name == "M1")
        results = bench.save(tmp_path / "copy.h5", band=(100, 1e4))
    assert list(results.points.device) == ["M2", "M1"]
    assert list(results.points.drain_current_a) == approx([-1e-6, 1e-6], rel=0.01)
    assert len(trace.samples) / trace.rate == approx(0.5, rel=0.01)
    with Store(out) as store:
        points = list(store.each_point(traces=True))
    assert [each.calibration for each in points] == [0, 0, 1, 1]
    assert np.array_equal(points[-1].trace.samples, trace.samples)
    fetnoise.run(plan_file(calibration={"reuse": "a.h5"}), tmp_path / "run.h5")
    with Store(out) as store, Store(tmp_path / "run.h5") as later:
        (reused,) = later.calibrations()
        assert np.array_equal(reused.floor.density, store.calibrations()[1].floor.density)
    merging = ("merge", out, tmp_path / "run.h5", "--out", tmp_path / "all.h5")
    for command in (("show", out), ("report", out), merging):
        assert cli(*command).status == 0


def test_each_die_temperature_and_body_voltage_is_kept_apart(plan, tmp_path):
    hookups, places = [], {"temperatures_k": [250, 300], "dies": {"positions": [[0, 0], [1, 0]]}}
    with Workbench(Plan(plan, **places), tmp_path / "a.h5", hook=hookups.append) as bench:
        with pytest.raises(InputError, match=r"die cannot be None: choose from \(0, 0\), \(1, 0\)"):
            bench.select("M1")
        bench.select("M1", die=(1, 0), temperature_k=250)
        plain, reversed_body = bench.sweep(), bench.sweep(body_voltage_v=-1)
        bench.calibrate()
        bench.set_bias(gate_voltage_v=1.5, body_voltage_v=-1)
        point = bench.spectrum()
    assert reversed_body.threshold_voltage_v.value > plain.threshold_voltage_v.value + 0.05
    assert (hookups[-1].die_x, hookups[-1].temperature_k) == (1, 250)
    assert (point.body_voltage_v, point.temperature_k) == (approx(-1, rel=1e-3), 250)
    results = bench.save()
    assert list(results.devices.die_x) == [1]
    assert results.sweeps.body_voltage_v[point.sweep_number] == approx(-1, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "arguments", "words"),
    [
        ("set_bias", {"gate_voltage_v": 3.5}, "limits.gate_v is 3 V"),
        ("set_bias", {"gate_voltage_v": 1, "drain_voltage_v": 2.5}, "limits.drain_v is 2 V"),
        ("set_bias", {"gate_voltage_v": 1, "body_voltage_v": -2}, "limits.body_v is 1 V"),
        ("set_bias", {"gate_voltage_v": 1, "body_voltage_v": 0.7}, "forward"),
        ("set_bias", {"gate_voltage_v": float("nan")}, "finite"),
        ("set_bias", {"gate_voltage_v": [1, 2]}, "valid number"),
        ("set_bias", {"current_a": 1e-3}, "limits"),
        ("set_bias", {"current_a": 1e-6, "gate_voltage_v": 1}, "either"),
        ("sweep", {"stop_v": 4}, "limits.gate_v is 3 V"),
        ("sweep", {"drain_voltage_v": 3}, "limits.drain_v is 2 V"),
        ("sweep", {"body_voltage_v": -2}, "limits.body_v is 1 V"),
        ("select", {"device": "M9"}, "choose from 'M1'"),
        ("spectrum", {}, r"call calibrate\(\)"),
    ],
)
def test_a_refused_call_only_turns_the_outputs_off(call, arguments, words, plan, live, tmp_path):
    hookups = []
    with Workbench(plan, tmp_path / "a.h5", hook=hookups.append) as bench:
        bench.set_bias(gate_voltage_v=1)
        assert live()
        with pytest.raises(InputError, match=words):
            getattr(bench, call)(**arguments)
        assert live() == []
    assert len(hookups) == 1


def test_a_bias_that_is_gone_is_not_recorded(plan_file, live, tmp_path):
    handler_before = signal.getsignal(signal.SIGINT)
    bench = Workbench(plan_file(), tmp_path / "a.h5")
    bench.calibrate()

    def interrupt():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    def unreachable():
        with pytest.raises(BenchError, match="cannot be reached"):
            bench.set_bias(current_a=1e-15, drain_voltage_v=2)

    for end in (bench.turn_off, interrupt, interrupt, unreachable):
        bench.set_bias(current_a=1e-6, drain_voltage_v=2)
        assert live()
        end()
        assert live() == []
        with pytest.raises(InputError, match=r"call set_bias\(\)"):
            bench.spectrum()
    bench.close()
    bench.close()
    assert signal.getsignal(signal.SIGINT) is handler_before
    with pytest.raises(InputError, match="closed"):
        bench.set_bias(current_a=1e-6, drain_voltage_v=2)


def test_the_real_drivers_ramp_down_after_an_interrupted_record(tmp_path, monkeypatch):
    fetnoise.init(tmp_path / "plan.toml", bench="preamplifier")
    quick = {"spectrum": {"blocks": 8}, "calibration": {"times_longer": 1}, "check": None}
    ranges = {"instruments": {"preamplifier": {"sensitivities_a_per_v": [1e-5]}}}
    plan = Plan(tmp_path / "plan.toml", bench=ranges, **quick)
    with emulated_bench(plan.to_toml(), tmp_path / "plan.toml", seed=0) as (text, wiring):
        waits = []

        def sleep(_, seconds):
            wiring.bench.clock.sleep(seconds)
            if waits:
                waits.pop()()

        monkeypatch.setattr(WallClock, "sleep", sleep)
        with Workbench(tomllib.loads(text), tmp_path / "a.h5") as bench:
            bench.calibrate()
            bench.select(plan["devices"][0]["name"])
            bench.set_bias(current_a=2e-6, drain_voltage_v=0.05)
            assert bench.spectrum().drain_current_a == approx(2e-6, rel=0.02)
            assert any(each.history[-1] for each in wiring.terminals)
            # The later interrupts come during the ramp, and must not cut it short.
            waits += [lambda: signal.raise_signal(signal.SIGINT)] * 3
            with pytest.raises(KeyboardInterrupt):
                bench.spectrum()
            assert waits == []
            for terminal in wiring.terminals:
                assert terminal.history[-1] == 0
                assert abs(np.diff(terminal.history)).max(initial=0) <= 0.26
    assert len(bench.save().points) == 1


def test_opening_a_bench_again_closes_the_earlier_one(plan, plan_file, live, tmp_path):
    earlier = Workbench(plan, tmp_path / "a.h5")
    earlier.set_bias(gate_voltage_v=1)
    fetnoise.check(plan_file())
    assert live(0) == []
    assert "closed" in repr(earlier)


def test_a_store_or_an_unfinished_run_is_not_replaced(plan, tmp_path):
    (tmp_path / "a.h5").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        Workbench(plan, tmp_path / "a.h5")
    journal = Journal(tmp_path / "b.h5")
    journal.start(Provenance())
    journal.append([])
    with pytest.raises(InputError, match="unfinished run"):
        Workbench(plan, tmp_path / "b.h5")
    assert journal.finished() == 1


def test_a_point_that_could_not_be_written_is_saved_later(plan_file, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "full")

    with Workbench(plan_file(), tmp_path / "a.h5") as bench:
        bench.calibrate()
        bench.set_bias(current_a=1e-6, drain_voltage_v=2)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            with pytest.raises(OSError, match="could not be written"):
                bench.spectrum()
    assert len(fetnoise.load(tmp_path / "a.h5").points) == 1


SCRIPT = """
import logging, os, signal, fetnoise
logging.basicConfig(level=logging.INFO)
bench = fetnoise.Workbench("plan.toml", "a.h5")
bench.calibrate()
bench.set_bias(current_a=1e-6, drain_voltage_v=2)
bench.spectrum()
"""


@pytest.mark.parametrize(
    ("end", "shuts_down"),
    [("", True), ("signal.raise_signal(signal.SIGTERM)", True), ("os._exit(1)", False)],
)
def test_a_process_that_ends_without_closing_loses_nothing(end, shuts_down, plan_file, tmp_path):
    plan_file()
    command = [sys.executable, "-c", SCRIPT + end]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert ("Short the gate of 'n1'" in done.stderr) == shuts_down
    assert "MAY STILL BE LIVE" not in done.stderr
    assert fetnoise.load(tmp_path / "a.h5").points.nf_v2um2.notna().sum() == 1
