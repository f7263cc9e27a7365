"""What a run does about its self-test. A simulator that is hotter than the plan says fails it."""

import pytest

import fetnoise
from fetnoise.data import Store, has_flag

HOT = {"temperature_k": 450}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "a.h5"


def labels_of(plan, out, **options):
    labels = []
    fetnoise.run(plan, out, progress=lambda *step: labels.append(step[2]), **options)
    return labels


def test_a_failure_is_announced_before_the_first_device_and_the_run_goes_on(plan_file, out, caplog):
    announced = {}

    def note(done, total, label):
        announced[label] = "The self-test FAILED, and the run goes on" in caplog.text

    fetnoise.run(plan_file(sim=HOT, check={}), out, progress=note)
    assert list(announced.values())[:4] == [False, False, True, True]
    assert list(announced)[2:4] == ["n1: start", "n1: 1 uA"]


def test_a_plan_can_stop_on_a_failure_and_resume_repeats_the_test(plan_file, out):
    plan, kinds = plan_file(sim=HOT, check={"stop_on_failure": True}), []
    for resume in (False, True):
        with pytest.raises(fetnoise.BenchError, match="self-test failed"):
            fetnoise.run(plan, out, resume=resume, hook=lambda hookup: kinds.append(hookup.kind))
    assert kinds == ["open", "short", "resistor", "resistor"]


def test_resume_repeats_a_failure_that_the_run_went_on_from_and_keeps_both(plan_file, out):
    def interrupt(done, total, label):
        if label == "n1: 2 uA":
            raise KeyboardInterrupt

    plan = plan_file(sim=HOT, check={}, bias={"currents_a": [1e-6, 2e-6]})
    with pytest.raises(KeyboardInterrupt):
        fetnoise.run(plan, out, progress=interrupt)
    labels = labels_of(plan, out, resume=True)
    assert (labels[0], labels[1]) == ("self-test with 1e+06 ohm", "n1: 2 uA")
    with Store(out) as store:
        assert [point.device for point in store.points()] == [None, None, 0, 0]


def test_a_sound_bench_with_a_short_record_is_too_imprecise_and_never_failed(
    plan_file, out, cli, caplog
):
    def plan(seed):
        return plan_file(
            sim={"seed": seed}, spectrum={"blocks": 4}, check={"stop_on_failure": True}
        )

    verdicts = [fetnoise.check(plan(seed)).verdict for seed in range(8)]
    assert set(verdicts) - {"passed"} == {"too imprecise"}
    imprecise = plan(verdicts.index("too imprecise"))
    fetnoise.run(imprecise, out)
    assert "too imprecise to judge, and the run goes on" in caplog.text
    assert has_flag(fetnoise.check(imprecise).flags, "check_imprecise")
    shown = cli("check", imprecise).out
    assert "ohm: too imprecise" in shown
    assert "failed" not in shown.lower()
