"""Adding to a store, and measuring its points again."""

import gzip
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import fetnoise
from fetnoise import InputError
from fetnoise.data import Journal, Store, flag_code

N1 = {"name": "n1", "polarity": "n", "width_um": 16, "length_um": 8}
P1 = N1 | {"name": "p1", "polarity": "p"}
FIRST = {"bias": {"currents_a": [1e-6, 2e-6]}, "sweep": {"step_v": 0.05}, "devices": [N1]}
MORE = FIRST | {"bias": {"currents_a": [4e-6, 2e-6, 1e-6]}, "sim": {"seed": 1}}


@pytest.fixture(scope="module")
def first(tmp_path_factory, plan_text):
    folder = tmp_path_factory.mktemp("first")
    (folder / "plan.toml").write_text(plan_text(**FIRST))
    fetnoise.run(folder / "plan.toml", folder / "out.h5")
    return folder / "out.h5"


@pytest.fixture
def out(first, tmp_path):
    return Path(shutil.copy(first, tmp_path))


def densities(path):
    with h5py.File(path) as file:
        table = file["points/spectrum"]
        spans = zip(table["density_start"][:], table["density_stop"][:], strict=True)
        return [table["density"][start:stop].tobytes() for start, stop in spans]


def unpacked(name, folder):
    packed = Path(__file__).parents[2] / "formats" / f"{name}.gz"
    (folder / name).write_bytes(gzip.decompress(packed.read_bytes()))
    return folder / name


def labels(*arguments, **options):
    return [step["label"] for step in fetnoise.dry_run(*arguments, **options).steps]


def codes(results):
    return [flag_code(each) for each in results.to_json()["flags"]]


def stop_at(step):
    def progress(done, total, label):
        if done == step:
            raise KeyboardInterrupt

    return progress


def test_append_measures_what_is_new_with_its_own_calibration(first, out, plan_file):
    plan = plan_file(**MORE | {"devices": [P1, N1]})
    assert labels(plan, out, append=True)[-2:] == ["n1: sweep (stored)", "n1: 4 uA"]
    points = fetnoise.run(plan, out, append=True).points
    assert list(points.device) == ["n1", "n1", "p1", "p1", "p1", "n1"]
    assert list(np.round(points.drain_current_a * 1e6)) == [1, 2, -4, -2, -1, 4]
    assert densities(out)[:2] == densities(first)
    assert list(points.white[:2]) == list(fetnoise.load(first).points.white)
    with Store(out) as store, Store(first) as before:
        assert [point.calibration for point in store.points()] == [0, 0, 1, 1, 1, 1]
        assert [len(device.sweeps) for device in store.devices()] == [1, 1]
        sources = store.provenance().sources
        assert [each.plan for each in sources] == [before.provenance().plan, plan.read_text()]
        assert all("sim" in json.loads(each.instruments) for each in sources)


def test_nothing_new_touches_neither_bench_nor_store(cli, out, plan_file, monkeypatch):
    monkeypatch.delattr("fetnoise._bench._run.open_bench")
    before, plan = out.read_bytes(), plan_file(**FIRST | {"temperature_k": 298})
    ran = cli("run", plan, "--out", out, "--append", "--no-report")
    assert (ran.status, "Nothing to measure" in ran.err) == (0, True)
    assert "Nothing to measure" in cli("run", plan, "--out", out, "--append", "--dry-run").out
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    "other",
    [
        {"temperatures_k": [350]},
        {"dies": {"positions": [[1, 2]]}},
        {"bias": FIRST["bias"] | {"drain_voltage_v": 1.5}},
    ],
)
def test_other_conditions_are_new(out, plan_file, other):
    listed = labels(plan_file(**FIRST | other), out, append=True)
    assert listed[-2:] == ["n1: 1 uA", "n1: 2 uA"]


@pytest.mark.parametrize("fact", [{"width_um": 8}, {"polarity": "p"}])
def test_a_namesake_of_another_kind_is_refused(out, plan_file, fact):
    with pytest.raises(InputError, match=f"{next(iter(fact))} of 'n1' is"):
        fetnoise.run(plan_file(**FIRST | {"devices": [N1 | fact]}), out, append=True)


