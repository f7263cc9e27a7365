"""Which of a plan's steps `--append` and `--redo` take, and whether they may start or go on."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from fetnoise.acquisition import (
    PlacedDevice,
    Plan,
    Step,
    plan_steps,
    stored_device,
    target_fields,
    unvetted_plan,
    wanted_sweeps,
)
from fetnoise.data import Device, InputError, Journal, Store, Sweep
from .._analysis._addition import (
    Addition,
    Task,
    is_joined,
    is_swept_at,
    refuse_other_store,
    state_of,
    unfinished_addition,
)
from .._common import FilePath
from ._holdings import Holdings
from ._redo import Chosen, choose
from ._resume import refuse_change

_log = logging.getLogger("fetnoise")


def addition_to_make(
    journal: Journal,
    plan: Plan,
    *,
    append: bool,
    redo: tuple[str, ...],
    resume: bool,
    overwrite: bool,
) -> Addition | None:
    """None for a run that makes a new store. It changes no file."""
    adds = append or bool(redo)
    give_up = f"delete {journal.folder} to give up what it holds"
    if adds and overwrite:
        raise InputError(
            "--overwrite would replace the store that --append and --redo add to: leave it out"
            + (f", and {give_up}" if journal.exists() else "")
        )
    begun = unfinished_addition(journal)
    if begun and resume:
        if overwrite or (adds and (append, redo) != (begun.append, begun.redo)):
            raise InputError(f"{journal.folder} was begun with other options: give --resume alone")
        refuse_change(journal.provenance(), plan, journal.store)
        with Store(journal.store) as store:
            refuse_other_store(store, begun, journal)
        return begun
    if (begun or (adds and not is_joined(journal))) and journal.finished():
        raise InputError(
            f"{journal.store} has an unfinished run: go on with --resume alone, or {give_up}"
        )
    if not adds:
        return None
    if not journal.store.exists():
        raise InputError(f"{journal.store}: no such store to add to; leave out --append and --redo")
    with Store(journal.store) as store:
        if resume and _was_last(store, plan, append, redo):
            return Addition(append, redo, state_of(store), ())
        return _new_addition(store, plan, append, redo)


def _was_last(store: Store, plan: Plan, append: bool, redo: tuple[str, ...]) -> bool:
    """Whether the run to resume has ended, so that its points must not be redone once more."""
    sources = store.provenance().sources
    if not (sources and sources[-1].addition):
        return False
    last = Addition.from_text(sources[-1].addition)
    return (last.append, last.redo) == (append, redo) and unvetted_plan(
        sources[-1].plan, ""
    ) == plan


def _new_addition(store: Store, plan: Plan, append: bool, redo: tuple[str, ...]) -> Addition:
    if store.has_a_row_for_each_sweep():
        raise InputError(
            f"{store.path} is of format 1, and its analyses count each sweep as a device: copy "
            f"its raw data with `fetnoise merge {store.path} --out NEW.h5`, and add to that"
        )
    held, steps = Holdings(store), plan_steps(plan)
    chosen = choose(held, redo)
    tasks = list(_device_tasks(plan, steps, held, append, chosen))
    left = chosen.points.difference(*(task.replaces for task in tasks))
    if left:
        rows = sorted(left & chosen.numbered or left)
        listed = ", ".join(map(str, rows[:10])) + (" and more" if rows[10:] else "")
        said = f"does not ask for the device and bias of row {listed} of {store.path}"
        if left & chosen.numbered or left == chosen.points:
            raise InputError(
                f"the plan {said}: add them to it, or give the plan that measured them"
            )
        _log.warning("The plan %s. What it does not ask for stays as it is.", said)
    preparing = [Task(number) for number, step in enumerate(steps) if tasks and not step.device]
    return Addition(append, redo, state_of(store), (*preparing, *tasks))


def _device_tasks(
    plan: Plan, steps: Sequence[Step], held: Holdings, append: bool, chosen: Chosen
) -> Iterator[Task]:
    visits = [(n, step.device) for n, step in enumerate(steps) if step.device and not step.wanted]
    rows = held.rows_of_devices([stored_device(plan, device) for _, device in visits])
    ends, new_rows = [*(n for n, _ in visits[1:]), len(steps)], count(len(held.devices))
    for (first, device), end, row in zip(visits, ends, rows, strict=False):
        if row is None:
            if append:
                row = next(new_rows)
                yield from (Task(number, row) for number in range(first, end))
            continue
        points = []
        for number in range(first + 1, end):
            wanted = steps[number].wanted
            assert wanted
            had = held.rows_at(row, target_fields(wanted, device.sign))
            again = tuple(each for each in had if each in chosen.points)
            if again or (append and not had):
                points.append(Task(number, row, replaces=again))
        lacks_sweeps = None in _stored_sweeps(plan, device, held.devices[row])
        if row in chosen.devices and (points or plan.sweep):
            yield Task(first, row, "replaced")
        elif points or (append and lacks_sweeps):
            yield Task(first, row, "added" if lacks_sweeps else "kept")
        yield from points


def _stored_sweeps(plan: Plan, placed: PlacedDevice, stored: Device) -> list[Sweep | None]:
    """For each sweep that the plan wants, the newest that the store has."""
    signed = (
        (placed.sign * at.drain_v, placed.sign * at.body_v) for at in wanted_sweeps(plan, placed)
    )
    newest_first = stored.sweeps[::-1]
    return [next((s for s in newest_first if is_swept_at(s, *each)), None) for each in signed]


def chosen_steps(
    steps: list[Step], addition: Addition | None, plan: Plan, store: Path
) -> list[Step]:
    """Those of a plan's steps that the addition takes."""
    if addition is None:
        return steps
    with Store(store) as opened:
        return [_adapted(steps[task.step], task, plan, opened) for task in addition.tasks]


def steps_to_list(
    steps: list[Step], plan: Plan, out: FilePath | None, append: bool, redo: tuple[str, ...]
) -> list[Step]:
    """For a dry run."""
    if not (append or redo):
        return steps
    if out is None:
        raise InputError("--append and --redo need --out, the store to add to")
    journal = Journal(Path(out))
    addition = addition_to_make(
        journal, plan, append=append, redo=redo, resume=False, overwrite=False
    )
    return chosen_steps(steps, addition, plan, journal.store)


def _adapted(step: Step, task: Task, plan: Plan, store: Store) -> Step:
    if task.replaces:
        rows = ", ".join(map(str, task.replaces))
        return replace(step, label=f"{step.label}, in place of row {rows}")
    if task.sweeps != "kept" or not step.device or task.device is None:
        return step
    # The search for each bias starts from the stored sweeps.
    (stored,) = store.devices(range(task.device, task.device + 1))
    sweeps = list(filter(None, _stored_sweeps(plan, step.device, stored)))
    device = stored_device(plan, step.device).with_sweeps(sweeps)
    label = f"{step.label} (stored)" if sweeps else step.label
    return replace(step, label=label, seconds=0.0, measure=lambda _: [device])
