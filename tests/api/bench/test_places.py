"""Runs over dies and temperatures."""

import io
import re
import sys

import pytest
from compare import approx

import fetnoise
from fetnoise.data import Store
from fetnoise.sim_backend import Transistor
from fetnoise.sim_backend._circuit import Circuit

DIES = {"lot": "L1", "wafer": "W2", "positions": [[0, 0], [1, -1]]}


def prompts_in(text):
    return [re.findall(r"^  \d\. (.*)\.$", each, re.M) for each in text.split("press Enter.")[:-1]]


def test_the_hook_and_the_store_get_each_die_and_temperature(plan_file, tmp_path):
    told = []
    plan = plan_file(temperatures_k=[350, 250], dies=DIES, check={})
    results = fetnoise.run(plan, tmp_path / "a.h5", hook=told.append)
    places = [(t, "L1", "W2", *die) for t in (350, 250) for die in DIES["positions"]]
    names = ["temperature_k", "lot", "wafer", "die_x", "die_y"]
    assert [tuple(getattr(h, name) for name in names) for h in told if h.device] == places
    assert {h.temperature_k for h in told if not h.device} == {None}
    assert list(results.points[names].itertuples(index=False, name=None)) == places
    assert sorted(results.process.temperature_k) == [250, 350]
    with Store(results.store) as store:
        assert store.provenance().temperature_k == 300


def test_a_cold_device_is_measured_against_a_warm_load(plan_file, tmp_path):
    plan = plan_file(temperatures_k=[150, 400], sweep={"step_v": 0.02})
    points = fetnoise.run(plan, tmp_path / "a.h5").points
    assert len(points) == 2
    for point in points.itertuples():
        true = Transistor("n", 16, 8, point.temperature_k).truth(point.drain_current_a, 5.0)
        assert point.transconductance_s == approx(true.transconductance_s, rel=0.03)
        assert abs(point.white - true.white) < 3 * point.white_sigma < 0.15 * true.white


def test_each_die_has_its_own_traps(plan_file, tmp_path):
    device = {"name": "n1", "polarity": "n", "width_um": 1, "length_um": 0.5}
    sim = {"n": {"random_traps": True}}
    seen = []
    plan = plan_file(dies=DIES, devices=[device], sim=sim)
    fetnoise.run(plan, tmp_path / "a.h5", hook=seen.append)
    simulator = fetnoise.sim_backend.Simulator(fetnoise.sim_backend.Simulator.Options(**sim))
    one, other = (simulator.transistor(h).truth(1e-6, 1.0).traps for h in seen if h.device)
    assert not set(one.corner_hz) & set(other.corner_hz)


def test_the_operator_is_told_the_die_and_the_temperature(cli, plan_file, tmp_path):
    plan = plan_file(temperatures_k=[250, 350], dies=DIES)
    done = cli("run", plan, "--out", tmp_path / "a.h5", "--prompts", "--no-report")
    _, _, first, next_die, warmed, _ = prompts_in(done.err)
    assert "Set the temperature to 250 K" in first
    assert next_die == [
        "Short the gate of 'n1' to its source, then remove the device",
        "Short the gate of 'n1' to its source",
        "Connect 'n1' (n, 16/8 um) on die (1, -1) of wafer 'W2' of lot 'L1' at 250 K for its noise",
        "Remove the short from the gate",
    ]
    assert "Wait until the device has settled at 350 K" in warmed
    assert done.err.count("outputs are confirmed off") == 7
    assert "n1 L1 W2 (1, -1) at 350 K" in " ".join(done.out.split())


def test_what_a_fixture_cannot_do_is_left_to_the_operator(plan_file, tmp_path, monkeypatch, capsys):
    monkeypatch.delattr(Circuit, "sets_temperature")
    plan = plan_file(temperatures_k=[250, 350], dies=DIES)
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n"))
    with pytest.raises(fetnoise.BenchError, match=r"bench\.hook"):
        fetnoise.run(plan, tmp_path / "a.h5")
    assert prompts_in(capsys.readouterr().err) == [
        [f"Set the temperature to {kelvin} K, and wait until the device has settled"]
        for kelvin in (250, 350)
    ]
    assert list(fetnoise.load(tmp_path / "a.h5").points.temperature_k) == [250, 250]
