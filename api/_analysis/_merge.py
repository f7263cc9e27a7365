"""Several stores into one. `_survey` reads them once, and this reads them again to write."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from fetnoise.data import (
    InputError,
    Journal,
    Location,
    Measurement,
    Point,
    Provenance,
    Store,
    refuse_existing,
    write_store,
)
from .._common import FilePath, Progress, no_progress, now, software
from ._locate import StoreLike, locate
from ._stored import refuse_unfinished
from ._survey import Survey, Surveyed, on_its_own_bench


def merge(
    stores: Iterable[StoreLike],
    out: FilePath,
    *,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> list[str]:
    """Join the raw data of several stores in a new one.

    Each point keeps its calibration and its trace, and each store its provenance. Devices of one
    name, die and temperature become one. A spectrum that is in two of the stores is refused.
    Analyses stay behind in the stores, which are not changed: call `extract` on `out`.

    Parameters
    ----------
    stores
        The stores to join, as files, campaigns or the `Results` of either.
    out
        The HDF5 store to write, which must not be one of them.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.
    progress
        A function that is called with the steps done, the steps in all, and a label for the present
        one. By default nothing is reported.

    Returns
    -------
    list[str]
        A flag for each store whose newest analysis replaced its gain or its calibration, because
        `out` has the one that was stored with the raw data.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> other = fetnoise.Campaign()
    >>> other.add_spectrum("M2", hertz, 1e-24 + 3e-20 / hertz, averages=100)
    >>> fetnoise.merge([campaign, other], "both.h5")
    []
    """
    target = Path(out)
    places = [locate(each) for each in ([stores] if isinstance(stores, str | PathLike) else stores)]
    _check_places(places, target)
    refuse_existing(target, overwrite)
    survey = Survey()
    for done, place in enumerate(places):
        progress(done, 2 * len(places), f"reading {place.name}")
        survey.add(place)
    about = Provenance(created=now(), software=software(), sources=tuple(survey.sources))
    write_store(target, about, _measurements(survey, progress))
    return [flag for source in survey.sources for flag in source.flags]


def _check_places(places: Sequence[Location], target: Path) -> None:
    if not places:
        raise InputError("name the stores to merge")
    for path in (each for each in places if isinstance(each, Path)):
        refuse_unfinished(path)
        if path.exists() and target.exists() and path.samefile(target):
            raise InputError(f"{target} is one of the stores to merge: give --out another name")
    if Journal(target).exists():
        raise InputError(f"{target} is an unfinished run: give --out another name")


def _measurements(survey: Survey, progress: Progress) -> Iterator[Measurement]:
    new_rows: dict[tuple[int, int], int] = {}
    for row, (device, members) in enumerate(survey.joined_devices()):
        new_rows |= dict.fromkeys(members, row)
        yield device
    calibrations, points, count = 0, 0, len(survey.stores)
    for number, surveyed in enumerate(survey.stores):
        progress(count + number, 2 * count, f"copying {surveyed.place.name}")
        with Store(surveyed.place) as store:
            own = store.calibrations()
            yield from (replace(each, source_store=None) for each in own)
            for point in store.each_point(traces=True):
                row_of_device = None if point.device is None else new_rows[number, point.device]
                yield _moved(point, surveyed, row_of_device, calibrations, points)
            points += store.count(Point)
        calibrations += len(own)


def _moved(
    point: Point, origin: Surveyed, device: int | None, first_calibration: int, first_point: int
) -> Point:
    return replace(
        on_its_own_bench(point, origin.bench_kelvin),
        device=device,
        calibration=None if point.calibration is None else first_calibration + point.calibration,
        source_store=origin.first_source + (point.source_store or 0),
        replaced_by=None if point.replaced_by is None else first_point + point.replaced_by,
    )
