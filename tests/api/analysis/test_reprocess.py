import csv
import io
import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from compare import approx, assert_same_table
from distributed import Client, LocalCluster

import fetnoise
from fetnoise.data import Device, Point, Provenance, Spectrum, write_store

FREQUENCY = np.geomspace(10, 1e5, 200)


def gate_noise(rng, nf):
    return (1e-16 + nf / (100 * FREQUENCY)) * rng.gamma(100, 1 / 100, len(FREQUENCY))


def save(path, heading, density):
    table = np.column_stack([FREQUENCY, density])
    np.savetxt(path, table, delimiter=",", header=f"Frequency (Hz),{heading}", comments="")


def make_store(path, names=("a", "b"), each=1):
    rng = np.random.default_rng(0)
    devices = [Device(name=name, polarity="n", width_um=10, length_um=10) for name in names]
    points = [
        Point(device=row, spectrum=Spectrum(FREQUENCY, gate_noise(rng, 6e-10), "svg"))
        for row in range(len(names))
        for _ in range(each)
    ]
    write_store(path, Provenance(), [*devices, *points])
    return path


def test_a_lot_gives_the_median_and_spread_of_its_dies(cli, tmp_path):
    rng = np.random.default_rng(1)
    nfs = 6e-10 * np.exp(rng.normal(0, 0.4, (2, 15)))
    rows = ["file,device,polarity,width_um,length_um,lot,wafer,die_x,die_y"]
    for (wafer, die), nf in np.ndenumerate(nfs):
        save(tmp_path / f"{wafer}_{die}.csv", "Svg (V^2/Hz)", gate_noise(rng, nf))
        rows.append(f"{wafer}_{die}.csv,M1,n,10,10,L1,0{wafer},{die % 4},{die // 4}")
    (tmp_path / "m.csv").write_text("\n".join([*rows, "absent.csv,M2,n,10,10,L1,00,0,0", ""]))
    imported = cli("import", tmp_path / "m.csv", "--out", tmp_path / "lot.h5", "--workers", 2)
    assert (imported.status, "line 32" in imported.err) == (2, True)
    results = fetnoise.extract(tmp_path / "lot.h5")
    dies = results.dies[results.dies.device == "M1"]
    assert list(zip(dies.wafer, dies.dies, strict=True)) == [("00", 15), ("01", 15), ("", 30)]
    np.testing.assert_allclose(dies.nf_v2um2, [*np.median(nfs, axis=1), np.median(nfs)], rtol=0.03)
    assert dies.nf_spread.iloc[2] == approx(np.log(nfs).std(ddof=1), rel=0.03)
    assert "not_imported" in results.devices["flags"].iloc[-1]
    assert "M1 L1 01 (2, 3)" in cli("show", tmp_path / "lot.h5").out
    flagged = cli("extract", tmp_path / "lot.h5", "--estimator", "log").out
    assert "[M2 L1 00 (0, 0)]" in flagged
    assert "[M1, 0_0.csv and 29 more]" in flagged


def test_gain_and_floor_in_a_manifest_turn_output_volts_into_current(tmp_path):
    rng = np.random.default_rng(2)
    gain = 1e6 / np.hypot(1, FREQUENCY / 2e4)
    floor = 3e-25 * gain**2 + 1e-15
    total = (2e-25 + 1e-24 * 1e3 / FREQUENCY) * gain**2 + floor
    for name, density in (("out", total), ("floor", floor)):
        save(tmp_path / f"{name}.csv", "PSD (V^2/Hz)", density * rng.gamma(2000, 1 / 2000, 200))
    save(tmp_path / "gain.csv", "Gain (V/A)", gain)
    (tmp_path / "m.csv").write_text(
        "file,device,gain,floor,averages\nout.csv,d,gain.csv,floor.csv,2000\n"
    )
    assert fetnoise.import_files(tmp_path / "m.csv", tmp_path / "a.h5") == []
    (point,) = fetnoise.extract(tmp_path / "a.h5").points.itertuples()
    alone = fetnoise.fit_file(
        tmp_path / "out.csv",
        gain=tmp_path / "gain.csv",
        floor=tmp_path / "floor.csv",
        averages=2000,
    )
    assert point.unit == "A^2/Hz"
    assert point.white == alone.white.value
    assert point.white == approx(2e-25, abs=3 * point.white_sigma)
    assert point.flicker == approx(1e-24, rel=0.02)


