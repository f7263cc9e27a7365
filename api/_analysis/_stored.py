"""Opening a campaign, finished or not, and finding the calibrations that apply to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fetnoise import extraction
from fetnoise.data import (
    Analysis,
    Calibration,
    Flags,
    InputError,
    Journal,
    Location,
    Settings,
    Store,
    flag,
    read_gain_with_flags,
    write_store,
)
from ._addition import is_joined, write_joined

# By a point's `calibration`, which is None for an outside spectrum that came with none.
Calibrations = dict[int | None, Calibration]


@contextmanager
def open_campaign(path: Location) -> Iterator[tuple[Store, Flags]]:
    """The store, or a snapshot of its journal while the run is unfinished."""
    if isinstance(path, Path) and _has_more(journal := Journal(path)):
        with TemporaryDirectory() as folder:
            snapshot = Path(folder) / path.name
            try:
                if journal.provenance().addition:
                    write_joined(journal, snapshot, traces=False)
                else:
                    write_store(snapshot, journal.provenance(), journal.measurements())
            except InputError:
                if _has_more(journal):
                    raise
            # The run may have ended, and taken its journal away, while we read.
            if _has_more(journal):
                with Store(snapshot) as store:
                    yield store, (flag("run_unfinished"),)
                return
    with Store(path) as store:
        yield store, ()


def _has_more(journal: Journal) -> bool:
    """Whether the journal holds a run that its store does not."""
    try:
        if journal.exists() and journal.provenance().addition:
            return bool(journal.finished()) and not is_joined(journal)
    except InputError:
        if journal.exists():
            raise
    return journal.exists()


def is_at(store: Location, path: Path) -> bool:
    return isinstance(store, Path) and store.resolve() == path.resolve()


def refuse_unfinished(path: Location) -> None:
    if not (isinstance(path, Path) and _has_more(journal := Journal(path))):
        return
    if not path.exists() or journal.provenance().addition:
        raise InputError(
            f"{path} is an unfinished run: `show` reads it, and `run --resume` ends it"
        )


def stored_calibrations(store: Store, analysis: Analysis | None = None) -> Calibrations:
    """Those that an analysis used in place of the store's own, or else the store's."""
    replaced = analysis.calibrations if analysis else ()
    rows = replaced or (*store.calibrations(), Calibration())
    return {**dict(enumerate(rows[:-1])), None: rows[-1]}


def chosen_calibrations(store: Store, settings: Settings) -> Calibrations:
    chosen = stored_calibrations(store)
    if settings.calibration:
        with Store(Path(settings.calibration)) as other:
            offered = other.calibrations()
        if len(chosen) == 1:
            raise InputError(
                f"{store.path} has no calibration to replace: name one in its manifest"
            )
        refusal = f"{settings.calibration} cannot correct {store.path}"
        for row in range(len(chosen) - 1):
            chosen[row] = extraction.matching_calibration(chosen[row], offered, refusal)
    if settings.gain:
        table, flags = read_gain_with_flags(settings.gain)
        refusal = f"{settings.gain} ({table.unit}) cannot replace the gains of {store.path}"
        extraction.require_one_gain_like(table, chosen.values(), refusal)
        if store.provenance().sources:
            # One store's gain must not be applied to another's spectra that were corrected already.
            used = {point.calibration for point in store.each_point()}
            if len({each.gain is None for row, each in chosen.items() if row in used}) > 1:
                raise InputError(f"{refusal}: only some points have one; analyse its stores apart")
        chosen = {
            row: replace(each, gain=table, flags=each.flags + flags) for row, each in chosen.items()
        }
    return chosen


def corrected_point(
    store: Store, row: int, calibrations: Calibrations, current: float | None = None
) -> extraction.Corrected | None:
    """`current` is the analysis's, which a normalised spectrum may have from the sweep alone."""
    (point,) = store.points(range(row, row + 1))
    point = replace(point, drain_current_a=point.drain_current_a or current)
    return extraction.correct(point, calibrations.get(point.calibration))
