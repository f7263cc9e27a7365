"""Each point's operating point and g_m, from the right sweep of its device."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from channels import CampaignFiles, Channel
from compare import approx
from numpy.testing import assert_allclose

import fetnoise
from fetnoise.data import Provenance, Store, bars_pooling, flag_code, flag_kinds, write_store

CHANNEL = Channel(theta=0.3)
BIASES = [(0.05, 0.0), (1.8, -2.0), (1.8, 0.0)]


@pytest.fixture
def files(tmp_path):
    return CampaignFiles(tmp_path)


def extracted(files):
    assert fetnoise.import_files(files.write_manifest(), files.folder / "store.h5") == []
    return fetnoise.extract(files.folder / "store.h5")


def bias_codes(point):
    """The flags that concern a point's sweep."""
    codes = {flag_code(each) for each in point.flags.split(" | ") if each}
    return {c for c in codes if flag_kinds()[c].subject == "point" or c.startswith("gm_")}


@pytest.mark.parametrize(("polarity", "magnitudes"), [("n", False), ("p", False), ("p", True)])
def test_the_sweep_gives_what_the_point_does_not_state(files, polarity, magnitudes):
    channel, sign = replace(CHANNEL, polarity=polarity), 1 if polarity == "n" else -1
    gates = np.array([0.4, 2.0, 0.45, 1.2])
    files.add_sweep(channel, 0.05)
    for gate, blank in zip(gates, ["drain_current_a"] * 2 + ["gate_voltage_v"] * 2, strict=True):
        files.add_spectrum(channel, gate, 0.05, **{blank: None})
    if magnitudes:
        for row in files.rows:
            row |= {k: abs(v) for k, v in row.items() if k.endswith("voltage_v") and v}
    points = extracted(files).points
    assert list(points.from_sweep) == ["drain_current_a"] * 2 + ["gate_voltage_v"] * 2
    assert_allclose(points.gate_voltage_v, sign * gates, atol=1e-3)
    assert_allclose(points.drain_voltage_v, sign * 0.05)
    currents = np.array([channel.current(gate, 0.05) for gate in gates])
    assert_allclose(points.drain_current_a, sign * currents, rtol=2e-3)
    assert list(points.drain_current_a_sigma > 0) == [True, True, False, False]
    slopes = [channel.transconductance(gate, 0.05) for gate in gates]
    assert_allclose(points.transconductance_s, slopes, rtol=0.01)
    assert not any(map(bias_codes, points.itertuples()))


def test_several_sweeps_make_one_device_and_each_point_takes_its_own(files):
    for drain, body in BIASES:
        files.add_device(CHANNEL, [1.0], drain, body, drain_current_a=None)
    results = extracted(files)
    (device,) = results.devices.itertuples()
    assert (device.sweep_number, device.sweep_file) == (2, files.rows[4]["file"])
    assert (device.drain_voltage_v, device.body_voltage_v) == (1.8, 0)
    sweeps, points = results.sweeps, results.points
    assert sweeps.threshold_voltage_v[1] - sweeps.threshold_voltage_v[2] == approx(0.4, rel=0.02)
    true = [CHANNEL.transconductance(1.0, *bias) for bias in BIASES]
    assert_allclose(points.transconductance_s, true, rtol=0.01)
    fetnoise.export(results.store, book := files.folder / "all.xlsx")
    sheets = pd.read_excel(book, sheet_name=["points", "sweeps"])
    for table in (sweeps, points, results.spectra().drop_duplicates("point_row"), *sheets.values()):
        assert_allclose(table[["drain_voltage_v", "body_voltage_v"]], BIASES)
    assert [each["sweep_number"] for each in results.to_json()["sweeps"]] == [0, 1, 2]


def test_a_sweep_that_gives_nothing_does_not_speak_for_the_device(files):
    files.add_sweep(CHANNEL, 1.8, gates=np.linspace(1, 1.1, 4))
    files.add_sweep(CHANNEL, 0.05)
    assert list(extracted(files).devices.sweep_number) == [1]


# What a row misstates of a spectrum at 0.7 V and 50 mV, its flag, and what becomes of it.
MISSTATED = [
    ({"gate_voltage_v": 0.73}, "sweep_shifted", "pooled"),
    ({"gate_voltage_v": -0.7}, "gate_sign_changed", "pooled"),
    ({"gate_voltage_v": 1.1}, "bias_contradicts_sweep", "barred"),
    ({"body_voltage_v": -1}, "gm_other_body_voltage", "barred"),
    ({"drain_voltage_v": 0.053}, "gm_other_region", "barred"),
    ({"body_voltage_v": -1, "drain_current_a": None}, "no_sweep_at_bias", "no gm"),
    ({"drain_voltage_v": 0.1, "drain_current_a": None}, "no_sweep_at_bias", "no gm"),
    ({"gate_voltage_v": 2.2, "drain_current_a": None}, "outside_sweep", "no gm"),
    ({"drain_current_a": 1.0}, "outside_sweep", "no gm"),
]