def test_rows_lost_from_a_gain_table_or_a_floor_are_flagged(tmp_path):
    noise = gate_noise(np.random.default_rng(2), 6e-10)
    save(tmp_path / "out.csv", "PSD (V^2/Hz)", 100 * noise + 1e-15)
    save(tmp_path / "floor.csv", "PSD (V^2/Hz)", np.where(FREQUENCY == 10, np.nan, 1e-15))
    (tmp_path / "gain.csv").write_text("f,Gain\n1,10\n1e3,9.91e37\n1e6,10\n")
    (tmp_path / "m.csv").write_text("file,device,gain,floor\nout.csv,d,gain.csv,floor.csv\n")
    files = {name: tmp_path / f"{name}.csv" for name in ("gain", "floor")}
    alone = fetnoise.fit_file(tmp_path / "out.csv", **files)
    assert alone.white.value == approx(1e-16, abs=3 * alone.white.sigma)
    gap, dropped = alone.flags[:2]
    assert gap.startswith("gain_rows:") and "gain.csv" in gap
    assert dropped.startswith("dropped_rows:") and "in the floor" in dropped
    assert fetnoise.import_files(tmp_path / "m.csv", tmp_path / "a.h5") == []
    assert fetnoise.extract(tmp_path / "a.h5").to_json()["flags"] == list(alone.flags[:2])
    other = fetnoise.extract(make_store(tmp_path / "b.h5"), gain=files["gain"])
    assert other.to_json()["flags"] == [alone.flags[0]]


def test_one_name_at_two_temperatures_or_with_two_sweeps_loses_nothing(tmp_path):
    gate = np.arange(0, 1.5, 0.02)
    for name, scale in (("low", 1), ("high", 4)):
        current = scale * 1e-7 * np.log1p(np.exp((gate - 0.6) / 0.07)) ** 2
        np.savetxt(
            tmp_path / f"{name}.csv",
            np.column_stack([gate, current]),
            delimiter=",",
            header="Vg (V),Id (A)",
            comments="",
        )
    save(tmp_path / "s.csv", "Svg (V^2/Hz)", gate_noise(np.random.default_rng(3), 6e-10))
    rows = ["low.csv,d,300,0.6", "high.csv,d,300,1.8", "s.csv,d,300,1.7", "low.csv,d,350,1.8"]
    (tmp_path / "m.csv").write_text(
        "\n".join(["file,device,temperature_k,drain_voltage_v", *rows, ""])
    )
    fetnoise.import_files(tmp_path / "m.csv", tmp_path / "a.h5")
    results = fetnoise.load(tmp_path / "a.h5")
    found = list(zip(results.devices.temperature_k, results.devices.drain_voltage_v, strict=True))
    assert found == [(300, 1.8), (350, 1.8)]
    assert list(results.sweeps.drain_voltage_v) == [0.6, 1.8, 1.8]
    assert (results.points.device_row[0], results.points.sweep_number[0]) == (0, 1)


def test_folders_and_patterns_go_on_past_a_bad_file(cli, tmp_path):
    for name in ("x/a.h5", "x/deep/b.h5", "y/c[1].h5"):
        make_store(tmp_path / name)
    (tmp_path / "x" / "bad.h5").write_text("no store")
    done = cli(
        "extract",
        tmp_path / "x",
        tmp_path / "y" / "*.h5",
        tmp_path / "x/a.h5",
        tmp_path / "z*",
        "--json",
    )
    assert (done.status, len(done.json()["stores"])) == (2, 3)
    assert ["z*" in line or "bad.h5" in line for line in done.json()["failures"]] == [True, True]


def test_each_analysis_keeps_its_settings(cli, tmp_path):
    store = make_store(tmp_path / "a.h5")
    cli("extract", store, "--name", "wide")
    cli(
        "extract",
        store,
        "--name",
        "a/b",
        "--band",
        100,
        1e4,
        "--exclude",
        "200:300",
        "--temperature",
        77,
    )
    wide, narrow = (cli("show", store, "--name", name, "--json").json() for name in ("wide", "a/b"))
    assert narrow["settings"]["excluded"] == [{"low_hz": 200, "high_hz": 300}]
    assert narrow["devices"][0]["temperature_k"] == 77
    assert wide["points"][0]["band_low_hz"] < 100 <= narrow["points"][0]["band_low_hz"]
    assert "it has: wide, a/b" in cli("show", store, "--name", "other").err


def test_another_calibration_or_gain_is_used_and_kept_with_the_analysis(plan_file, tmp_path):
    flat = {"effects": {"gain_variation": False}}
    own = fetnoise.run(plan_file(sim=flat), tmp_path / "a.h5")
    fetnoise.run(plan_file(sim=flat | {"seed": 1}, devices=[]), tmp_path / "b.h5")
    fetnoise.run(plan_file(bench={"load_resistance_ohm": 2e6}, devices=[]), tmp_path / "c.h5")
    other = fetnoise.extract(own.store, calibration=tmp_path / "b.h5").points
    assert 0 < abs(other.white[0] - own.points.white[0]) < 3 * other.white_sigma[0]
    with pytest.raises(fetnoise.InputError, match="made with load = 2000000"):
        fetnoise.extract(own.store, calibration=tmp_path / "c.h5")
    (tmp_path / "g.csv").write_text("Frequency (Hz),Gain\n1,500\n200000,500\n")
    fetnoise.extract(own.store, gain=tmp_path / "g.csv")
    (tmp_path / "g.csv").unlink()
    ratio = fetnoise.load(own.store).spectra().density[:20] / own.spectra().density[:20]
    np.testing.assert_allclose(ratio, 4, rtol=0.01)


