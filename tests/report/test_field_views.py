"""The views by bias and of lots, and the answers, against the truth of made-up campaigns."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from channels import CampaignFiles, Channel
from compare import approx
from numpy.testing import assert_allclose
from trapped import gate_density, total_nf, write_lot

import fetnoise
from fetnoise.data import Estimate

GATES = np.linspace(0.4, 1.7, 10)
P_CHANNEL = Channel("p1", polarity="p", omega=1.0)
HERTZ = 10.0


def line(axes, label):
    return next(each for each in axes.lines if label in each.get_label()).get_data()


def heading(axes):
    return axes.get_legend().get_title().get_text()


def analysed(manifest, **choices):
    fetnoise.import_files(manifest, manifest.with_name("store.h5"))
    return fetnoise.extract(manifest.with_name("store.h5"), **choices)


def one_device(folder, channel):
    files = CampaignFiles(folder, seed=1)
    files.add_device(channel, GATES, 0.05)
    return analysed(files.write_manifest(), reference=HERTZ)


def truth(channel, drain=0.05, gates=GATES):
    """I_D, g_m and the flicker S_Id at each gate voltage."""
    methods = (channel.current, channel.transconductance, channel.flicker)
    current, gm, flicker = (np.array([each(gate, drain) for gate in gates]) for each in methods)
    return current, gm, flicker / HERTZ


def tables(results):
    """The notebook's tables by title, in order, each as rows by heading."""
    found = {}
    for text in results._repr_html_().replace("\n±", " ±").split("<caption>")[1:]:
        names = re.findall(r"<th .*?>(.*?)</th>", text)
        rows = (re.findall(r"<td.*?>(.*?)</td>", row) for row in text.split("<tr>")[2:])
        found[text.partition("<")[0]] = [dict(zip(names, row, strict=True)) for row in rows]
    return found


def value(text):
    mantissa, power = re.fullmatch(r"\(?(\S+) ± [\d.]+(?:\)e(\S+))?", text).groups()
    return float(mantissa) * 10 ** int(power or 0)


@pytest.fixture(scope="module")
def stepped(tmp_path_factory):
    """The linear region is the main condition, and saturation is the other."""
    files = CampaignFiles(tmp_path_factory.mktemp("stepped"), seed=1)
    files.add_device(P_CHANNEL, GATES, 0.05)
    files.add_device(P_CHANNEL, GATES[::2], 1.8)
    return analysed(files.write_manifest(), reference=HERTZ)


