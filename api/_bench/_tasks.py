"""Which of a plan's steps `--append` and `--redo` take."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from fetnoise.acquisition import (
    PlacedDevice,
    Plan,
    Rig,
    Step,
    measure_sweep,
    plan_steps,
    stored_device,
    target_fields,
    wanted_sweeps,
)
from fetnoise.data import Device, InputError, Store, Sweep
from .._analysis._addition import (
    Addition,
    Task,
    is_swept_at,
    state_of,
)
from ._holdings import Holdings
from ._redo import Chosen, choose

_log = logging.getLogger("fetnoise")


def new_addition(store: Store, plan: Plan, append: bool, redo: tuple[str, ...]) -> Addition:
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
            yield Task(first, row, replaces_sweeps=True)
        elif points or (append and lacks_sweeps):
            yield Task(first, row)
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


def _adapted(step: Step, task: Task, plan: Plan, store: Store) -> Step:
    if task.replaces:
        rows = ", ".join(map(str, task.replaces))
        return replace(step, label=f"{step.label}, in place of row {rows}")
    row = task.device
    if step.wanted or task.replaces_sweeps or row is None or row >= store.count(Device):
        return step
    return _with_stored_sweeps(step, plan, *store.devices(range(row, row + 1)))


def _with_stored_sweeps(step: Step, plan: Plan, stored: Device) -> Step:
    """It measures only those that are missing. The search for each bias needs the others too."""
    device, sweep = step.device, plan.sweep
    if not (device and sweep and any(had := _stored_sweeps(plan, device, stored))):
        return step

    def measure(rig: Rig) -> list[Device]:
        # A sweep that names its source is not stored once more.
        sweeps = [
            replace(own, source_store=own.source_store or 0)
            if own
            else measure_sweep(rig, sweep, device, at)
            for own, at in zip(had, wanted_sweeps(plan, device), strict=True)
        ]
        return [stored_device(plan, device).with_sweeps(sweeps)]

    missing = had.count(None)
    note = f"{missing} of {len(had)}" if missing else "stored"
    seconds = step.seconds * missing / len(had)
    return replace(step, label=f"{step.label} ({note})", seconds=seconds, measure=measure)
