"""A preamplifier's point, built from its circuit: the levels, and each input's share of the error.

An input's share must be what the result moves by when that input is wrong by its own error bar.
"""

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.data import (
    Calibration,
    Device,
    Estimate,
    GainTable,
    Point,
    Provenance,
    Spectrum,
    write_store,
)

FREQUENCY, AVERAGES = np.geomspace(1, 1e5, 300), np.full(300, 1e6)
WHITE, FLICKER, FLOOR = 4e-25, 2e-25, 1e-25
TRUE = {"gain": 1e7, "loading": 0.1, "added_noise": 1e-25, "gm": 2e-5}
SIGMA = {"gain": 5e4, "loading": 0.008, "added_noise": 1e-26, "gm": 1.4e-7}


def output(density, seed):
    scatter = np.random.default_rng(seed).gamma(AVERAGES, 1 / AVERAGES)
    return Spectrum(FREQUENCY, TRUE["gain"] ** 2 * density * scatter, averages=AVERAGES)


def extracted(path, stated):
    def estimate(name, unit):
        return Estimate(stated[name], SIGMA[name], unit)

    at_source = WHITE + FLICKER * 1e3 / FREQUENCY + TRUE["added_noise"]
    gain, relative_sigma = np.full(2, stated["gain"]), np.full(2, SIGMA["gain"] / TRUE["gain"])
    calibration = Calibration(
        gain=GainTable(np.array([0.5, 2e5]), gain, relative_sigma, "V/A"), floor=output(FLOOR, 0)
    )
    point = Point(
        device=0,
        calibration=0,
        # The source's conductance and the preamplifier's input resistance divide the current.
        spectrum=output(at_source / (1 + TRUE["loading"]) ** 2 + FLOOR, 1),
        loading=estimate("loading", "1"),
        added_noise=estimate("added_noise", "A^2/Hz"),
        transconductance_s=estimate("gm", "S"),
    )
    device = Device(name="d", polarity="n", width_um=2, length_um=0.5)
    write_store(path, Provenance(), [calibration, device, point])
    return fetnoise.extract(path).points.iloc[0]


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return extracted(tmp_path_factory.mktemp("true") / "a.h5", TRUE)


def test_the_devices_own_levels_come_back(found):
    assert found.white == approx(WHITE, rel=0.002)
    assert found.nf_v2um2 == approx(2 * 0.5 * 1e3 * FLICKER / TRUE["gm"] ** 2, rel=0.002)


@pytest.mark.parametrize(
    ("wrong", "level", "share"),
    [
        ("gain", "nf_v2um2", "flicker_budget_gain"),
        ("loading", "nf_v2um2", "flicker_budget_impedance"),
        ("gm", "nf_v2um2", "flicker_budget_transconductance"),
        ("added_noise", "white", "white_budget_baseline"),
    ],
)
def test_each_share_of_the_budget_is_what_its_input_moves(found, tmp_path, wrong, level, share):
    moved = extracted(tmp_path / "a.h5", TRUE | {wrong: TRUE[wrong] + SIGMA[wrong]})
    assert found[share] == approx(abs(moved[level] / found[level] - 1), rel=0.03)
    assert found[f"{level}_sigma"] / found[level] >= found[share]