@pytest.fixture(scope="module")
def lot(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("lot"), np.random.default_rng(0)
    manifest, traps = write_lot(folder, rng, 12, 2, wafer="W", die_x=lambda die: die, die_y=0)
    return analysed(manifest), traps


def test_spectra_are_those_of_one_condition_in_the_order_of_the_gate(stepped):
    axes = fetnoise.plot(stepped, "spectra_by_bias")
    *spectra, guide = axes.lines
    for drawn, gate in zip(spectra, GATES[::-1], strict=True):
        frequency, level = drawn.get_data()
        assert np.mean(level / P_CHANNEL.density(frequency, gate, 0.05)) == approx(1, abs=0.04)
    assert np.divide(*guide.get_xydata().prod(axis=1)) == approx(1)
    assert axes.child_axes[0].get_ylim() == approx((-1.7, -0.4), abs=0.01)
    assert "= −0.05 V" in heading(axes)


def test_normalised_noise_and_its_curves(stepped):
    current, gm, flicker = truth(P_CHANNEL)
    axes = fetnoise.plot(stepped, "normalised_noise")
    assert_allclose(line(axes, "measured"), (current, flicker / current**2), rtol=0.1)
    assert_allclose(line(axes, "model")[1], flicker / current**2, rtol=0.1)
    flat_band = P_CHANNEL.flat_band_v2um2 / P_CHANNEL.area_um2 / HERTZ
    assert_allclose(line(axes, "S_{Vfb}")[1], flat_band * (gm / current) ** 2, rtol=0.1)
    assert "at 10 Hz" in axes.get_ylabel()


def test_the_line_has_the_true_intercept_and_slope(stepped):
    (start, end), (low, high) = line(fetnoise.plot(stepped, "gate_noise_against_id_over_gm"), "Ω")
    assert start == 0
    assert low**2 == approx(P_CHANNEL.flat_band_v2um2 / P_CHANNEL.area_um2 / HERTZ, rel=0.1)
    assert (high / low - 1) / end == approx(P_CHANNEL.omega, rel=0.1)


def test_a_chosen_condition_is_drawn_alone(stepped):
    axes = fetnoise.plot(stepped, "gate_noise_against_overdrive", device="p1", condition=1)
    overdrive, root = line(axes, "measured")
    _, gm, flicker = truth(P_CHANNEL, 1.8, GATES[::2])
    assert_allclose(root, np.sqrt(flicker) / gm, rtol=0.05)
    assert_allclose(overdrive, GATES[::2] - P_CHANNEL.threshold_v, atol=0.1)
    assert "= −1.8 V" in heading(axes)


@pytest.mark.parametrize(
    "channel",
    [Channel(traps=0, hooge_alpha=2e-5), Channel(access=2e-5)],
    ids=["hooge", "access"],
)
def test_the_model_follows_the_true_noise(channel, tmp_path):
    results = one_device(tmp_path, channel)
    current, _, flicker = truth(channel)
    axes = fetnoise.plot(results, "normalised_noise")
    model = line(axes, "Hooge" if channel.hooge_alpha else "access")[1]
    assert_allclose(model, flicker / current**2, rtol=0.1)
    (first,) = next(iter(tables(results).values()))
    if channel.hooge_alpha:
        assert value(list(first.values())[1]) == approx(channel.hooge_alpha, rel=0.1)
        assert "trap" not in repr(results)
    else:
        assert value(first["Access noise f·SR (ohm²)"]) == approx(channel.access, rel=0.2)


def test_gate_referred_spectra_give_the_same_curve(tmp_path):
    files, channel = CampaignFiles(tmp_path, seed=1), Channel()
    files.add_device(channel, GATES[::3], 0.05)
    current, gm, flicker = truth(channel, gates=GATES[::3])
    for row, own in zip(files.rows[1:], gm, strict=True):
        table = np.loadtxt(tmp_path / row["file"], delimiter=",", skiprows=1) / (1, own**2)
        with (tmp_path / row["file"]).open("w", newline="") as file:
            csv.writer(file).writerows([("Frequency (Hz)", "Svg (V^2/Hz)"), *table.tolist()])
    results = analysed(files.write_manifest(), reference=HERTZ)
    drawn = line(fetnoise.plot(results, "normalised_noise"), "measured")[1]
    assert_allclose(drawn, flicker / current**2, rtol=0.1)
    assert fetnoise.plot(results, "spectra_by_bias").get_ylabel() == "$S_{Vg}$ (V²/Hz)"


def test_conditions_are_told_apart_and_saturations_lines_keep_to_it(stepped):
    axes = fetnoise.plot(stepped, "flicker_at_gate")
    assert [len(line(axes, volts)[0]) for volts in ("−0.05 V", "−1.8 V")] == [10, 5]
    assert "at 10 Hz" in axes.get_ylabel()
    for view, label in (("white_against_gm", "(8/3)kT"), ("thermal_factor", "2/3")):
        for condition in (0, 1):
            lines = fetnoise.plot(stepped, view, condition=condition).lines
            assert any(label in each.get_label() for each in lines) == bool(condition)


def test_the_linear_region_leads_with_the_trap_density(stepped):
    found = tables(stepped)
    (first,) = next(iter(found.values()))
    assert value(list(first.values())[1]) == approx(P_CHANNEL.traps, rel=0.1)
    assert "V_DS = -0.05 V" in first["Devices"]
    assert "trap density" in repr(stepped).splitlines()[1]
    assert [row["Region"] for row in found["Conditions"]] == ["linear", "saturation"]
    assert len(found["Devices at their other conditions"]) == 1
    assert len(found["Devices&#39; other sweeps"]) == 1
    point = found["Points"][0]
    assert (point["VGS (V)"], point["VDS (V)"], point["Region"]) == ("-0.4", "-0.05", "linear")
    spot = P_CHANNEL.density(HERTZ, 0.4, 0.05)
    assert value(point["Spot noise at 10 Hz (A²/Hz)"]) == approx(spot, rel=0.1)
    assert "1 kHz" not in stepped._repr_html_()


def test_a_lots_mean_is_that_of_its_traps_and_leads(lot):
    results, traps = lot
    axes = fetnoise.plot(results, "lot_spectra")
    frequency, mean = line(axes, "mean")
    true = 0.1 * np.mean([gate_density(each, frequency) for each in traps], axis=0)
    assert_allclose(mean, true, rtol=0.06)
    assert sum(each.get_label() == "one spectrum" for each in axes.lines) == len(traps)
    (first,) = next(iter(tables(results).values()))
    total = np.mean([total_nf(each, 0.1) for each in traps])
    assert value(first["Mean total Nf (V²·µm²)"]) == approx(total, rel=0.05)
    assert "total Nf mean" in repr(results).splitlines()[1]


def test_a_large_lot_is_sampled_and_spreads_stand_at_their_areas(lot):
    analysis = lot[0]._analysis
    (small,) = analysis.lots
    large = replace(small, width_um=50.0, area_um2=10.0, relative_spread=Estimate(0.04, 0.01))
    more = replace(analysis, points=list(analysis.points) * 10, lots=(small, large))
    results = fetnoise.Results(lot[0].store, more)
    assert "a random 60 of 120 spectra" in heading(fetnoise.plot(results, "lot_spectra"))
    axes = fetnoise.plot(results, "spread_against_area")
    assert_allclose(line(axes, "n-channel"), [(0.1, 10), (small.relative_spread.value, 0.04)])
    area, guide = line(axes, "√area")
    assert np.divide(*(guide * np.sqrt(area))) == approx(1)


@pytest.mark.parametrize(
    ("view", "choice", "message"),
    [
        ("lot_spectra", {}, "needs an analysis with lots"),
        ("normalised_noise", {"device": "absent"}, "no device 'absent'"),
        ("normalised_noise", {"condition": 2}, "has 2 conditions"),
        ("sweeps_log", {"condition": 0}, "takes no `condition`"),
        ("spectrum", {"device": 0, "point": 0}, "without `point`"),
    ],
)
def test_plot_says_what_is_lacking(stepped, view, choice, message):
    with pytest.raises(fetnoise.InputError, match=message):
        fetnoise.plot(stepped, view, **choice)
