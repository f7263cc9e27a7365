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
    monkeypatch.setattr("fetnoise._single._rtn._MOST_SAMPLES", 20_000)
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
    assert result["flags"] == []
