import numpy as np
import pytest
from compare import approx
from scipy import signal

import fetnoise

RATE = 1e4
NOISE = np.random.default_rng(0).normal(size=400_000)
WHITE = 2e-18 / RATE


@pytest.fixture
def trace(tmp_path):
    np.save(tmp_path / "trace.npy", NOISE)
    return (tmp_path / "trace.npy", "--rate", RATE, "--units", "nA")


def test_json_is_welch(cli, trace):
    options = ("--block", 1000, "--overlap", 0.5, "--window", "blackman", "--json")
    result = cli("psd", *trace, *options).json()
    frequency, density = signal.welch(NOISE * 1e-9, RATE, "blackman", 1000)
    np.testing.assert_allclose(result["frequency"], frequency)
    np.testing.assert_allclose(result["density"], density, rtol=1e-9)
    assert (result["unit"], result["rate"], result["flags"]) == ("A^2/Hz", RATE, [])
    assert 400 < result["averages"] < 799


def test_the_error_bars_match_the_scatter(tmp_path):
    random, pulls = np.random.default_rng(1), []
    for _ in range(150):
        np.save(tmp_path / "short.npy", random.normal(size=8192))
        summary = fetnoise.psd_file(tmp_path / "short.npy", rate=256, block=256).to_json()
        truths = ((summary["decades"][1]["level"], 2 / 256), (summary["rms"], (126 / 128) ** 0.5))
        pulls.append([(found["value"] - true) / found["sigma"] for found, true in truths])
    assert np.std(pulls, axis=0) == approx(1, abs=0.2)
    assert np.mean(pulls, axis=0) == approx(0, abs=0.3)


def test_fit_reads_the_table(cli, trace, tmp_path):
    result = cli("psd", *trace, "--out", tmp_path / "spectrum.csv")
    assert all(word in result.out for word in ("400,000", "rms", "4.883", "195", "Wrote"))
    fit = cli("fit", tmp_path / "spectrum.csv", "--json").json()
    assert fit["unit"] == "A^2/Hz"
    assert abs(fit["white"]["value"] - WHITE) < 3 * fit["white"]["sigma"] < 0.02 * WHITE


def test_nothing_is_overwritten_unasked(cli, trace, tmp_path):
    (out := tmp_path / "spectrum.csv").write_text("mine")
    assert (cli("psd", *trace, "--out", out).status, out.read_text()) == (2, "mine")
    assert cli("psd", *trace, "--out", trace[0], "--overwrite").status == 2
    assert cli("psd", *trace, "--out", out, "--overwrite", "--json").json()["samples"] == 400_000
    assert out.read_text().startswith("Frequency (Hz),Sid (A^2/Hz)\n")


def test_a_refusal_is_one_line(cli, trace):
    result = cli("psd", trace[0])
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert "--rate" in result.err
