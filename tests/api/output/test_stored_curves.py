"""Figures draw the numbers that an analysis stored, and never fit again."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.data import Device, Point, Provenance, Spectrum, write_store

POINTS = "analyses/0001/points"


@pytest.fixture
def released(tmp_path):
    packed = Path(__file__).parents[2] / "formats/store-1.h5.gz"
    (tmp_path / "old.h5").write_bytes(gzip.decompress(packed.read_bytes()))
    return tmp_path / "old.h5"


@pytest.fixture
def fresh(tmp_path):
    f = np.geomspace(10, 1e5, 300)
    density = 1e-24 * (1 + (2e3 / f) ** 1.2 + 100 / (1 + (f / 500) ** 2))
    density *= np.random.default_rng(0).gamma(400, 1 / 400, f.size)
    point = Point(device=0, spectrum=Spectrum(f, density, "sid"))
    write_store(tmp_path / "new.h5", Provenance(), [Device(name="d"), point])
    fetnoise.extract(tmp_path / "new.h5", fixed={"exponent": 1.2})
    return tmp_path / "new.h5"


def curves(store, view=None, **choices):
    axes = fetnoise.plot(fetnoise.load(store), view, **choices)
    return {each.get_label(): each.get_data() for each in axes.lines}


def scale(store, column, factor):
    with h5py.File(store, "r+") as file:
        file[column][:] *= factor


def test_an_old_analysis_is_drawn_from_its_own_numbers(released):
    scale(released, f"{POINTS}/flicker", 3)
    point = fetnoise.load(released).points.iloc[0]
    f, drawn = curves(released, point=0)["fit"]
    np.testing.assert_allclose(
        drawn, point.white + point.flicker * (1e3 / f) ** point.exponent, equal_nan=False
    )
    assert not fetnoise.plot(fetnoise.load(released), point=0).collections


def test_fields_that_an_old_store_lacks_take_their_defaults(released):
    stored = fetnoise.load(released).to_json()
    assert stored["settings"]["constraints"] == []
    assert stored["points"][0]["other_parameters"] == stored["points"][0]["covariance"] == []


def test_a_fixed_exponent_and_a_trap_follow_the_store(fresh):
    scale(fresh, f"{POINTS}/lorentzians/corner_hz", 2)
    (point,) = fetnoise.load(fresh).to_json()["points"]
    (trap,) = point["lorentzians"]
    drawn = curves(fresh, point=0)
    f = drawn["fit"][0]
    bump = trap["plateau"]["value"] / (1 + (f / trap["corner_hz"]["value"]) ** 2)
    smooth = point["white"]["value"] + point["flicker"]["value"] * (1e3 / f) ** 1.2
    np.testing.assert_allclose(drawn["Lorentzian"][1], bump)
    np.testing.assert_allclose(drawn["fit"][1], smooth + bump)


def test_the_band_follows_the_stored_covariance(fresh):
    def width():
        (band,) = fetnoise.plot(fetnoise.load(fresh), point=0).collections
        f, edge = band.get_paths()[0].vertices.T
        return np.ptp(edge[f == f.min()])

    before = width()
    scale(fresh, f"{POINTS}/covariance", 4)
    assert width() == approx(2 * before, rel=1e-6)


def test_a_sweeps_tangent_ends_at_the_stored_threshold(released):
    scale(released, "analyses/0001/devices/threshold_voltage_v", 0.5)
    stored = fetnoise.load(released).devices.threshold_voltage_v
    gate, _ = curves(released, "sweeps_root")["tangent to $V_T$"]
    assert gate[0] in list(stored)


def test_the_report_lists_the_fixed_and_bounded_parameters(fresh, tmp_path):
    fetnoise.extract(fresh, fixed={"exponent": 1.1}, bounds={"white": (1e-26, 1e-20)})
    fetnoise.write_report(fresh, tmp_path / "page.html")
    settings = (tmp_path / "page.html").read_text("utf-8").partition('id="settings"')[2]
    assert "exponent = 1.1" in settings
    assert "white from 1e-26 to 1e-20" in settings
