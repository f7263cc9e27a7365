"""A store's traces through the workers, one at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from fetnoise import extraction
from fetnoise.data import Packed, Part, Spool, Store, TelegraphTrap, TraceResult, pack
from .._common import Progress
from ._stored import Calibrations
from ._workers import Workers


@dataclass
class Searched:
    """The fits, which wait in a spool, and the little of them that points need, by their rows."""

    fits: Packed[TraceResult]
    fields: dict[int, dict[str, Any]] = field(default_factory=dict)
    currents: dict[int, float] = field(default_factory=dict)

    def of(self, rows: Iterable[int]) -> dict[int, dict[str, Any]]:
        return {row: self.fields[row] for row in rows if row in self.fields}


def search_traces(
    store: Store, calibrations: Calibrations, pool: Workers, spool: Spool, progress: Progress
) -> Searched:
    searched, rows = Searched(Packed(spool)), store.trace_lengths()

    def tasks() -> Iterator[tuple[Any, ...]]:
        for done, row in enumerate(rows):
            progress(done, len(rows), "looking for traps")
            (point,) = store.points(range(row, row + 1), skip=())
            wanted = point.device is not None and point.replaced_by is None
            # A point that names a missing calibration is reported when its spectrum is fitted.
            if wanted and point.calibration in calibrations:
                yield row, point, calibrations[point.calibration]

    for row, fit, traps, current in pool.map(_search, tasks()):
        searched.fields[row] = {"trace_row": len(searched.fits), "traps": traps}
        searched.fits.extend(fit)
        if current:
            searched.currents[row] = current
    return searched


def _search(*task: Any) -> tuple[int, Part[TraceResult], tuple[TelegraphTrap, ...], float | None]:
    fit, current = extraction.analyse_trace(*task)
    return fit.point_row, pack([fit]), fit.traps, current