NAMES = ["=1+1", "-2", "@SUM(A1)", 'a,b\n"c"', "007", "bell\x07"]


def test_names_stay_text_in_csv_and_xlsx(cli, tmp_path):
    store = make_store(tmp_path / "a.h5", NAMES)
    rows = list(csv.DictReader(io.StringIO(cli("export", store).out)))
    assert [row["device"] for row in rows[:5]] == ["'=1+1", "'-2", "'@SUM(A1)", *NAMES[3:5]]
    assert float(rows[0]["nf_v2um2"]) == approx(6e-10, rel=0.05)
    assert cli("export", store, "--out", tmp_path / "a.xlsx").status == 0
    cells = [
        row[0] for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["points"].iter_rows(min_row=2)
    ]
    assert [(cell.value, cell.data_type) for cell in cells[:5]] == [
        (name, "s") for name in NAMES[:5]
    ]
    assert cli("export", store, "--out", tmp_path / "a.xlsx").status == 2


def test_local_workers_give_the_same_results_and_need_no_main_guard(tmp_path):
    store = make_store(tmp_path / "a.h5", each=10)
    script = tmp_path / "script.py"
    script.write_text(
        f"import fetnoise\nprint('ran')\nfetnoise.extract({str(store)!r}, workers=2)\n"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert ran.stdout == "ran\n"
    assert_same_table(fetnoise.load(store).points, fetnoise.extract(store, workers=1).points)


def test_results_too_many_for_memory_are_printed_and_stored_whole(cli, tmp_path):
    store = make_store(tmp_path / "a.h5", each=550)
    printed = cli("extract", store, "--json", "--workers", 1).out
    stored = fetnoise.load(store).to_json()
    assert [point["point_row"] for point in stored["points"]] == list(range(1100))
    assert printed == json.dumps(stored) + "\n"


def test_results_outlive_their_store_and_can_be_pickled(tmp_path):
    results = fetnoise.extract(make_store(tmp_path / "a.h5", each=3))
    stored = fetnoise.load(results.store).points
    results.store.unlink()
    assert_same_table(results.points, stored)
    assert_same_table(pickle.loads(pickle.dumps(results)).points, stored)


def test_points_in_any_order_are_pooled_with_their_own_device(tmp_path):
    rng = np.random.default_rng(4)
    nfs, polarities = [2e-10, 3e-9, None, 8e-10], "npnn"
    devices = [Device(name=p, polarity=p, width_um=10, length_um=10) for p in polarities]
    points = [
        Point(device=row, spectrum=Spectrum(FREQUENCY, gate_noise(rng, nfs[row]), "svg"))
        for row in (3, 1, 0, 1, 3, 0, 3)
    ]
    write_store(tmp_path / "a.h5", Provenance(), [*devices, *points])
    results = fetnoise.extract(tmp_path / "a.h5")
    np.testing.assert_allclose(results.devices.nf_v2um2, np.array(nfs, float), rtol=0.03)
    np.testing.assert_allclose(results.process.nf_v2um2, [4e-10, 3e-9], rtol=0.03)


def test_a_store_and_a_single_fit_give_the_very_same_numbers(tmp_path):
    rng = np.random.default_rng(5)
    # A roll-off is outside the model, and scoring alone often stops short of the maximum.
    densities = [
        gate_noise(rng, 1e-11) / (1 + (FREQUENCY / corner) ** 2)
        for corner in np.geomspace(500, 2000, 20)
    ]
    densities += [gate_noise(rng, nf) for nf in (0, 1e-13, 6e-10)]
    points = [Point(device=0, spectrum=Spectrum(FREQUENCY, each, "svg")) for each in densities]
    write_store(tmp_path / "a.h5", Provenance(), [Device(name="d"), *points])
    stored = fetnoise.extract(tmp_path / "a.h5").to_json()["points"]
    for point, density in zip(stored, densities, strict=True):
        alone = fetnoise.fit_spectrum(FREQUENCY, density, quantity="svg").to_json()
        assert {name: point[name] for name in alone} == alone


# Dask's own sockets and threads wind down after the test, which is no concern of ours.
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_dask_gives_the_same_results_though_a_worker_is_lost(tmp_path):
    store = make_store(tmp_path / "a.h5", each=900)
    expected = fetnoise.extract(shutil.copy(store, tmp_path / "b.h5"), workers=1)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        first, lost_at = dict(client.nthreads()), []

        def lose_a_worker(done, total, label):
            if done and label == "fitting spectra" and not lost_at:
                lost_at.append(done)
                next(iter(cluster.workers.values())).process.process._process.kill()

        results = fetnoise.extract(
            store, scheduler=cluster.scheduler_address, progress=lose_a_worker
        )
        assert lost_at[0] < 900
        assert first.keys() - client.nthreads().keys()
    assert_same_table(results.points, expected.points)


def test_a_worker_starts_without_the_slowest_libraries():
    script = "import sys, fetnoise.extraction; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "fetnoise.dsp" in loaded
    assert {"lmfit", "matplotlib", "pandas", "scipy.signal"}.isdisjoint(loaded)
