from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from compare import approx
from legible import assert_legible
from scipy.constants import k as boltzmann

import fetnoise
from fetnoise._output._campaign import open_views
from fetnoise.data import Analysis, CampaignView, DeviceResult, Estimate, SpectrumView
from fetnoise.report import CAMPAIGN_VIEWS, save_figure, spectrum_figure, view_figure

VIEWS = {view.name: view for view in CAMPAIGN_VIEWS}
NAMES = ["<b>", "$x_", r"$\bad{$", "_a/b", "晶体管\x00" * 40, "W" * 300]


def line(axes, label):
    return next(each for each in axes.lines if each.get_label() == label)


@pytest.fixture(scope="module")
def results(tmp_path_factory, plan_text):
    folder = tmp_path_factory.mktemp("views")
    (folder / "plan.toml").write_text(
        plan_text(sweep={"start_v": 0, "stop_v": 4, "step_v": 0.01, "drain_voltage_v": 5}),
        encoding="utf-8",
    )
    fetnoise.run(folder / "plan.toml", folder / "run.h5")
    return fetnoise.load(folder / "run.h5")


def lot(names, wafers):
    """Nf doubles from each column to the next, and one die has none."""
    devices = [
        DeviceResult(device=name, wafer=wafer, die_x=x, die_y=y, nf_v2um2=Estimate(size * 2**x, 0))
        for size, name in enumerate(names, 1)
        for wafer in wafers
        for x in range(3)
        for y in range(3)
    ]
    devices.append(replace(devices[0], die_y=3, nf_v2um2=None))
    return CampaignView(analysis=Analysis(devices=tuple(devices)), spectrum=None, sweep=None)


def test_every_view_of_a_run_is_legible_and_leaves_the_settings_alone(results, tmp_path):
    before = dict(mpl.rcParams.copy().find_all("font"))
    with open_views(results) as campaign:
        drawn = [view for view in CAMPAIGN_VIEWS if view.has_data(campaign)]
        for view in drawn:
            assert_legible(view_figure(view, campaign))
        figure = spectrum_figure(campaign.spectrum(0))
    assert_legible(figure)
    assert {view.section for view in drawn} == {"Sweeps", "Bench", "White noise", "Flicker noise"}
    save_figure(figure, tmp_path / "a.pdf")
    written = (tmp_path / "a.pdf").read_bytes()
    assert b"FontFile2" in written
    assert b"Type3" not in written
    assert dict(mpl.rcParams.find_all("font")) == before


def test_the_drawn_fit_is_the_stored_one(results):
    point = results.points.iloc[0]
    frequency, fitted = line(fetnoise.plot(results, point=0), "fit").get_data()
    model = point.white + point.flicker * (1e3 / frequency) ** point.exponent
    np.testing.assert_allclose(fitted, model, rtol=1e-6, equal_nan=False)


def test_theory_and_normalised_flicker_follow_their_formulas(results):
    point = results.points.iloc[0]
    axes = fetnoise.plot(results, "white_against_gm")
    gm, strong = line(axes, "(8/3)kT·$g_m$").get_data()
    np.testing.assert_allclose(strong, 8 / 3 * boltzmann * 300 * gm, equal_nan=False)
    weak = line(axes, "2nkT·$g_m$ (n)").get_ydata()
    np.testing.assert_allclose(
        weak, 2 * results.process.n[0] * boltzmann * 300 * gm, equal_nan=False
    )
    drawn = line(fetnoise.plot(results, "flicker_at_drain"), "n-channel").get_ydata()
    np.testing.assert_allclose(
        drawn, 16 * 8 * 1e3 * point.flicker / point.drain_current_a**2, equal_nan=False
    )


def test_residuals_are_in_sigmas_and_exclusions_have_their_reasons():
    frequency = np.arange(1.0, 2001)
    density = 1e-24 * (1 + 100 / frequency) * np.random.default_rng(0).gamma(100, 0.01, 2000)
    density[499] *= 30
    fit = fetnoise.fit_spectrum(frequency, density, 100, band=(1, 1900))
    axes = fetnoise.plot(fit)
    assert "source" not in repr(fit)
    assert 500 in line(axes, "spur").get_xdata()
    assert line(axes, "outside the band").get_xdata().tolist() == list(range(1901, 2001))
    assert fetnoise.plot(fit, "residuals").lines[0].get_ydata().std() == approx(1, abs=0.05)


