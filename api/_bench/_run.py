"""Running a plan."""

from __future__ import annotations

import json
import logging
from dataclasses import replace
from pathlib import Path

from fetnoise.acquisition import (
    Rig,
    Step,
    plan_to_check,
    refuse_other_conditions,
    take_step,
)
from fetnoise.data import (
    CheckResult,
    Journal,
    Provenance,
    Settings,
    Store,
    exclusive,
)
from .._analysis._addition import is_joined, unfinished_addition, write_joined
from .._analysis._extract import extract, load
from .._analysis._results import Results
from .._common import FilePath, Progress, no_progress, now, software
from ._append import addition_to_make
from ._dry_run import check_prospects
from ._open import OpenBench, check_instruments, open_bench
from ._operator import Hook
from ._plan_source import PlanLike, read_plan, steps_of
from ._redo import Redo, redo_words
from ._resume import finished_steps, is_complete
from ._self_test import act_on, judge_self_test
from ._status import Status, Tracker
from ._tasks import chosen_steps
from ._transcript import saved_conversation

_log = logging.getLogger("fetnoise")


def run(
    plan: PlanLike,
    out: FilePath,
    *,
    resume: bool = False,
    overwrite: bool = False,
    append: bool = False,
    redo: Redo = (),
    hook: Hook | None = None,
    progress: Progress = no_progress,
    transcript: FilePath | None = None,
    prompts: bool = False,
    status: Status | None = None,
) -> Results:
    """Measure what a plan asks for, store it, and extract the results.

    A self-test that does not pass is logged at once.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`.
    out
        The HDF5 store to write.
    resume
        Whether to go on with a run that was cut short. It is off by default.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.
    append
        Whether to measure only the devices and points that the store `out` lacks, and add them to
        it. It is off by default.
    redo
        Points of `out` to measure again: a `point_row`, a device's name or a flag's code, or a list
        of them. The earlier points stay in the store, marked as replaced. By default there are
        none.
    hook
        A function that is called with a `Hookup`, and the outputs off, whenever the connections
        must change. By default the plan's hook or fixture changes them, or else the operator is
        prompted.
    progress
        A function that is called as each step begins, with the steps done, the steps in all, and
        the step's label. By default nothing is reported.
    transcript
        A file for every VISA and serial line; a resumed run adds to it. By default none is kept.
    prompts
        Whether to prompt the operator even though a hook or a simulator changes the connections. It
        is off by default.
    status
        A function that is given a `RunStatus` as each step begins, around each change of the
        connections, and from another thread twice a second. By default there is none.

    Returns
    -------
    Results
        The analysis of the store, with the default choices of `extract`.

    Examples
    --------
    >>> results = fetnoise.run(fetnoise.init("plan.toml"), "lot.h5")  # doctest: +SKIP
    >>> results = fetnoise.run("plan.toml", "lot.h5", redo=[3, "clipped"])  # doctest: +SKIP
    """
    given, journal = read_plan(plan), Journal(Path(out))
    parsed, source = given.plan, given.path
    check_instruments(parsed, source)
    check_prospects(parsed, source)
    saving = saved_conversation(transcript, source, out, overwrite=overwrite, append=resume)
    with exclusive(journal.store, wait_s=0):
        if is_joined(journal):
            journal.discard()
        addition = addition_to_make(
            journal, parsed, append, redo_words(redo), resume=resume, overwrite=overwrite
        )
        if addition and not addition.tasks:
            _log.warning("Nothing to measure: %s has all that was asked for.", out)
            return _results(journal.store, progress)
        if resume and not addition and is_complete(journal, parsed):
            return _results(journal.store, progress)
        done = (
            journal.finished() if addition else finished_steps(journal, parsed, resume, overwrite)
        )
        steps = steps_of(parsed, source, calibrated=done > 0)
        steps = chosen_steps(steps, addition, parsed, journal.store)
        about = Provenance(
            created=now(), software=software(), plan=given.text, temperature_k=parsed.temperature_k
        )
        if addition and not done:
            # Before the bench opens, so that `--resume` knows what was asked for after any stop.
            journal.start(replace(about, addition=addition.to_text()))
        tracker = Tracker(steps, status)
        opening = open_bench(parsed, source, hook, prompts=prompts, waiting=tracker.waiting)
        try:
            with tracker.ticking(), saving, opening as bench:
                if done:
                    bench.rig.remember(journal.measurements())
                    refuse_other_conditions(bench.rig, bench.rig.calibrations, str(journal.store))
                elif not addition:
                    journal.start(about)
                _measure(journal, bench, steps, progress, tracker)
            _assemble(journal)
        except BaseException:
            _report_kept(journal, len(steps))
            raise
        journal.discard()
        return extract(out, progress=progress)


def _results(store: Path, progress: Progress) -> Results:
    stored = load(store)
    return stored if stored.name else extract(store, progress=progress)


def _assemble(journal: Journal) -> None:
    if not journal.provenance().addition:
        journal.assemble()
        return
    mode = journal.store.stat().st_mode
    write_joined(journal, journal.store)
    journal.store.chmod(mode)
    with Store(journal.store) as store:
        settings = store.newest_settings()
    if settings and settings != Settings():
        _log.warning(
            "The last analysis had options of its own, and the new one has the defaults: "
            "run extract with them again."
        )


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
    elif not unfinished_addition(journal):
        journal.discard()


def check(
    plan: PlanLike,
    *,
    hook: Hook | None = None,
    progress: Progress = no_progress,
    prompts: bool = False,
    status: Status | None = None,
) -> CheckResult:
    """Run the self-test: a resistor in place of the transistor must read 4kT/R.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`.
    hook
        A function that is called with a `Hookup`, and the outputs off, whenever the connections
        must change. By default the plan's hook or fixture changes them, or else the operator is
        prompted.
    progress
        A function that is called with the steps done, the steps in all, and a label for the present
        one. By default nothing is reported.
    prompts
        Whether to prompt the operator even though a hook or a simulator changes the connections. It
        is off by default.
    status
        A function that is given a `RunStatus` as each step begins, around each change of the
        connections, and from another thread twice a second. By default there is none.

    Returns
    -------
    CheckResult
        The `ratio` of the measured density to the expected one, both in A²/Hz, and whether the test
        `passed`.

    Examples
    --------
    >>> fetnoise.check(fetnoise.init("plan.toml")).passed  # doctest: +SKIP
    """
    given = read_plan(plan)
    parsed = plan_to_check(given.plan)
    steps = steps_of(parsed, given.path)
    tracker = Tracker(steps, status)
    opening = open_bench(parsed, given.path, hook, prompts=prompts, waiting=tracker.waiting)
    with tracker.ticking(), opening as bench:
        for done, step in enumerate(steps):
            progress(done, len(steps), step.label)
            with tracker.step(done, bench.rig.bench.clock):
                measured = take_step(bench.rig, step)
    return judge_self_test(bench.rig, measured)
