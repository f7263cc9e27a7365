import gzip
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bench_arrays import assert_same_numbers, campaign
from compare import approx

import fetnoise
from fetnoise import InputError
from fetnoise.data import Device, Point, Provenance, Store, Trace, has_flag, write_store

FORMATS = Path(__file__).parents[2] / "formats"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def unpacked(name):
    Path(name).write_bytes(gzip.decompress((FORMATS / f"{name}.gz").read_bytes()))
    return Path(name)


def test_points_keep_their_gain_and_their_own_sweep():
    # The second day has another range, and a threshold that has drifted.
    days = [campaign(), campaign(sweep=0.47, seed=1, gain=1e7), campaign("M2", seed=2)]
    assert fetnoise.merge(days[:2], "two.h5") == []
    fetnoise.merge([days[2], "two.h5"], "all.h5")
    merged = fetnoise.extract("all.h5")
    apart = pd.concat([fetnoise.load(days[n]).points for n in (2, 0, 1)])
    assert_same_numbers(merged.points, apart)
    assert merged.devices.device.tolist() == ["M2", "M1"]
    assert merged.points.source_store.tolist() == [0] * 4 + [1] * 4 + [2] * 4
    assert merged.sources.points.tolist() == [4, 4, 4]


def test_a_sweep_in_one_store_serves_spectra_in_another():
    fetnoise.merge(
        [campaign("M 1", sweep=None, width_um=None), campaign("M\xa01", volts=())], "one.h5"
    )
    assert_same_numbers(fetnoise.load("one.h5").points, fetnoise.load(campaign()).points)


def test_another_die_or_temperature_is_another_device():
    others = [{}, {"die_x": 1}, {"temperature_k": 77}, {"temperature_k": 301}]
    fetnoise.merge([campaign(volts=(), **each) for each in others], "all.h5")
    assert fetnoise.load("all.h5").devices.temperature_k.tolist() == [300, 77, 300]


def test_old_stores_work_through_every_command(cli):
    stores = [unpacked("store-1.h5"), unpacked("import-1.h5")]
    before = [path.read_bytes() for path in stores]
    assert cli("merge", *stores, "--out", "all.h5").status == 0
    assert [path.read_bytes() for path in stores] == before
    for command in ("extract", "show", "export", "report"):
        assert cli(command, "all.h5").status == 0
    page, merged = Path("all.html").read_text(encoding="utf-8"), fetnoise.load("all.h5")
    for row, path in enumerate(stores):
        own = merged.points[merged.points.source_store == row]
        assert_same_numbers(own, fetnoise.extract(path).points)
        with Store(path) as store:
            about = store.provenance()
        names = ["created", "software", "plan", "instruments"]
        assert merged.sources.loc[row, names].tolist() == [getattr(about, n) for n in names]
        assert path.name in page
        assert about.created in page


def test_each_self_test_keeps_its_temperature():
    noise = 4 * 1.380649e-23 * 300 / 1e5
    for kelvin in (300, 150):
        density = noise * np.random.default_rng(kelvin).gamma(1e4, 1e-4, 200)
        spectrum = fetnoise.Spectrum(np.arange(1.0, 201), density, "sid", np.full(200, 1e4))
        point = Point(spectrum=spectrum, resistor_ohm=1e5)
        write_store(Path(f"{kelvin}.h5"), Provenance(temperature_k=kelvin), [point])
    fetnoise.merge(["300.h5", "150.h5"], "all.h5")
    assert fetnoise.load("all.h5").checks.ratio.tolist() == approx([1, 2], rel=0.01)


def test_traces_are_copied_one_at_a_time():
    def samples(row):
        return np.random.default_rng(row).normal(size=2**17)

    points = (Point(device=0, trace=Trace(samples(row), 1e3)) for row in range(24))
    write_store(Path("traces.h5"), Provenance(), [Device(name="T"), *points])
    tracemalloc.start()
    fetnoise.merge(["traces.h5"], "all.h5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * samples(0).nbytes
    with Store(Path("all.h5")) as store:
        kept = [point.trace.samples for point in store.each_point(traces=True)]
    np.testing.assert_array_equal(kept, [samples(row) for row in range(24)])


def test_what_would_count_twice_or_lose_data_is_refused():
    campaign().save("a.h5")
    campaign(volts=()).save("sweep.h5")
    shutil.copy("a.h5", "copy.h5")
    fetnoise.extract("copy.h5")
    fetnoise.merge(["a.h5", "sweep.h5"], "merged.h5")
    for stores, told in [
        (["a.h5", "copy.h5"], "count twice"),
        (["sweep.h5", "sweep.h5"], "count twice"),
        (["merged.h5", "sweep.h5"], "count twice"),
        (["a.h5", campaign(volts=[0.6, 0.7])], "same spectrum of 'M1'"),
        (["a.h5", campaign(seed=1, width_um=20)], "width_um of 'M1' is 10.0 in a.h5 and 20.0"),
        (["a.h5", "absent.h5"], "no such file"),
        ([], "name the stores"),
    ]:
        with pytest.raises(InputError, match=told):
            fetnoise.merge(stores, "out.h5")
        assert not list(Path().glob("*out.h5*"))
    with pytest.raises(InputError, match="one of the stores"):
        fetnoise.merge(["a.h5", "sweep.h5"], Path("a.h5").resolve(), overwrite=True)


def test_one_stores_gain_is_not_put_on_anothers_corrected_spectra():
    corrected = fetnoise.Campaign()
    corrected.add_spectrum("M2", [1, 2, 3], [3e-20, 2e-20, 1e-20])
    fetnoise.merge([campaign(), corrected], "all.h5")
    with pytest.raises(InputError, match="only some points have one"):
        fetnoise.extract("all.h5", gain="2e6V/A")


def test_a_replaced_gain_is_flagged():
    made = campaign()
    original = fetnoise.load(made).points
    fetnoise.extract(made, gain="2e6V/A")
    assert has_flag(fetnoise.merge([made], "one.h5"), "replacement_not_merged")
    fetnoise.merge(["one.h5", campaign("M2", volts=())], "two.h5")
    merged = fetnoise.load("two.h5")
    assert has_flag(merged.to_json()["flags"], "replacement_not_merged")
    assert_same_numbers(merged.points, original)
    assert fetnoise.extract("two.h5", gain="2e6V/A").to_json()["flags"] == []