def test_redo_keeps_the_earlier_point_out_of_every_result(cli, first, out, plan_file, tmp_path):
    plan = plan_file(**MORE)
    assert cli("run", plan, "--out", out, "--redo", "0", "--no-report").status == 0
    results = fetnoise.load(out)
    assert list(results.points.point_row) == [1, 2]
    assert set(results.spectra().point_row) == {1, 2}
    assert codes(results) == ["points_replaced"]
    assert densities(out)[:2] == densities(first)
    earlier = fetnoise.load(out, "analysis-1")
    assert codes(earlier) == ["analysis_outdated"]
    assert earlier.spectra().equals(fetnoise.load(first).spectra())
    with pytest.raises(InputError, match="row 0 was replaced by row 2"):
        fetnoise.run(plan, out, redo=0)

    other = tmp_path / "other.h5"
    fetnoise.run(plan_file(devices=[P1]), other)
    fetnoise.merge([other, out], tmp_path / "both.h5")
    merged = fetnoise.extract(tmp_path / "both.h5")
    assert list(merged.points.point_row) == [0, 2, 3]
    assert "row 1 by 3" in merged.to_json()["flags"][0]


def test_redo_of_a_device_replaces_its_sweep_too(first, out, plan_file):
    results = fetnoise.run(plan_file(**MORE), out, redo="n1")
    assert sorted(results.points.point_row) == [2, 3]
    with Store(out) as store, Store(first) as before:
        (device,), old = store.devices(), before.devices()[0].sweep.drain_current
        assert [list(each.drain_current) for each in device.replaced_sweeps] == [list(old)]
        assert len(device.sweeps) == 1
        assert list(device.sweep.drain_current) != list(old)
        assert not store.analysed_devices(store.analysis("analysis-1"), range(1))[0].sweep


def test_redo_by_flag(plan_file, tmp_path):
    out = tmp_path / "out.h5"
    wanted = {"bias": {"currents_a": [1e-6, 8e-6]}, "limits": {"drain_v": 15}}
    fetnoise.run(plan_file(**wanted, bench={"load": {"gain": 1}}), out)
    plan = plan_file(**wanted)
    assert labels(plan, out, append=True) == []
    results = fetnoise.run(plan, out, redo="bias_unreachable")
    assert list(results.points.point_row) == [0, 2]
    assert round(results.points.drain_current_a[1] * 1e6) == 8


def test_a_reused_calibration_is_that_of_the_newest_run(out, plan_file):
    fetnoise.run(plan_file(**MORE), out, append=True)
    fetnoise.run(plan_file(**MORE, calibration={"reuse": out.name}), out, redo=0)
    with Store(out) as store:
        floors = [each.floor.density.tobytes() for each in store.calibrations()]
        assert floors[0] != floors[1] == floors[store.points()[-1].calibration]


@pytest.mark.parametrize(("step", "again"), [(0, {}), (3, {}), (1, {"append": True, "redo": 0})])
def test_a_stop_loses_nothing_and_resume_goes_on(first, out, plan_file, step, again):
    plan = plan_file(**MORE)
    with pytest.raises(KeyboardInterrupt):
        fetnoise.run(plan, out, append=True, redo=0, progress=stop_at(step))
    assert out.read_bytes() == first.read_bytes()
    assert len(fetnoise.load(out).points) == 2 + (step == 3)
    for _ in range(2):
        assert list(fetnoise.run(plan, out, resume=True, **again).points.point_row) == [1, 2, 3]


@pytest.mark.parametrize("cut", ["fetnoise.data.Journal.discard", "fetnoise._bench._run.extract"])
def test_a_stop_after_the_store_was_replaced_adds_nothing_twice(out, plan_file, monkeypatch, cut):
    def stop(*arguments, **options):
        raise KeyboardInterrupt

    def arm(done, total, label):
        patch.setattr(cut, stop)

    plan = plan_file(**MORE)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        fetnoise.run(plan, out, redo="n1", progress=arm)
    assert sorted(fetnoise.load(out).points.point_row) == [2, 3]
    results = fetnoise.run(plan, out, redo="n1", resume=True)
    assert (results.name, sorted(results.points.point_row)) == ("analysis-2", [2, 3])
    assert not Journal(out).folder.exists()


