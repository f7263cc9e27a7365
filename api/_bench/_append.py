"""Whether a run with `--append` or `--redo` may start or go on."""

from pathlib import Path

from fetnoise.acquisition import (
    Plan,
    Step,
    unvetted_plan,
)
from fetnoise.data import InputError, Journal, Store
from .._analysis._addition import (
    Addition,
    is_joined,
    refuse_other_store,
    state_of,
    unfinished_addition,
)
from .._common import FilePath
from ._resume import refuse_change
from ._tasks import chosen_steps, new_addition


def addition_to_make(
    journal: Journal,
    plan: Plan,
    append: bool,
    redo: tuple[str, ...],
    *,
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
        return new_addition(store, plan, append, redo)


def _was_last(store: Store, plan: Plan, append: bool, redo: tuple[str, ...]) -> bool:
    """Whether the run to resume has ended, so that its points must not be redone once more."""
    sources = store.provenance().sources
    if not (sources and sources[-1].addition):
        return False
    last = Addition.from_text(sources[-1].addition)
    return (last.append, last.redo) == (append, redo) and unvetted_plan(
        sources[-1].plan, ""
    ) == plan


def steps_to_list(
    steps: list[Step], plan: Plan, out: FilePath | None, append: bool, redo: tuple[str, ...]
) -> list[Step]:
    """For a dry run."""
    if not (append or redo):
        return steps
    if out is None:
        raise InputError("--append and --redo need --out, the store to add to")
    journal = Journal(Path(out))
    addition = addition_to_make(journal, plan, append, redo, resume=False, overwrite=False)
    return chosen_steps(steps, addition, plan, journal.store)
