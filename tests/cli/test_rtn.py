import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.sim_backend import Transistor, Trap, synthetic_trace

TRAP = {"capture_s": 2e-3, "emission_s": 1e-3, "step": 1e-3}


def assert_finds_the_trap(result):
    for name in ("capture_s", "emission_s"):
        found = result[name]
        assert abs(found["value"] - TRAP[name]) < 3 * found["sigma"] < 0.4 * TRAP[name]


@pytest.fixture
def trace(tmp_path):
    made = synthetic_trace(
        Transistor("p", 16, 8), -1e-6, -5, samples=50_000, rate=5e4, seed=0, traps=[Trap(**TRAP)]
    )
    np.save(tmp_path / "trace.npy", (made.samples - 1e-6) * 1e9)
    return (tmp_path / "trace.npy", "--rate", 5e4, "--units", "nA")


def test_a_current_in_a_file(cli, trace):
    result = cli("rtn", *trace, "--json").json()
    assert_finds_the_trap(result)
    assert (result["captured"], result["unit"], result["flags"]) == ("high", "A", [])
    assert result["step"]["value"] == approx(1e-9, rel=0.02)
    assert "view" not in result
    assert all(word in cli("rtn", *trace).out for word in ("capture time", "spectrum", "corner"))


def test_a_long_file_is_cut_and_flagged(cli, trace, monkeypatch):
    monkeypatch.setattr("fetnoise._single._rtn.MOST_SEARCHED", 20_000)
    result = cli("rtn", *trace, "--json").json()
    assert result["duration_s"] == approx(0.4)
    assert any(flag.startswith("truncated") for flag in result["flags"])


def test_noise_is_no_error_and_bad_input_is(cli, tmp_path):
    np.save(path := tmp_path / "noise.npy", np.random.default_rng(0).normal(size=5000))
    done = cli("rtn", path, "--rate", 1)
    assert (done.status, "no_telegraph" in done.out) == (0, True)
    assert cli("rtn", path).status == 2
    assert cli("rtn", path, "--rate", 1, "--captured", "up").status == 2


def test_through_the_simulated_bench(cli, plan_file, tmp_path):
    plan = plan_file(sim={"traps": [TRAP]}, spectrum={"keep_traces": True, "blocks": 300})
    fetnoise.run(plan, tmp_path / "run.h5")
    # Less current through the load leaves an n-channel device's drain higher.
    result = cli("rtn", tmp_path / "run.h5", "--captured", "high", "--json").json()
    assert_finds_the_trap(result)
    # The simulated bench picks up the mains.
    assert [flag.partition(":")[0] for flag in result["flags"]] == ["hum_removed"]


def test_every_trap_and_harmonic_is_printed_on_80_columns(cli, tmp_path):
    rng, time = np.random.default_rng(0), np.arange(60_000) / 1e4
    nanoamperes = 0.5 * np.sin(2 * np.pi * 50.03 * time) + 0.2 * np.sin(2 * np.pi * 150.09 * time)
    for step, mean_s in ((1.0, 3e-3), (0.55, 2e-2), (1.7, 6e-2)):
        nanoamperes += step * (np.searchsorted(rng.exponential(mean_s, 3000).cumsum(), time) % 2)
    np.save(path := tmp_path / "three.npy", 1000 + nanoamperes + rng.normal(0, 0.1, len(time)))
    command = ("rtn", path, "--rate", 1e4, "--units", "nA", "--coupling", 0.001)
    result = cli(*command, "--json").json()
    steps = sorted(trap["step"]["value"] for trap in result["traps"])
    assert steps == approx([0.55e-9, 1e-9, 1.7e-9], rel=0.03)
    lines = {line["harmonic"]: line["rms"]["value"] * 2**0.5 for line in result["hum_lines"]}
    assert lines == approx({1: 0.5e-9, 3: 0.2e-9}, rel=0.03)
    assert result["coupling_hz"]["value"] == 0.001
    printed = cli(*command).out
    for trap in result["traps"]:
        for each in (trap["step"], trap["capture_s"], trap["emission_s"]):
            assert fetnoise.number_text(each["value"], each["sigma"]) in printed
    assert max(len(line) for line in printed.splitlines()) <= 80