def test_gm_over_id_is_the_slope_of_the_logarithm():
    gate = np.linspace(0, 1.8, 181)
    current = 1e-7 * np.log1p(np.exp((gate - 0.6) / 0.07)) ** 2
    axes = fetnoise.plot(fetnoise.fit_sweep(-gate, -current, vd=-1.8), "gm_over_id")
    drawn, slope = line(axes, "measured").get_data()
    root = np.sqrt(drawn / 1e-7)
    np.testing.assert_allclose(slope, 2 / 0.07 * -np.expm1(-root) / root, rtol=0.01)


def test_a_wafer_map_divides_out_each_devices_median():
    axes = view_figure(VIEWS["wafer_map"], lot("ab", "12")).axes[0]
    np.testing.assert_allclose(axes.collections[0].get_array(), np.repeat([0.5, 1, 2], 3))
    assert line(axes, "no Nf").get_xydata().tolist() == [[0, 3]]


def test_a_wafer_maps_scale_has_round_numbers():
    bar = view_figure(VIEWS["wafer_map"], lot("ab", "12")).axes[0].collections[0].colorbar
    assert {round(tick, 9) for tick in bar.get_ticks() if 0.5 <= tick <= 2} >= {0.5, 1, 2}


def test_one_point_stands_clear_of_the_edges_and_offers_no_flicker_model(results):
    for view in ("flicker_at_gate", "flicker_at_drain"):
        axes = fetnoise.plot(results, view)
        (mark,) = line(axes, "n-channel").get_xydata()
        place = (axes.transData - axes.transAxes).transform(mark)
        np.testing.assert_allclose(place, 0.5, atol=0.01)
    with pytest.raises(fetnoise.InputError, match="no data"):
        fetnoise.plot(results, "number_against_hooge")


def test_names_are_text(tmp_path):
    campaign = lot(NAMES, NAMES)
    for view in CAMPAIGN_VIEWS:
        assert view.has_data(campaign) == (view.section == "Wafers")
        if view.section == "Wafers":
            assert_legible(figure := view_figure(view, campaign))
    save_figure(figure, tmp_path / "names.svg")
    written = (tmp_path / "names.svg").read_text(encoding="utf-8")
    for text in ("&lt;b&gt;", "$x_", r"$\bad{$", "_a/b"):
        assert f">{text}<" in written


@pytest.mark.parametrize("density", [np.zeros(9), -np.ones(9), np.ones(9), np.empty(0)])
@pytest.mark.parametrize("title", NAMES[-2:], ids=["glyphs", "long"])
def test_a_spectrum_with_nothing_to_show_still_draws(density, title):
    frequency = 1000.0 + np.arange(density.size)
    view = SpectrumView(
        title=title, quantity="sv", unit="V^2/Hz", frequency=frequency, density=density
    )
    assert_legible(spectrum_figure(view))


def test_a_long_spectrum_is_thinned_and_keeps_its_peak():
    samples = np.random.default_rng(0).normal(size=2**18) + np.sin(np.arange(2**18))
    spectrum = fetnoise.psd(samples, 1e3, block=2**16)
    drawn = line(fetnoise.plot(spectrum), "measured").get_ydata()
    assert len(drawn) <= 4000
    assert drawn.max() == spectrum.density.max()


def test_what_cannot_be_drawn_is_refused(results):
    with pytest.raises(fetnoise.InputError, match="it has sweeps_linear"):
        fetnoise.plot(results, "wafer_map")
    with pytest.raises(fetnoise.InputError, match="numbered from 0"):
        fetnoise.plot(results, point=-1)
    with pytest.raises(fetnoise.InputError, match="cannot be plotted"):
        fetnoise.plot("run.h5")


def test_the_manual_lists_every_view():
    page = (Path(__file__).parents[2] / "docs" / "figures.md").read_text(encoding="utf-8")
    assert [name for name in VIEWS if f"| `{name}` |" not in page] == []
