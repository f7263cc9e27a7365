"""`doctor` and transcripts, against emulators on loopback."""

import json
import tomllib
from contextlib import contextmanager

import pytest
import tomli_w
from replay import replay

import fetnoise
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._open import open_bench
from fetnoise._bench._template import plan_text
from fetnoise.acquisition import parse_plan
from fetnoise.instruments import transcribing


@contextmanager
def bench(path):
    plan = tomllib.loads(plan_text([(16, 8)], "analyser"))
    plan["bench"]["filter_time_s"] = 0
    with emulated_bench(tomli_w.dumps(plan), path, seed=0) as (text, wiring):
        plan = tomllib.loads(text)
        del plan["bench"]["instruments"]["emulated prober"]
        path.write_text(tomli_w.dumps(plan))
        yield wiring


def test_it_names_each_instrument_and_turns_nothing_on(cli, tmp_path):
    plan, saved = tmp_path / "plan.toml", tmp_path / "lines.jsonl"
    with bench(plan) as wiring:
        done = cli("doctor", plan, "--transcript", saved)
    assert done.status == 0
    assert all(name in done.out for name in ("KEITHLEY", "SR570", "SR785"))
    assert {(each.on, *each.history) for each in wiring.terminals} == {(False, 0)}
    assert "OUTP" not in saved.read_text()


def test_it_goes_on_past_a_failing_instrument(cli, tmp_path):
    with bench(tmp_path / "plan.toml") as wiring:
        wiring.faults.arm("dropped")
        path = tmp_path / "plan.toml"
        plan = tomllib.loads(path.read_text())
        next(iter(plan["bench"]["instruments"].values()))["timeout_s"] = 0.3
        path.write_text(tomli_w.dumps(plan))
        done = cli("doctor", path, "--json")
    first, *rest = done.json()["instruments"]
    assert (done.status, first["status"]) == (3, "failed")
    assert "does not answer" in first["problem"]
    assert first["remedy"] == "check its power, cable"
    assert {each["status"] for each in rest} == {"ok"}


def test_a_transcript_replaces_no_file_by_mistake(cli, plan_file, tmp_path):
    plan, notes = plan_file(), tmp_path / "notes.txt"
    notes.write_text("mine")
    assert cli("doctor", plan, "--transcript", notes).status == 2
    assert cli("doctor", plan, "--transcript", plan, "--overwrite").status == 2
    assert cli("run", plan, "--out", tmp_path / "a.h5", "--transcript", notes).status == 2
    assert notes.read_text() == "mine"


def test_a_run_has_its_lines_on_disk_before_it_ends(tmp_path):
    plan, saved, seen = tmp_path / "plan.toml", tmp_path / "lines.jsonl", []

    def stop(_):
        seen.extend(map(json.loads, saved.read_text().splitlines()))
        raise KeyboardInterrupt

    with bench(plan), pytest.raises(KeyboardInterrupt):
        fetnoise.run(plan, tmp_path / "out.h5", hook=stop, transcript=saved)
    assert any(each["event"] == "received" and "SR785" in each["text"] for each in seen)
    assert len(saved.read_text().splitlines()) > len(seen)


def test_a_transcript_replays_with_no_instrument(tmp_path, monkeypatch):
    plan, saved = tmp_path / "plan.toml", tmp_path / "lines.jsonl"

    def measure(volts):
        with open_bench(parse_plan(plan.read_text(), "plan"), plan) as opened:
            opened.rig.drain_smu.move_to(volts)
            return opened.rig.bench.drain_smu.measure(), opened.describe()

    with bench(plan), transcribing(saved):
        measured = measure(0.05)
    left = replay(saved, monkeypatch)
    assert measure(0.05) == measured
    assert not any(left.values())
    replay(saved, monkeypatch)
    with pytest.raises(pytest.fail.Exception, match="the transcript has"):
        measure(0.04)
