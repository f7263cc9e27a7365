"""The data's safety, on the simulator."""

import errno
import os

import pytest

import fetnoise
from fetnoise import InputError
from fetnoise.data import Journal, Store

TWO = {"bias": {"currents_a": [1e-6, 2e-6]}}


def stop_at(step):
    def progress(done, total, label):
        if done == step:
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.h5"


@pytest.fixture
def interrupted(plan_file, out):
    """A run that was stopped after its first point."""
    plan = plan_file(**TWO)
    with pytest.raises(KeyboardInterrupt):
        fetnoise.run(plan, out, progress=stop_at(3))
    return plan


def test_resume_measures_only_what_is_missing(interrupted, out):
    first = fetnoise.load(out).points.white[0]
    labels = []
    results = fetnoise.run(
        interrupted, out, resume=True, progress=lambda *step: labels.append(step[2])
    )
    assert [label for label in labels if label.startswith("n1")] == ["n1: 2 uA"]
    assert (len(results.points), results.points.white[0]) == (2, first)
    assert not Journal(out).folder.exists()
    assert fetnoise.run(interrupted, out, resume=True).name == results.name


def test_show_works_on_a_run_in_progress(plan_file, out):
    seen = []

    def look(done, total, label):
        if Journal(out).exists():
            shown = fetnoise.load(out).to_json()
            seen.append((len(shown["points"]), shown["flags"][0].split(":")[0]))

    fetnoise.run(plan_file(**TWO), out, progress=look)
    assert seen == [(count, "run_unfinished") for count in (0, 0, 0, 1)]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {"bias": {"currents_a": [1e-6, 3e-6]}},
            r"bias.currents_a\[2\] was 2e-06 and is now 3e-06",
        ),
        (TWO | {"spectrum": {"blocks": 50}}, "spectrum.blocks was 100 and is now 50"),
        (TWO | {"sweep": {}}, "sweep was absent and is now present"),
    ],
)
def test_a_changed_plan_is_refused_by_name(interrupted, plan_file, out, changes, named):
    with pytest.raises(InputError, match=named):
        fetnoise.run(plan_file(**changes), out, resume=True)
    assert Journal(out).finished() == 3


def test_a_new_comment_is_no_change(interrupted, out):
    interrupted.write_text("# second night\n" + interrupted.read_text())
    assert len(fetnoise.run(interrupted, out, resume=True).points) == 2


def test_nothing_is_overwritten_without_the_flag(interrupted, out):
    with pytest.raises(InputError, match="--resume"):
        fetnoise.run(interrupted, out)
    out.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        fetnoise.run(interrupted, out, resume=True)
    assert (out.read_text(), Journal(out).finished()) == ("mine", 3)
    assert len(fetnoise.run(interrupted, out, overwrite=True).points) == 2


def test_a_kill_between_assembling_and_tidying_is_resumed(interrupted, out):
    Journal(out).assemble()
    assert len(fetnoise.run(interrupted, out, resume=True).points) == 2


def test_a_second_run_cannot_write_the_same_store(plan_file, out):
    from concurrent.futures import ThreadPoolExecutor

    plan, errors = plan_file(), []

    def intrude(done, total, label):
        with ThreadPoolExecutor(1) as other:
            errors.append(other.submit(fetnoise.run, plan, out, resume=True).exception())

    fetnoise.run(plan, out, progress=intrude)
    assert errors
    assert all("being written by another" in str(error) for error in errors)


@pytest.mark.parametrize("syncs", range(0, 16, 2))
def test_a_full_disk_at_any_write_loses_no_finished_point(plan_file, out, monkeypatch, syncs):
    plan, started, real = plan_file(**TWO), [0], os.fsync
    left = iter(range(syncs))

    def fsync(file):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "full")
        real(file)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        fetnoise.run(plan, out, progress=lambda done, *_: started.append(done))
    assert out.exists() or Journal(out).finished() >= max(started)
    assert not list(out.parent.rglob("*.partial"))
    assert fetnoise.run(plan, out, resume=True).points.white.notna().sum() == 2


def test_a_disk_that_fills_in_the_middle_of_a_file(plan_file, out):
    resource = pytest.importorskip("resource")
    plan, limits = plan_file(**TWO), resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(done, total, label):
        if done == 3:
            resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, limits[1]))

    try:
        with pytest.raises(OSError, match="could not be written"):
            fetnoise.run(plan, out, progress=fill)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(fetnoise.load(out).points) == 1


def test_a_stored_calibration_is_reused(plan_file, out, tmp_path):
    fetnoise.run(plan_file(), out)
    hookups = []
    again = fetnoise.run(
        plan_file(calibration={"reuse": "out.h5"}), tmp_path / "b.h5", hook=hookups.append
    )
    assert [hookup.kind for hookup in hookups] == ["noise"]
    with Store(out) as first, Store(again.store) as second:
        assert (
            first.calibrations()[0].floor.density == second.calibrations()[0].floor.density
        ).all()
    assert again.points.white.notna().all()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"bench": {"load_resistance_ohm": 2e6}}, "load = 1000000.0"),
        ({"spectrum": {"rate_hz": 1e5}}, "rate = 333333"),
    ],
)
def test_a_calibration_of_another_bench_is_refused(plan_file, out, tmp_path, changes, named):
    fetnoise.run(plan_file(devices=[]), out)
    with pytest.raises(InputError, match=named):
        fetnoise.run(plan_file(calibration={"reuse": "out.h5"}, **changes), tmp_path / "b.h5")
    assert not list(tmp_path.glob("b.h5*"))
