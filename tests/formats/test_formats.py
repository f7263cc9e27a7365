"""What users stored with each released format still opens, whole. These files are never remade."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest

import fetnoise
from fetnoise.data import Analysis, Calibration, Device, Point, Provenance, Store
from fetnoise.data._records._fields import record_fields

HERE = Path(__file__).parent
TABLES = {
    "provenance": Provenance,
    "calibrations": Calibration,
    "devices": Device,
    "points": Point,
    "analyses/0001": Analysis,
}


@pytest.fixture
def store(tmp_path):
    path = tmp_path / "store-1.h5"
    path.write_bytes(gzip.decompress((HERE / "store-1.h5.gz").read_bytes()))
    return path


def test_no_stored_field_has_lost_its_place(store):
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

    with h5py.File(store) as file:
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
