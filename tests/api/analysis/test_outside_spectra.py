"""Gains, floors, mains and normalised levels, from a file or from arrays to the result."""

import json

import numpy as np
import pytest
from compare import approx
from typer.testing import CliRunner

import fetnoise
from fetnoise.cli._app import app
from fetnoise.data import InputError, flag_code, has_flag

F = np.arange(1, 801) * 2.0
DEVICE = 1e-24 + 1e-21 / F


def noisy(level, averages=200, seed=0):
    return level * np.random.default_rng(seed).gamma(averages, 1 / averages, len(level))


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def output(path, header, level=DEVICE, gain=1e6):
    return save(path, f"{header}\nf (Hz),Noise (V^2/Hz)", F, level * gain**2)


def codes(result):
    return set(map(flag_code, result.flags)) - {"no_nf"}


@pytest.mark.parametrize(
    "gain", ["1uA/V", "1e6V/A", 1e6, "120dB", np.full(800, 1e6), ([1, 2e3], [1e6, 1e6], "V/A")]
)
def test_each_form_of_gain(gain):
    fit = fetnoise.fit_spectrum(F, (DEVICE + 3e-24) * 1e12, gain=gain, floor=np.full(800, 3e-12))
    assert (fit.white.value, fit.flicker.value) == approx((1e-24, 1e-24), rel=1e-3)


@pytest.mark.parametrize("gain", [0, "1uA", float("nan"), (F, -F), ([1, 2], [1, 1], "dB")])
def test_bad_gains(gain):
    with pytest.raises(InputError):
        fetnoise.fit_spectrum(F, DEVICE, gain=gain)


def test_the_floor_s_scatter_does_not_bias_the_fit():
    floor = np.full(800, 3e-24)
    whites = [
        fetnoise.fit_spectrum(F, noisy(DEVICE + floor, 20, n), floor=noisy(floor, 20, 99 + n)).white
        for n in range(40)
    ]
    error = np.mean([each.sigma for each in whites]) / np.sqrt(len(whites))
    assert np.mean([each.value for each in whites]) == approx(1e-24, abs=3 * error)


@pytest.mark.parametrize(
    ("header", "gain", "white", "expected"),
    [
        ("Sensitivity: 1 uA/V", None, 1e-24, {"gain_from_header"}),
        ("Sensitivity: 1 uA/V", 1e6, 1e-24, set()),
        ("Sensitivity: 1 uA/V", "10uA/V", 1e-22, {"gain_contradicts_header"}),
        ("Sensitivity: 10 uA/V\nGain: 10", "1uA/V", 1e-24, {"gain_unchecked"}),
    ],
)
def test_the_header_against_the_given_gain(tmp_path, header, gain, white, expected):
    fit = fetnoise.fit_file(output(tmp_path / "a.csv", header), gain=gain)
    assert (fit.white.value, fit.unit, codes(fit)) == (approx(white, rel=1e-3), "A^2/Hz", expected)


def test_gains_that_cannot_apply(tmp_path):
    with pytest.raises(InputError, match="10 uA/V; 10"):
        fetnoise.fit_file(output(tmp_path / "a.csv", "Sensitivity: 10 uA/V\nGain: 10"))
    with pytest.raises(InputError, match="already"):
        fetnoise.fit_file(save(tmp_path / "b.csv", "f,Sid (A^2/Hz)", F, DEVICE), gain=1000)


def test_a_floor_at_another_gain(tmp_path):
    floor = output(tmp_path / "floor.csv", "Sensitivity: 100 nA/V", np.full(800, 1e-24), 1e7)
    spectrum = output(tmp_path / "a.csv", "Sensitivity: 1 uA/V", DEVICE + 1e-24)
    fit = fetnoise.fit_file(spectrum, floor=floor)
    assert fit.white.value == approx(1e-24, rel=1e-3) and has_flag(fit.flags, "floor_other_gain")


def test_a_store_of_mixed_files(tmp_path):
    gate = np.linspace(0, 1.2, 121)
    current = 2e-7 * np.logaddexp(0, (gate - 0.4) / 0.035)
    save(tmp_path / "iv.csv", "Vg (V),Id (A)", gate, current)
    save(tmp_path / "sid.csv", "f,Sid (A^2/Hz)", F, DEVICE)
    save(tmp_path / "norm.csv", "f,Sid/Id^2 (1/Hz)", F, noisy(DEVICE, 1e4) / current[80] ** 2)
    output(tmp_path / "out.csv", "Sensitivity: 1e-6")
    rows = ["iv.csv,", "sid.csv,0.6", "out.csv,0.7", "norm.csv,0.8", "norm.csv,"]
    lines = ["file,gate_voltage_v,device,drain_voltage_v", *(f"{row},M1,0.05" for row in rows), ""]
    (tmp_path / "files.csv").write_text("\n".join(lines))
    store = tmp_path / "a.h5"
    assert not fetnoise.import_files(tmp_path / "files.csv", store)
    assert has_flag(fetnoise.extract(store).to_json()["points"][1]["flags"], "gain_unclear")
    results = fetnoise.extract(store, gain="1uA/V", mains=60)
    points = results.to_json()["points"]
    assert [each["white"]["value"] for each in points[:3]] == approx([1e-24] * 3, rel=0.02)
    assert has_flag(points[0]["flags"], "gain_not_applied")
    assert has_flag(points[3]["flags"], "no_current")
    assert len(results.spectra([2])) == len(F)
    assert fetnoise.load(store).to_json()["settings"]["mains_hz"] == 60


