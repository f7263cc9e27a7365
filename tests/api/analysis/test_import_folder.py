"""A folder of a preamplifier's spectra becomes a store with no manifest."""

import shlex

import numpy as np
import pytest
from compare import approx
from numpy.testing import assert_allclose

import fetnoise
from fetnoise._analysis import _row
from fetnoise.data import Store, has_flag

FREQUENCY = np.geomspace(2, 2000, 200)
SPECTRA = "{device}_Vg{gate_voltage_v}_Vd{drain_voltage_v}.txt"
SWEEPS = "{device}_IdVg_Vd{drain_voltage_v}.txt"
FLICKER, FLOOR = 1e-20, 5e-23


def save(path, heading, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter="\t", header=heading, comments="")


def current(gate):
    def charge(volts):
        return np.logaddexp(0, volts / 0.0672) ** 2

    return 1e-6 * (charge(gate - 0.45) - charge(gate - 0.45 - 1.3 * 0.05))


def output(path, density, microamperes_per_volt=1):
    scatter = np.random.default_rng(0).gamma(1e4, 1e-4, FREQUENCY.size)
    volts = np.sqrt(density * scatter) * 1e6 / microamperes_per_volt
    heading = f"Sensitivity: {microamperes_per_volt} uA/V\nFrequency (Hz)\tMagnitude (Vrms/rtHz)"
    save(path, heading, FREQUENCY, volts)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = tmp_path / "old files"
    made.mkdir()
    gate = np.arange(0, 1.5, 0.01)
    save(made / "M1_IdVg_Vd50mV.txt", "Vg (V)\tId (A)", gate, current(gate))
    output(made / "background.txt", FLOOR)
    for name in ("0.5V", "600mV"):
        output(made / f"M1_Vg{name}_Vd50mV.txt", FLICKER / FREQUENCY + FLOOR)
    (made / "notes.txt").write_text("The probe slipped after lunch.\n")
    return made


@pytest.fixture
def run(cli):
    def with_json(*words):
        ended = cli(*words, "--json")
        return ended.status, ended.json()

    return with_json


def points(store):
    return fetnoise.extract(store, reference=100).to_json()["points"]


def test_the_proposed_command_takes_the_gain_and_the_floor_out(folder, run):
    status, told = run("import", folder)
    assert (status, told["store"]) == (2, None)
    assert set(told["proposed_patterns"]) == {SPECTRA, SWEEPS}
    status, told = run(*shlex.split(told["proposed_command"])[1:])
    assert (status, told["unmatched"], told["proposed_command"]) == (0, ["notes.txt"], None)
    found = points(told["store"])
    assert [each["gate_voltage_v"] for each in found] == [0.5, 0.6]
    assert [each["spot"]["value"] for each in found] == approx([FLICKER / 100] * 2, rel=0.02)


def test_an_unmatched_sweep_is_pointed_out(folder, cli):
    shown = cli("import", folder, "--pattern", SPECTRA).out
    assert f"M1_IdVg_Vd50mV.txt; this one would: {SWEEPS}" in shown
    assert "--set floor=background.txt" in shown


def test_a_written_manifest_gives_the_same_results_and_is_no_measurement(folder, run):
    common = ["width_um=10um", "length_um=500nm", "temperature_k=27C", "gain=1uA/V"]
    common += ["floor=old files/background.txt", "averages=1e4", "device==M1"]
    words = [f"--set={each}" for each in common]
    words += [f"--pattern={each.replace('{device}', '*')}" for each in (SPECTRA, SWEEPS)]
    run("import", folder, *words, "--out", folder / "a.h5", "--write-manifest", folder / "m.csv")
    assert run("import", folder, *words)[1]["unmatched"] == ["notes.txt"]
    assert fetnoise.import_files(folder / "m.csv", "b.h5") == []
    found = points("b.h5")
    assert found == points(folder / "a.h5")
    assert (found[0]["device"], found[0]["temperature_k"]) == ("=M1", 300.15)
    assert ",=M1" not in (folder / "m.csv").read_text()


