"""From stores' raw data to their results."""

import glob
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict, Unpack

from fetnoise import extraction
from fetnoise.data import (
    Device,
    Estimator,
    InputError,
    Location,
    Point,
    Settings,
    Store,
    add_analysis,
    has_flag,
)
from .._common import Bounds, FilePath, Progress, make_settings, no_progress
from ._analyse import Job, analyse
from ._locate import StoreLike, locate
from ._results import Results
from ._stored import open_campaign, refuse_unfinished
from ._workers import Workers, start_workers

# Searching so many samples for traps takes about as long as fitting a spectrum.
_SAMPLES_PER_SPECTRUM = 4000


class Choices(TypedDict, total=False):
    estimator: Estimator
    band: tuple[float, float] | None
    exclude: Sequence[float | tuple[float, float]]
    fixed: Mapping[str, float] | None
    bounds: Bounds | None
    reference: float
    total_band: tuple[float, float] | None
    temperature: float | None
    delta: float
    # Another store, whose gain and baselines take the place of this one's; or a gain alone.
    calibration: FilePath | None
    gain: FilePath | float | None
    mains: float | None


@dataclass(frozen=True)
class Batch:
    """From `extract_many`: `results` for each store, and in `failures` a line for each bad one."""

    results: list[Results]
    failures: list[str]


def extract(
    store: StoreLike,
    *,
    name: str = "",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **choices: Unpack[Choices],
) -> Results:
    """Analyse a store or a `Campaign`, and keep the results in it beside any earlier ones.

    Parameters
    ----------
    store
        A store's file, a `Campaign`, or the `Results` of either.
    name
        The name to keep this analysis under, which must be new. By default they are numbered, from
        "analysis-1".
    workers
        The number of processes. By default a large job uses all cores, and a small one only this
        process.
    scheduler
        The address of a Dask cluster that does the work. By default this computer does it.
    progress
        A function that is called with the steps done, the steps in all, and a label for the present
        one. By default nothing is reported.
    **choices
        `estimator`, `band`, `exclude`, `mains`, `fixed`, `bounds`, `reference` and `total_band` are
        those of `fit_spectrum`, with frequencies in Hz, and `delta` is that of `fit_sweep`.
        `temperature`, in K, takes the place of the stored one. `calibration` is another store,
        whose gain and baselines take the place of this one's. `gain`, a number in V/V, a text such
        as "1uA/V" or a table's file, replaces the gain alone. By default nothing is replaced.

    Returns
    -------
    Results
        The new analysis, with tables such as `points`, `devices` and `trends`.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> results = fetnoise.extract(campaign, name="narrow", band=(10, 1e4))
    >>> results.points["exponent"].round(2).tolist()
    [1.0]
    """
    path, settings = locate(store), make_settings(**choices)
    extraction.chosen_model(settings)  # It refuses a bad constraint before any work is done.
    with start_workers(_size([path]), workers, scheduler) as pool:
        return _extract(path, name, Job(settings, pool, progress))


def extract_many(
    stores: Iterable[FilePath],
    *,
    name: str = "",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **choices: Unpack[Choices],
) -> Batch:
    """Run `extract` on several stores. A bad one is reported, and the others finish.

    Parameters
    ----------
    stores
        Files, patterns such as "lots/*.h5", and folders, which are searched for .h5 files at any
        depth.
    name
        The name to keep each analysis under. By default they are numbered, from "analysis-1".
    workers
        The number of processes. By default a large job uses all cores, and a small one only this
        process.
    scheduler
        The address of a Dask cluster that does the work. By default this computer does it.
    progress
        A function that is called with the steps done, the steps in all, and a label for the present
        one. By default nothing is reported.
    **choices
        Those of `extract`, for every store: `estimator`, `band`, `exclude`, `mains`, `fixed`,
        `bounds`, `reference`, `total_band`, `temperature`, `delta`, `calibration` and `gain`.

    Returns
    -------
    Batch
        `results` for each good store, and in `failures` a line for each bad one.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> campaign.save("lot.h5")
    >>> batch = fetnoise.extract_many(["lot.h5", "missing.h5"])
    >>> len(batch.results), len(batch.failures)
    (1, 1)
    """
    settings, batch = make_settings(**choices), Batch([], [])
    extraction.chosen_model(settings)
    paths: dict[Path, Path] = {}
    for each in [stores] if isinstance(stores, str | Path) else stores:
        found = _expand(Path(each))
        paths |= {path.resolve(): path for path in found}
        if not found:
            batch.failures.append(f"{each}: no such file, and no .h5 store in or matching it")
    with start_workers(_size(paths), workers, scheduler) as pool:
        job = Job(settings, pool, progress)
        for path in paths.values():
            try:
                batch.results.append(_extract(path, name, job))
            except (InputError, OSError) as error:
                batch.failures.append(str(error))
    return batch


def load(store: StoreLike, name: str | None = None) -> Results:
    """Read a stored analysis.

    A store with no analysis of its present data, or a run that is unfinished, is analysed as it
    stands and not changed. An analysis that is older than the data is flagged `analysis_outdated`.

    Parameters
    ----------
    store
        A store's file, a `Campaign`, or the `Results` of either.
    name
        The name of the analysis. By default it is the newest.

    Returns
    -------
    Results
        The analysis, with tables such as `points`, `devices` and `trends`.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz, campaign = np.geomspace(1, 1e5, 200), fetnoise.Campaign()
    >>> campaign.add_spectrum("M1", hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> campaign.save("lot.h5")
    >>> fetnoise.load("lot.h5").points["device"].tolist()
    ['M1']
    """
    place = locate(store)
    with open_campaign(place) as (opened, flags):
        analysis = opened.analysis(name)
        if not analysis or (name is None and has_flag(analysis.flags, "analysis_outdated")):
            analysis = analyse(opened, Job(Settings(), Workers()))
    return Results(place, replace(analysis, flags=flags + analysis.flags))


def results_of(store: StoreLike, name: str | None) -> Results:
    """As `load`, but results that are given stand for their own analysis, not for the newest."""
    return store if isinstance(store, Results) and name is None else load(store, name)


def _expand(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    # Windows' shells leave patterns to the program.
    matches = [path] if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    found = (
        file for match in matches for file in (match.rglob("*.h5") if match.is_dir() else [match])
    )
    return sorted(file for file in found if file.parent.suffix != ".journal")


def _size(paths: Iterable[Location]) -> int:
    total = 0
    for path in paths:
        with suppress(InputError), Store(path) as store:
            total += store.count(Point) + store.count(Device)
            total += sum(store.trace_lengths().values()) // _SAMPLES_PER_SPECTRUM
    return total


def _extract(path: Location, name: str, job: Job) -> Results:
    refuse_unfinished(path)
    with Store(path) as store:
        store.refuse_taken_name(name)
        analysis = analyse(store, job)
    return Results(path, add_analysis(path, replace(analysis, name=name)))