def test_an_unfinished_addition_is_guarded(out, plan_file, tmp_path):
    plan = plan_file(**MORE)
    with pytest.raises(KeyboardInterrupt):
        fetnoise.run(plan, out, append=True, progress=stop_at(1))
    for options in ({"overwrite": True}, {"append": True}, {"redo": 0, "resume": True}):
        with pytest.raises(InputError, match="--resume alone"):
            fetnoise.run(plan, out, **options)
    with pytest.raises(InputError, match="unfinished run"):
        fetnoise.merge([out], tmp_path / "merged.h5")
    fetnoise.run(plan, tmp_path / "other.h5")
    shutil.copy(tmp_path / "other.h5", out)
    with pytest.raises(InputError, match="is not the store that"):
        fetnoise.run(plan, out, resume=True)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--append", "--overwrite"], "leave it out"),
        (["--redo", "0-2"], "has no row 2"),
        (["--redo", "n2"], "is no row, no device"),
        (["--redo", "0,1"], "does not ask for the device and bias of row 1"),
    ],
)
def test_bad_options_are_refused(cli, first, out, plan_file, options, said):
    ran = cli("run", plan_file(), "--out", out, *options)
    assert ran.status != 0
    assert said in " ".join(ran.err.split())
    assert out.read_bytes() == first.read_bytes()


def test_an_imported_point_counts_by_its_readings(tmp_path, plan_file):
    frequency = np.arange(1.0, 2000.0)
    np.savetxt(tmp_path / "s.csv", np.c_[frequency, 1e-20 / frequency + 1e-24], delimiter=",")
    (tmp_path / "list.csv").write_text(
        "file,device,units,drain_current_a,drain_voltage_v\ns.csv,n1,A^2/Hz,1.01e-6,5\n"
    )
    fetnoise.import_files(tmp_path / "list.csv", tmp_path / "out.h5")
    results = fetnoise.run(plan_file(**FIRST), tmp_path / "out.h5", append=True)
    assert list(np.round(results.points.drain_current_a * 1e6)) == [1, 2]
    assert list(results.devices.width_um) == [16]


def test_the_points_of_format_1_are_known_by_its_plan(tmp_path, plan_file):
    out = unpacked("store-1.h5", tmp_path)
    with Store(out) as store:
        (tmp_path / "old.toml").write_text(store.provenance().plan, encoding="utf-8")
    assert labels(tmp_path / "old.toml", out, append=True) == []
    before = fetnoise.extract(out)
    spectra = before.spectra()
    after = fetnoise.run(plan_file(devices=[N1 | {"name": "new"}]), out, append=True)
    assert list(after.points.device) == [*before.points.device, "new"]
    assert after.spectra(range(len(before.points))).equals(spectra)


def test_format_1_with_a_row_for_each_sweep_is_refused_until_merged(tmp_path, plan_file):
    old, plan = unpacked("import-1.h5", tmp_path), plan_file(devices=[N1 | {"name": "new"}])
    with pytest.raises(InputError, match="fetnoise merge"):
        fetnoise.run(plan, old, append=True)
    fetnoise.merge([old], tmp_path / "new.h5")
    points = fetnoise.run(plan, tmp_path / "new.h5", append=True).points
    assert list(points.device) == [*fetnoise.load(old).points.device, "new"]


def test_a_new_drain_voltage_gets_only_its_own_sweep(plan_file, tmp_path):
    def plan(*drains):
        bias = {"currents_a": [], "gate_voltages_v": [1.0], "drain_voltage_v": drains}
        return plan_file(bias=bias, sweep={"step_v": 0.1, "stop_v": 2})

    out = tmp_path / "out.h5"
    fetnoise.run(plan(0.05), out)
    out.chmod(0o640)
    mode = out.stat().st_mode
    assert labels(plan(0.05, 0.1), out, append=True)[1] == "n1: sweep (1 of 2)"
    assert len(fetnoise.run(plan(0.05, 0.1), out, append=True).points) == 2
    assert out.stat().st_mode == mode
    with Store(out) as store:
        sweeps = store.devices()[0].sweeps
    assert [(round(s.drain_voltage_v, 3), s.source_store) for s in sweeps] == [(0.05, 0), (0.1, 1)]