def test_each_file_has_its_own_sensitivity(folder):
    output(folder / "M1_Vg0.7V_Vd50mV.txt", FLICKER / FREQUENCY + FLOOR, 10)
    common = {"floor": "background.txt"}
    assert fetnoise.import_files(folder, "a.h5", patterns=[SPECTRA, SWEEPS], common=common) == []
    found = points("a.h5")
    assert [each["spot"]["value"] for each in found] == approx([FLICKER / 100] * 3, rel=0.02)
    flagged = [
        each["gate_voltage_v"] for each in found if has_flag(each["flags"], "floor_other_gain")
    ]
    assert flagged == [0.7]


def test_a_manifest_takes_each_form_of_spectrum(folder):
    level, ones = FLICKER / FREQUENCY, np.ones(FREQUENCY.size)
    save(folder / "norm.txt", "f (Hz)\tSid/Id^2 (1/Hz)", FREQUENCY, level / current(0.8) ** 2)
    save(folder / "bins.txt", "f (Hz)\tLevel (Vrms)", FREQUENCY, np.sqrt(level * 3) * 1e6)
    save(folder / "wide.txt", "", ones, (level + FLOOR) * 1e12, FREQUENCY)
    save(folder / "floor.txt", "", FREQUENCY, ones, ones * FLOOR * 1e12)
    save(folder / "gain.txt", "f (Hz)\tA (V/A)\tB (V/A)", FREQUENCY, ones, ones * 1e6)
    (folder / "m.csv").write_text(
        "file,gate_voltage_v,drain_current_a,gain,bandwidth,units,floor,columns,floor_columns,"
        "gain_columns\nM1_IdVg_Vd50mV.txt\nnorm.txt,0.8\n"
        f"norm.txt,,{current(0.8)}\nbins.txt,0.8,,1e6V/A,3Hz\n"
        "wide.txt,0.8,,gain.txt,,V^2/Hz,floor.txt,frequency=3;density=2,frequency=1;density=3,"
        "gain=B\n"
    )
    common = {"device": "M1", "drain_voltage_v": "50mV", "averages": 1e4}
    assert fetnoise.import_files(folder / "m.csv", "a.h5", common=common) == []
    found = [each["spot"]["value"] for each in points("a.h5")]
    assert found == approx([FLICKER / 100] * 4, rel=0.02)


def test_traces_become_spectra_and_stay_in_their_own_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(_row, "MOST_KEPT_SAMPLES", 30_000)
    rng = np.random.default_rng(1)
    amperes, nanoamperes = rng.normal(1e-6, 1e-9, 20_000), rng.normal(0, 1, (40_000, 2))
    save(tmp_path / "a.txt", "Time (s)\tId (A)", np.arange(20_000) / 1e4, amperes)
    np.save(tmp_path / "b.npy", nanoamperes * [5, 1])
    (tmp_path / "m.csv").write_text(
        "file,device,rate,channel,units\na.txt,M\nb.npy,M,10kHz,1.0,nA\n"
    )
    store = tmp_path / "a.h5"
    assert fetnoise.import_files(tmp_path / "m.csv", store) == []
    with Store(store) as opened:
        whole, long = opened.points(skip=())
    assert_allclose(whole.trace.samples, amperes)
    assert_allclose(long.trace.samples, nanoamperes[:30_000, 1] * 1e-9)
    for row, point in enumerate((whole, long)):
        assert has_flag(point.spectrum.flags, "trace_shortened") == (point is long)
        for spectrum in (point.spectrum, fetnoise.psd_file(store, channel=row)):
            assert spectrum.unit == "A^2/Hz"
            assert spectrum.density[2:-1].mean() == approx(2 * 1e-18 / 1e4, rel=0.05)


def test_the_sensitivity_above_a_trace_is_taken_out(tmp_path):
    volts = np.random.default_rng(2).normal(0, 1e-3, 20_000)
    heading = "Sensitivity: 1 uA/V\nTime (s)\tOutput (V)"
    save(tmp_path / "M_Vg1.txt", heading, np.arange(volts.size) / 1e4, volts)
    fetnoise.import_files(tmp_path, tmp_path / "a.h5", patterns="{device}_Vg{gate_voltage_v}.txt")
    (point,) = points(tmp_path / "a.h5")
    assert point["white"]["value"] == approx(2 * 1e-18 / 1e4, rel=0.05)