def test_a_point_that_does_not_fit_its_sweep_is_flagged(files):
    files.add_sweep(CHANNEL, 0.05)
    for columns, _, _ in MISSTATED:
        files.add_spectrum(CHANNEL, 0.7, 0.05, **columns)
    points = extracted(files).points
    for point, (_, code, outcome) in zip(points.itertuples(), MISSTATED, strict=True):
        assert bias_codes(point) == {code}
        assert bars_pooling((code,)) == (outcome == "barred")
        if outcome == "no gm":
            assert np.isnan(point.transconductance_s)
        else:
            assert point.transconductance_s == approx(CHANNEL.transconductance(0.7, 0.05), rel=0.01)
    assert points.gate_voltage_v[1] == 0.7


def test_a_point_without_a_body_voltage_is_told_that_of_its_only_sweep(files):
    files.add_sweep(CHANNEL, 0.05, -1.0)
    files.add_spectrum(CHANNEL, 1.0, 0.05, -1.0, body_voltage_v=None, drain_current_a=None)
    # A gate voltage and a current that lie on the sweep prove its body voltage.
    files.add_spectrum(CHANNEL, 1.0, 0.05, -1.0, body_voltage_v=None)
    found = [(p.body_voltage_v, bias_codes(p)) for p in extracted(files).points.itertuples()]
    assert found == [(-1, {"body_voltage_assumed"}), (-1, set())]


def test_a_sweep_at_another_temperature_is_flagged(files):
    files.add_device(CHANNEL, [1.0], 0.05)
    with Store(extracted(files).store) as store:
        measured = [*store.devices(), replace(store.points()[0], temperature_k=350.0)]
    write_store(files.folder / "warm.h5", Provenance(), measured)
    (point,) = fetnoise.load(files.folder / "warm.h5").points.itertuples()
    assert (point.temperature_k, bias_codes(point)) == (350, {"gm_other_temperature"})


def with_header(files, header):
    file = files.folder / files.rows[-1]["file"]
    file.write_text(header + file.read_text())


def test_a_header_gives_what_the_manifest_leaves_blank(files):
    blank = dict.fromkeys(["drain_voltage_v", "body_voltage_v", "drain_current_a", "temperature_k"])
    files.add_sweep(CHANNEL, 0.05)
    for stated in (None, 0.9):
        files.add_spectrum(CHANNEL, 0.8, 0.05, gate_voltage_v=stated, **blank)
        with_header(files, "# Vg = 1.0 V\n# Vd = 250 mV\n# Vs = 0.2 V\n# Temperature = 301 K\n")
    points = extracted(files).points
    held = points[["gate_voltage_v", "drain_voltage_v", "temperature_k"]]
    assert_allclose(held, [[0.8, 0.05, 301], [0.9, 0.05, 301]])
    assert points.drain_current_a[0] == approx(CHANNEL.current(0.8, 0.05), rel=2e-3)


def test_files_that_state_other_temperatures_are_other_devices(files):
    for kelvin in (300, 350):
        channel = replace(CHANNEL, kelvin=kelvin)
        files.add_sweep(channel, 0.05, temperature_k=None)
        with_header(files, f"# Temperature = {kelvin} K\n")
        files.add_spectrum(channel, 0.8, 0.05, temperature_k=None)
        with_header(files, f"# Temperature = {kelvin} K\n")
    results = extracted(files)
    assert list(results.devices.temperature_k) == [300, 350]
    assert list(results.points.device_row) == [0, 1]


def test_a_file_of_several_curves_serves_each_point_with_its_own(files):
    rows = [
        (gate, drain, body, CHANNEL.current(gate, drain, body))
        for drain, body in [*BIASES, (0.05, -2.0)]
        for gate in np.linspace(0.3, 1.5, 61)
    ]
    headings = ["Vg (V)", "Vd (V)", "Vb (V)", "Id (A)"]
    pd.DataFrame(rows, columns=headings).to_csv(files.folder / "family.csv", index=False)
    files.rows.append({"file": "family.csv", "device": CHANNEL.name})
    for bias in BIASES:
        files.add_spectrum(CHANNEL, 1.0, *bias, drain_current_a=None)
    results = extracted(files)
    assert len(results.sweeps) == 3
    true = [CHANNEL.transconductance(1.0, *bias) for bias in BIASES]
    assert_allclose(results.points.transconductance_s, true, rtol=0.01)


def test_every_simulated_sky130_point_gets_its_gm(field_data, tmp_path):
    folder = field_data / "sky130-unified"
    fetnoise.import_files(folder / "manifest.csv", tmp_path / "store.h5")
    results = fetnoise.extract(tmp_path / "store.h5")
    assert (len(results.devices), len(results.sweeps)) == (3, 6)
    points = results.points.set_index("file")
    true = pd.read_csv(folder / "expected.csv", index_col="file").transconductance_s
    error = points.transconductance_s[true.index] - true
    assert (abs(error) < 4 * points.transconductance_s_sigma[true.index]).all()
    assert np.sqrt(np.mean((error / true) ** 2)) < 0.01
    assert not any(map(bias_codes, points.itertuples()))
