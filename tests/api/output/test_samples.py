"""The sample files give the true values that they state."""

import re

import pandas as pd
import pytest
from compare import approx
from numpy.testing import assert_allclose

import fetnoise


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return fetnoise.write_samples(tmp_path_factory.mktemp("samples"))[0].parent


def stated(folder, name):
    text = (folder / "README.txt").read_text(encoding="utf-8")
    return float(re.search(rf"{name}: (\S+)", text)[1])


def test_the_campaign_gives_its_stated_values(folder, tmp_path):
    fetnoise.import_files(folder / "campaign" / "manifest.csv", tmp_path / "samples.h5")
    results = fetnoise.extract(tmp_path / "samples.h5")

    assert set(results.trends.polarity) == {"n", "p"}
    for row in results.trends.itertuples():
        density = stated(folder, f"Trap density, {row.polarity}-channel")
        assert row.trap_density_per_ev_cm3 == approx(density, rel=0.1)
        assert row.omega_per_v == approx(stated(folder, "Omega"), rel=0.1)

    truth = pd.read_csv(folder / "truth.csv")
    bias = ["device", "drain_voltage_v", "gate_voltage_v"]
    both = truth.merge(results.points, on=bias, suffixes=("_true", ""))
    assert len(both) == len(truth) == 84
    for name in ("white", "flicker", "nf_v2um2"):
        assert_allclose((both[name] - both[f"{name}_true"]) / both[f"{name}_sigma"], 0, atol=4)
    assert_allclose(both.white, both.white_true, rtol=0.15)


def test_the_trace_gives_its_stated_trap(folder):
    (trap,) = fetnoise.rtn_file(folder / "telegraph.csv").traps
    for found, name in [
        (trap.step, "step"),
        (trap.capture_s, "capture"),
        (trap.emission_s, "emission"),
    ]:
        assert found.value == approx(stated(folder, name), rel=0.15)


def test_nothing_is_replaced_unasked(cli, tmp_path):
    own = tmp_path / "telegraph.csv"
    own.write_text("mine")
    refused = cli("samples", tmp_path)
    assert refused.status == 2
    assert "--overwrite" in refused.err
    assert "name of a folder" in cli("samples", own, "--overwrite").err
    assert list(tmp_path.iterdir()) == [own]
    assert own.read_text() == "mine"

    listed = cli("samples", tmp_path, "--overwrite", "--json").json()["files"]
    assert set(listed) == {str(path) for path in tmp_path.rglob("*.*")}
    assert own.read_text().startswith("# Simulated")