def test_wandering_mains_are_left_out():
    # Lines too weak to be spurs, under a Hann window, from a grid that runs 0.1 % fast.
    offset = (F[:, None] - 50.05 * np.arange(1, 33)) / 2
    lines = (np.sinc(offset) / (1 - offset**2)) ** 2
    density = noisy(DEVICE, 1e4) * (1 + 0.03 * lines.sum(axis=1))
    clean, left = (fetnoise.fit_spectrum(F, d, mains=50) for d in (noisy(DEVICE, 1e4), density))
    assert left.spot.value == approx(clean.spot.value, rel=1e-4)
    assert fetnoise.fit_spectrum(F, density).spot.value > 1.001 * clean.spot.value


@pytest.mark.parametrize("frequency", [np.geomspace(1, 1e5, 100), np.arange(1, 401) * 250.0])
def test_mains_do_not_empty_a_coarse_spectrum(frequency):
    fit = fetnoise.fit_spectrum(frequency, noisy(1e-24 + 1e-20 / frequency), mains=50)
    assert fit.band_high_hz == approx(1e5) and fit.white.value == approx(1e-24, rel=0.05)


def test_hum_in_wide_bins_is_flagged():
    fine, edges = np.arange(1.0, 2e4), np.geomspace(10, 2e4, 60)
    for hum in (0, 1):
        level = noisy(1e-24 + 1e-20 / fine) * (1 + hum * 60 * (fine % 120 == 60) * (fine < 2e3))
        mean = np.histogram(fine, edges, weights=level)[0] / np.histogram(fine, edges)[0]
        fit = fetnoise.fit_spectrum(np.sqrt(edges[1:] * edges[:-1]), mean)
        assert has_flag(fit.flags, "mains_in_wide_bins") == bool(hum)


def test_a_pinned_spectrum_has_no_white_level():
    level = noisy(DEVICE, 10)
    fit = fetnoise.fit_spectrum(F, np.maximum(level, 2e-24))
    assert has_flag(fit.flags, "pinned_at_floor") and not (fit.white or fit.white_limit)
    in_whole_decibels = 10 ** (np.round(10 * np.log10(noisy(DEVICE))) / 10)
    assert not has_flag(fetnoise.fit_spectrum(F, in_whole_decibels).flags, "pinned_at_floor")


def test_many_spurs_are_flagged():
    for every, expected in ((8, True), (50, False)):
        comb = noisy(DEVICE) * np.where(np.arange(800) % every == 5, 10, 1)
        assert has_flag(fetnoise.fit_spectrum(F, comb).flags, "many_spurs") == expected


def test_a_misfit_does_not_deny_a_plain_rise():
    f = np.geomspace(1, 1e6, 800)
    fit = fetnoise.fit_spectrum(f, noisy(1e-15 / f**3.5 + 1e-22 + 1e-26 * f))
    assert has_flag(fit.flags, "model_misfit") and not has_flag(fit.flags, "flicker_unresolved")
    assert "it reads" in " ".join(fit.flags) and fit.spot


@pytest.mark.parametrize(
    ("line", "values", "tolerance", "code"),
    [
        ("pinned_at_floor.csv", {}, 0, "pinned_at_floor"),
        ("misfit_denies_flicker.csv", {}, 0, "model_misfit"),
        ("per_bin_dbv.csv --bandwidth 37.5", {"white": 1e-16}, 0.05, None),
        ("ltspice_onoise.txt", {"white": 1e-16, "flicker": 1e-16}, 0.02, None),
        (
            "joined_headings.txt --units V/rtHz --gain joined_headings_gain.txt",
            {"white": 1.6e-16},
            0.03,
            None,
        ),
        ("binned_mains.csv", {}, 0, "mains_in_wide_bins"),
        ("binned_mains.csv --mains 50", {}, 0, "mains_in_wide_bins"),
        ("ends_at_100_hz.csv --width 1 --length 1", {}, 0, "level_extrapolated"),
        ("ends_at_100_hz.csv --width 1 --length 1 --reference 10", {"nf_v2um2": 1e-10}, 0.03, None),
        ("normalised.csv --current 1e-6", {"white": 1e-25, "flicker": 1e-25}, 0.05, None),
    ],
)
def test_awkward_files(field_data, monkeypatch, line, values, tolerance, code):
    monkeypatch.chdir(field_data / "awkward")
    fit = json.loads(CliRunner().invoke(app, ["fit", *line.split(), "--json"]).stdout)
    assert {name: fit[name]["value"] for name in values} == approx(values, rel=tolerance)
    assert not code or has_flag(fit["flags"], code)
