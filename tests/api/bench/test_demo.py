"""The thesis campaign at full settings, against the noise-free model."""

import re
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from compare import approx, assert_same_table

import fetnoise
from fetnoise._bench._demo import Demo, true_values


@pytest.fixture(scope="module")
def results(demo):
    return fetnoise.load(demo / "demo.h5")


@pytest.fixture(scope="module")
def truth(demo):
    return pd.read_csv(demo / "truth.csv")


def test_the_campaign_is_the_thesiss(demo, results):
    assert (len(results.devices), len(results.points)) == (14, 84)
    with h5py.File(demo / "demo.h5") as file:
        spectra = file["points/spectrum"]
        assert np.all(np.diff(spectra["density_stop"]) == 1025)
        # Row 0 is the self-test, which is averaged longer.
        assert spectra["averages"][:][spectra["averages_start"][1:] + 5] == approx(1000)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("white", 0.02), ("nf_v2um2", 0.05), ("transconductance_s", 0.005)]
)
def test_median_errors(results, truth, name, tolerance):
    # A level that was not resolved counts as a miss.
    errors = abs(results.points[name] / truth[name] - 1).fillna(np.inf)
    assert errors.median() < tolerance


@pytest.mark.parametrize("name", ["white", "nf_v2um2"])
def test_errors_are_as_large_as_their_bars(results, truth, name):
    pulls = ((results.points[name] - truth[name]) / results.points[f"{name}_sigma"])[
        results.points[name].notna()
    ]
    assert pulls.notna().all()
    assert 0.7 < np.sqrt(np.mean(pulls**2)) < 1.4


@pytest.mark.parametrize(("name", "tolerance"), [("n", 0.02), ("threshold_current_a", 0.05)])
def test_every_device(results, truth, name, tolerance):
    true = truth.groupby("device", sort=False)[name].first()
    np.testing.assert_allclose(results.devices[name], true, rtol=tolerance)


def test_the_self_test_and_the_drain_node(results):
    (check,) = results.checks.itertuples()
    assert check.measured == approx(1.657e-26, rel=0.015)
    # Mains hum fills the lowest bin, which must not stay in the fit.
    assert check.flags == ""
    assert check.resistance_ohm == approx(0.5e6, rel=0.01)
    assert check.capacitance_f == approx(20e-12, rel=0.01)
    widths = results.devices.width_um.to_numpy()[results.points.device_row]
    np.testing.assert_allclose(results.points.capacitance_f, 20e-12 + 1e-14 * widths, rtol=0.01)


def test_the_process_has_the_simulators_values(results):
    n, p = results.process.itertuples()
    assert (n.nf_v2um2, p.nf_v2um2) == approx((6e-10, 2e-10), rel=0.2)
    assert (n.n, p.n) == approx((1.5, 1.5), rel=0.01)
    assert n.threshold_current_spread < 0.03


def test_trap_density_is_the_same_in_weak_and_strong_inversion(results):
    points = results.points[results.points.device.str.startswith("n")]
    points = points[points.nf_v2um2_sigma < 0.04 * points.nf_v2um2]
    # Nf·C'ox²·γ/(q²kT) for the simulator's 5e-10 V²·µm² and 20 nm, in 1/(eV·cm³).
    expected = 5e-22 * 1.727e-3**2 * 1e10 / (1.602e-19 * 1.381e-23 * 300) * 1e-6
    assert points.inversion_coefficient.max() > 30 * points.inversion_coefficient.min()
    np.testing.assert_allclose(points.trap_density_per_ev_cm3, expected, rtol=0.15)


@pytest.mark.parametrize("name", ["omega_per_v", "trap_density_per_ev_cm3"])
def test_each_polaritys_trend_is_true_within_its_error_bar(results, truth, name):
    trends, true = results.trends.set_index("polarity"), truth.groupby("polarity")[name].first()
    pulls = (trends[name] - true) / trends[f"{name}_sigma"]
    assert list(pulls.index) == ["n", "p"]
    assert np.all(abs(pulls) < 3), pulls


def test_the_trends_are_printed_beside_their_true_values(demo, results, truth, cli, monkeypatch):
    monkeypatch.setattr(fetnoise, "demo", lambda *_, **__: Demo(results, truth, (demo,)))
    n, p = cli("demo", "--json").json()["true_trends"]
    assert (n["polarity"], n["omega_per_v"], p["polarity"], p["omega_per_v"]) == ("n", 0, "p", 0)
    assert (n["trap_density_per_ev_cm3"], p["trap_density_per_ev_cm3"]) == approx(
        (2.256e16, 6.77e15), rel=1e-3
    )
    table = cli("demo").out.split("Trends: extracted beside true")[1]
    assert re.search(r"n-channel.*trap density.*±.*2\.2\d*e\+?16", table)
    assert re.search(r"p-channel.*Ω.*±.* 0\b", table)


def test_extract_on_the_file_alone_gives_the_same_and_changes_no_raw_data(demo, results, tmp_path):
    copy = shutil.copy(demo / "demo.h5", tmp_path)
    again = fetnoise.extract(copy)
    for table in ("points", "devices", "process", "checks"):
        assert_same_table(getattr(again, table), getattr(results, table))
    with h5py.File(demo / "demo.h5") as before, h5py.File(copy) as after:
        assert len(after["analyses"]) == 2
        np.testing.assert_array_equal(
            before["points/spectrum/density"], after["points/spectrum/density"]
        )


def test_every_number_has_a_unit_and_no_true_value_is_stored(demo):
    def inspect(name, member):
        assert "truth" not in name
        if isinstance(member, h5py.Dataset) and member.dtype.kind in "fi":
            assert member.attrs["units"], name

    with h5py.File(demo / "demo.h5") as file:
        assert file.attrs["format_version"] == 2
        file.visititems(inspect)


def test_true_values_follow_each_points_die_and_temperature(tmp_path, plan_file):
    plan = plan_file(
        temperatures_k=[200, 400], dies={"positions": [[0, 0], [1, 0]]}, sweep={"step_v": 0.02}
    )
    results = fetnoise.run(plan, tmp_path / "out.h5")
    truth = true_values(results.store)
    assert truth.transconductance_s[0] > 1.1 * truth.transconductance_s[3]
    np.testing.assert_allclose(
        results.points.transconductance_s, truth.transconductance_s, rtol=0.02
    )
