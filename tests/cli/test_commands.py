import subprocess
import sys

import pytest
from compare import approx


def test_init_writes_a_plan_that_check_takes_and_never_overwrites(cli, tmp_path):
    plan = tmp_path / "plan.toml"
    assert cli("init", plan).status == 0
    checked = cli("check", plan, "--json")
    assert (checked.status, checked.json()["passed"]) == (0, True)
    plan.write_text("mine")
    refused = cli("init", plan)
    assert (refused.status, plan.read_text()) == (2, "mine")
    assert "--overwrite" in refused.err


def test_a_failed_self_test_is_a_bench_fault(cli, plan_file):
    done = cli("check", plan_file(sim={"temperature_k": 450}))
    assert done.status == 3
    assert "FAILED" in done.out


def test_run_prints_one_json_object_with_the_promised_keys(cli, plan_file, tmp_path):
    shown = cli("run", plan_file(sweep={}), "--out", tmp_path / "a.h5", "--json").json()
    of_fit = {
        "white",
        "flicker",
        "exponent",
        "corner_hz",
        "nf_v2um2",
        "reference_hz",
        "unit",
        "flags",
    }
    of_iv = {
        "n",
        "threshold_current_a",
        "specific_current_a",
        "threshold_voltage_v",
        "swing_mv_per_decade",
        "polarity",
    }
    (point,), (device,) = shown["points"], shown["devices"]
    assert of_fit | {"device", "transconductance_s", "thermal_factor"} <= point.keys()
    assert of_iv | {"device", "nf_v2um2", "flags"} <= device.keys()
    assert point["drain_current_a"] == approx(1e-6, rel=0.01)
    assert point["white"].keys() == {"value", "sigma"}


def test_names_are_printed_as_text(cli, plan_file, tmp_path):
    devices = [{"name": "[bold]a/b\x1b[2J", "polarity": "n", "width_um": 16, "length_um": 8}]
    out = cli("run", plan_file(devices=devices), "--out", tmp_path / "a.h5").out
    assert "[bold]a/b?[2J" in out


@pytest.mark.parametrize("command", ["fit", "iv", "show", "extract", "check"])
@pytest.mark.parametrize("content", [None, b"", b"\x00\x01\x02" * 99, b"some words\n"])
def test_a_wrong_file_gets_one_line_that_names_it(cli, tmp_path, command, content):
    file = tmp_path / "wrong.dat"
    if content is not None:
        file.write_bytes(content)
    done = cli(command, file, "--json")
    assert (done.status, done.out) == (2, "")
    assert "wrong.dat" in done.err
    assert len(done.err.splitlines()) <= 2


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "fetnoise", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "h5py", "matplotlib", "lmfit"}
