"""What users stored with each released format still opens, whole.

A file is never remade once its format is released. `make_import.py` writes the imported ones.
"""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
from channels import Channel

import fetnoise
from fetnoise._output._campaign import open_views
from fetnoise.data import Analysis, Calibration, Device, Point, Provenance, Store, has_flag
from fetnoise.data._records._fields import record_fields

HERE = Path(__file__).parent
TABLES = {
    "provenance": Provenance,
    "calibrations": Calibration,
    "devices": Device,
    "points": Point,
    "analyses/0001": Analysis,
}


def unpacked(name, folder):
    path = folder / f"{name}.h5"
    path.write_bytes(gzip.decompress((HERE / f"{name}.h5.gz").read_bytes()))
    return path


@pytest.fixture
def store(tmp_path):
    return unpacked("store-1", tmp_path)


@pytest.mark.parametrize("sample", ["store-1", "import-1", "import-2"])
def test_no_stored_field_has_lost_its_place(sample, tmp_path):
    def unread(group, record):
        fields = {field.name: field for field in record_fields(record)}
        known = {
            "present",
            *(name + end for name in fields for end in ("", "_sigma", "_start", "_stop")),
        }
        yield from (group[name].name for name in group if name not in known)
        for name in group:
            if name in fields and fields[name].record:
                yield from unread(group[name], fields[name].record)

    with h5py.File(unpacked(sample, tmp_path)) as file:
        assert file.attrs["format_version"] == int(sample[-1])
        assert [lost for name, kind in TABLES.items() for lost in unread(file[name], kind)] == []


def test_the_raw_data_and_the_results_read_as_h5py_reads_them(store):
    with h5py.File(store) as file, Store(store) as opened:
        spectra = [point.spectrum.density for point in opened.points() if point.spectrum]
        np.testing.assert_array_equal(np.concatenate(spectra), file["points/spectrum/density"])
        np.testing.assert_array_equal(
            fetnoise.load(store).points.nf_v2um2, file["analyses/0001/points/nf_v2um2"]
        )
        assert opened.provenance().plan == (HERE / "plan-1.toml").read_text()
        assert opened.devices()[0].name == "M1 a/b"


def test_extracting_again_agrees_with_what_was_stored(store):
    stored, again = (
        fetnoise.load(store).points.dropna(subset="white"),
        fetnoise.extract(store).points,
    )
    assert len(stored) == 3
    assert np.all(abs(again.white[stored.index] - stored.white) < stored.white_sigma)


def test_the_plan_still_runs(tmp_path):
    results = fetnoise.run(HERE / "plan-1.toml", tmp_path / "new.h5")
    assert list(results.points.white.notna()) == [True, True, False, True]


@pytest.mark.parametrize("sample", ["import-1", "import-2"])
def test_an_import_of_either_version_gives_whole_devices_and_their_body_voltages(sample, tmp_path):
    results = fetnoise.extract(unpacked(sample, tmp_path))
    points = results.points
    assert list(results.devices.device) == ["a", "b"]
    assert list(results.devices.sweep_number) == [1, 0]
    assert list(points.device_row) == [0, 0, 0, 1]
    assert list(points.body_voltage_v.fillna(0)) == [0, 0, -1, -1]
    # Version 1 had only one sweep to give to the first and the last spectrum, whatever their body
    # voltages. Their gate voltages and currents lie on those sweeps, which settles the doubt.
    with Store(results.store) as store:
        doubted = [has_flag(point.flags, "body_voltage_assumed") for point in store.points()]
    assert doubted == [sample == "import-1", False, False, sample == "import-1"]
    assert not points["flags"].str.contains("body_voltage_assumed").any()
    biases = zip(points.drain_voltage_v, [0, 0, -1, -1], strict=True)
    true = [Channel().transconductance(1.0, drain, body) for drain, body in biases]
    np.testing.assert_allclose(points.transconductance_s, true, rtol=0.01)


def test_old_and_new_analyses_of_version_1_each_line_up_with_its_sweeps(tmp_path):
    path = unpacked("import-1", tmp_path)
    old, new = fetnoise.load(path), fetnoise.extract(path)
    for results, biases in (
        (old, [(0.05, 0), (1.8, 0), (1.8, -1), (1.8, -1)]),
        (new, [(1.8, 0), (1.8, -1)]),
    ):
        with open_views(results) as campaign:
            sweeps = [device.sweep for device in campaign.devices]
        assert [(each.drain_voltage_v, each.body_voltage_v) for each in sweeps] == biases
        assert list(results.devices.drain_voltage_v) == [drain for drain, _ in biases]
    assert (len(old.sweeps), len(new.sweeps)) == (0, 4)
