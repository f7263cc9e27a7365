"""Which rows of a manifest are one device."""

import numpy as np

import fetnoise
from fetnoise.data import Store


def imported(folder, sweeps, spectra):
    """The devices' temperatures, whether each has a sweep, and each spectrum's device."""
    gate, hertz = np.linspace(0, 1, 20), np.geomspace(1, 1e4, 20)
    for name, heading, columns in (
        ("sweep.csv", "Vg (V),Id (A)", (gate, 1e-12 * np.exp(12 * gate))),
        ("noise.csv", "f (Hz),Sid (A^2/Hz)", (hertz, 1e-20 / hertz)),
    ):
        np.savetxt(folder / name, np.transpose(columns), delimiter=",", header=heading, comments="")
    rows = [f"sweep.csv,m1,0.05,{kelvin}" for kelvin in sweeps]
    rows += [f"noise.csv,m1,0.05,{kelvin}" for kelvin in spectra]
    manifest = folder / "manifest.csv"
    manifest.write_text("\n".join(["file,device,drain_voltage_v,temperature_k", *rows, ""]))
    assert fetnoise.import_files(manifest, folder / "store.h5") == []
    with Store(folder / "store.h5") as store:
        devices = [(each.temperature_k, bool(each.sweep)) for each in store.devices()]
        return devices, [point.device for point in store.points()]


def test_a_thermometer_that_wanders_makes_no_second_device(tmp_path):
    assert imported(tmp_path, [300.1], [300.3, 300.3, ""]) == ([(300.1, True)], [0, 0, 0])


def test_another_temperature_is_another_device(tmp_path):
    found = imported(tmp_path, [300.1], [300.3, 350.0, 350.2, 350.1])
    assert found == ([(300.1, True), (350.1, False)], [0, 1, 1, 1])


def test_close_sweeps_keep_their_own_temperatures_and_spectra(tmp_path):
    assert imported(tmp_path, [300, 305], [305, 300]) == ([(300, True)], [0, 0])
    results = fetnoise.load(tmp_path / "store.h5")
    assert list(results.sweeps.temperature_k) == [300, 305]
    assert list(results.points.temperature_k) == [305, 300]
    assert list(results.points.sweep_number) == [1, 0]
