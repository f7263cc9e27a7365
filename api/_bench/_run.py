"""Running a plan."""

import json
import logging
from dataclasses import dataclass, replace
from pathlib import Path

from fetnoise.acquisition import (
    Plan,
    Rig,
    Step,
    extremes,
    parse_plan,
    plan_steps,
    plan_to_check,
    refuse_other_conditions,
    take_step,
)
from fetnoise.data import (
    CheckResult,
    InputError,
    Journal,
    Provenance,
    Store,
    exclusive,
    read_gain,
    read_text,
)
from .._analysis._extract import extract, load
from .._analysis._results import Results
from .._common import FilePath, Progress, no_progress, now, software
from ._open import OpenBench, check_instruments, open_bench
from ._operator import Hook
from ._resume import finished_steps, is_complete
from ._self_test import act_on, judge_self_test
from ._status import Status, Tracker
from ._transcript import saved_conversation

_log = logging.getLogger("fetnoise")


@dataclass(frozen=True)
class DryRun:
    """What a plan would do. The time leaves out changing the connections.

    `steps` has the label and time of each, and `seconds` is their sum. `extremes` are the largest
    voltages and current that a device can see, and `limits` what the plan allows for them.
    """

    steps: list[dict[str, object]]
    seconds: float
    # The largest magnitudes that a device can see: gate_v, drain_v and current_a.
    extremes: dict[str, float]
    limits: dict[str, float]


def run(
    plan: FilePath,
    out: FilePath,
    *,
    resume: bool = False,
    overwrite: bool = False,
    hook: Hook | None = None,
    progress: Progress = no_progress,
    transcript: FilePath | None = None,
    prompts: bool = False,
    status: Status | None = None,
) -> Results:
    """Measure what a plan asks for, store it in `out`, and extract the results.

    `hook` is called with a `Hookup`, and the outputs off, whenever the connections must change.
    `transcript` is a file for every VISA and serial line; a resumed run adds to it.
    `prompts` prompts the operator even though a hook or a simulator changes the connections.
    `progress` is called as each step begins. A self-test that does not pass is logged at once.
    `status` is given a `RunStatus` as each step begins, around each change of the connections,
    and from another thread twice a second.
    """
    source, text, journal = Path(plan), read_text(plan), Journal(Path(out))
    parsed = parse_plan(text, str(plan))
    check_instruments(parsed, source)
    saving = saved_conversation(transcript, plan, out, overwrite=overwrite, append=resume)
    with exclusive(journal.store, wait_s=0):
        if resume and is_complete(journal, parsed):
            stored = load(out)
            return stored if stored.name else extract(out, progress=progress)
        done = finished_steps(journal, parsed, resume, overwrite)
        steps = steps_of(parsed, source, calibrated=done > 0)
        tracker = Tracker(steps, status)
        opening = open_bench(parsed, source, hook, prompts=prompts, waiting=tracker.waiting)
        try:
            with tracker.ticking(), saving, opening as bench:
                if done:
                    bench.rig.remember(journal.measurements())
                    refuse_other_conditions(bench.rig, bench.rig.calibrations, str(journal.store))
                else:
                    about = Provenance(created=now(), software=software(), plan=text)
                    journal.start(replace(about, temperature_k=parsed.temperature_k))
                _measure(journal, bench, steps, progress, tracker)
            journal.assemble()
        except BaseException:
            _report_kept(journal, len(steps))
            raise
        journal.discard()
        return extract(out, progress=progress)


def _measure(
    journal: Journal, bench: OpenBench, steps: list[Step], progress: Progress, tracker: Tracker
) -> None:
    about = journal.provenance()
    rig, finished = bench.rig, journal.finished()
    for done in [*_failed_self_tests(journal, rig, steps), *range(finished, len(steps))]:
        progress(done, len(steps), steps[done].label)
        with tracker.step(done, rig.bench.clock):
            measured = take_step(rig, steps[done])
        # Before the journal has it, so that a test which stops the run is not a finished step.
        if steps[done].is_self_test:
            act_on(rig, judge_self_test(rig, measured))
        if done < finished:
            # The failed test stays, since points may have been measured after it.
            journal.add_to_step(done, measured)
        else:
            journal.append(measured)
        if (accepted := json.dumps(bench.describe())) != about.instruments:
            journal.describe(about := replace(about, instruments=accepted))


def _failed_self_tests(journal: Journal, rig: Rig, steps: list[Step]) -> list[int]:
    return [
        done
        for done, step in enumerate(steps[: journal.finished()])
        if step.is_self_test and judge_self_test(rig, journal.of_step(done)).verdict == "failed"
    ]


def _report_kept(journal: Journal, total: int) -> None:
    if finished := journal.finished():
        _log.warning(
            "%d of %d steps are kept in %s; go on with --resume.", finished, total, journal.folder
        )
    else:
        journal.discard()


def check(
    plan: FilePath,
    *,
    hook: Hook | None = None,
    progress: Progress = no_progress,
    prompts: bool = False,
    status: Status | None = None,
) -> CheckResult:
    """The self-test: a resistor in place of the transistor must read 4kT/R.

    The options are those of `run`.
    """
    parsed = plan_to_check(parse_plan(read_text(plan), str(plan)))
    steps = steps_of(parsed, Path(plan))
    tracker = Tracker(steps, status)
    opening = open_bench(parsed, Path(plan), hook, prompts=prompts, waiting=tracker.waiting)
    with tracker.ticking(), opening as bench:
        for done, step in enumerate(steps):
            progress(done, len(steps), step.label)
            with tracker.step(done, bench.rig.bench.clock):
                measured = take_step(bench.rig, step)
    return judge_self_test(bench.rig, measured)


def dry_run(plan: FilePath) -> DryRun:
    """Check a plan and list what it would do, without contacting any instrument."""
    parsed = parse_plan(read_text(plan), str(plan))
    check_instruments(parsed, Path(plan))
    steps = steps_of(parsed, Path(plan))
    most = extremes(parsed)
    return DryRun(
        steps=[{"label": step.label, "seconds": step.seconds} for step in steps],
        seconds=sum(step.seconds for step in steps),
        extremes=most,
        limits={name: getattr(parsed.limits, name) for name in most},
    )


def steps_of(plan: Plan, source: Path, calibrated: bool = False) -> list[Step]:
    if calibrated:
        return plan_steps(plan)
    gain_file, reuse = plan.calibration.gain_file, plan.calibration.reuse
    gain = read_gain(source.parent / gain_file) if gain_file else None
    if not reuse:
        return plan_steps(plan, gain)
    with Store(source.parent / reuse) as store:
        stored = [each for each in store.calibrations() if each.conditions]
    if not stored:
        raise InputError(f"{source}: calibration.reuse: {reuse} holds no calibration of a bench")
    return plan_steps(plan, gain, stored)
