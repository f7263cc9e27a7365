"""Whether a run may start or go on, given what an earlier one left."""

from pathlib import Path

from fetnoise.acquisition import Plan, changed_keys, parse_plan
from fetnoise.data import InputError, Journal, Provenance, SourceStore, Store, refuse_existing


def is_complete(journal: Journal, plan: Plan) -> bool:
    if journal.exists() or not journal.store.exists():
        return False
    with Store(journal.store) as store:
        about = store.provenance()
    refuse_change(about.sources[-1] if about.sources else about, plan, journal.store)
    journal.discard()
    return True


def finished_steps(journal: Journal, plan: Plan, resume: bool, overwrite: bool) -> int:
    if resume and journal.exists():
        begun = journal.provenance()
        refuse_change(begun, plan, journal.store)
        refuse_existing(journal.store, overwrite or _assembled_from(journal.store, begun))
        return journal.finished()
    if not overwrite and journal.finished():
        raise InputError(
            f"{journal.folder} holds an unfinished run: go on with --resume, or discard it with "
            "--overwrite"
        )
    refuse_existing(journal.store, overwrite)
    return 0


def _assembled_from(path: Path, begun: Provenance) -> bool:
    """Whether the store is this run's own, from a kill just before the journal was removed."""
    try:
        with Store(path) as store:
            return store.provenance() == begun
    except InputError:
        return False


def refuse_change(begun: Provenance | SourceStore, plan: Plan, store: Path) -> None:
    earlier = parse_plan(begun.plan, f"the plan in {store}")
    if changes := list(changed_keys(earlier.model_dump(), plan.model_dump())):
        more = f" (and {len(changes) - 1} more)" if changes[1:] else ""
        raise InputError(
            f"the plan has changed since {store} was begun: {changes[0]}{more}; change it back, "
            "or start a new run"
        )
