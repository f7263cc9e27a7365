import io
import re
import sys

import pytest
from compare import approx

import fetnoise
from fetnoise._bench._open import open_bench
from fetnoise._bench._operator import Operator
from fetnoise._bench._plan_source import steps_of
from fetnoise.acquisition import Nodes, parse_plan, take_step
from fetnoise.instruments import Hookup


def test_a_hook_in_a_file_is_told_of_every_change(plan_file, tmp_path):
    (tmp_path / "prober.py").write_text(
        "def move(hookup):\n"
        "    with open(__file__ + '.log', 'a') as log:\n"
        "        print(hookup.kind, hookup.device, file=log)\n"
    )
    fetnoise.run(plan_file(bench={"hook": "prober.py:move"}, sweep={}, check={}), tmp_path / "a.h5")
    told = (tmp_path / "prober.py.log").read_text().split()
    assert told == ["open", "short", "resistor", "sweep", "n1", "noise", "n1"]


def test_a_hook_that_is_missing_or_fails_is_named(plan_file, tmp_path):
    with pytest.raises(fetnoise.InputError, match=r"bench\.hook"):
        fetnoise.run(plan_file(bench={"hook": "absent.py:move"}), tmp_path / "a.h5")
    with pytest.raises(fetnoise.BenchError, match=r"hook failed.*ZeroDivision"):
        fetnoise.run(plan_file(), tmp_path / "a.h5", hook=lambda hookup: 1 / 0)


def test_the_prompt_waits_for_enter_and_keeps_off_standard_output(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n"))
    ask_operator = Operator(lambda: Nodes((), (), ()), needed=True)
    ask_operator(Hookup("short"))
    out, err = capsys.readouterr()
    assert (out, "Short the input" in err) == ("", True)
    with pytest.raises(fetnoise.BenchError, match=r"bench\.hook"):
        ask_operator(Hookup("open"))


def test_a_dry_run_gives_the_extremes_and_about_the_time_that_the_bench_takes(cli, plan_file):
    path = plan_file(sweep={}, check={}, bias={"currents_a": [0.25e-6, 1e-6, 4e-6]})
    dry = cli("run", path, "--dry-run", "--json").json()
    assert dry["extremes"] == approx({"gate_v": 4.003, "drain_v": 9.1, "current_a": 9.1e-6})
    plan = parse_plan(path.read_text(), "plan")
    with open_bench(plan, path) as bench:
        for step in steps_of(plan, path):
            take_step(bench.rig, step)
        assert bench.rig.bench.clock.now() == approx(dry["seconds"], rel=0.25)
    assert len(dry["steps"]) == 6
    assert "n1: 4 uA" in cli("run", path, "--dry-run").out


def test_a_rehearsal_shows_that_a_gate_is_shorted_whenever_its_device_is_handled(
    cli, plan_file, tmp_path
):
    devices = [{"name": n, "polarity": "n", "width_um": 16, "length_um": 8} for n in "ab"]
    plan = plan_file(sweep={"step_v": 0.1}, devices=devices)
    done = cli("run", plan, "--out", tmp_path / "a.h5", "--prompts", "--no-report")
    *prompts, end = done.err.split("Then press Enter.")
    first, short, *of_devices = (re.findall(r"\d\. (.*)\.", each) for each in prompts)
    assert first[0].startswith("If a device is in place, short its gate")
    assert short == ["Short the input to ground"]
    protect, free = "Short the gate of '{}' to its source".format, "Remove the short from the gate"
    connect = "Connect '{}' (n, 16/8 um) for its {}".format
    assert of_devices == [
        [protect("a"), connect("a", "sweep"), free],
        [protect("a"), connect("a", "noise"), free],
        [protect("a") + ", then remove the device", protect("b"), connect("b", "sweep"), free],
        [protect("b"), connect("b", "noise"), free],
    ]
    assert all("outputs are confirmed off" in each for each in (*prompts, end))
    assert protect("b") in end
    assert "Enter" not in cli("check", plan).err


def test_the_most_current_at_a_gate_voltage_is_what_the_drains_filter_lets_through(plan_file):
    bias = {"currents_a": [], "gate_voltages_v": [1.0], "drain_voltage_v": 0.05}
    path = plan_file(bench={"kind": "preamplifier"}, bias=bias, limits={"drain_v": 2})
    assert fetnoise.dry_run(path).extremes["current_a"] == approx(2 / 1e4)
