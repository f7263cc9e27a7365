"""One store's raw data through the workers, a part at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from fetnoise import extraction
from fetnoise.data import (
    Analysis,
    CheckResult,
    Device,
    DeviceResult,
    Flags,
    InputError,
    Packed,
    Part,
    Point,
    PointResult,
    Settings,
    Spool,
    Store,
    flag,
    pack,
)
from fetnoise.extraction import Digest, FittedDevice
from .._common import Progress, no_progress, now, software
from ._stored import Calibrations, chosen_calibrations
from ._traces import Searched, search_traces
from ._workers import Workers

_DEVICES_AT_ONCE = 128
_ROWS_NAMED = 10


@dataclass(frozen=True)
class Job:
    settings: Settings
    pool: Workers
    progress: Progress = no_progress
    spool: Spool = field(default_factory=Spool)


def analyse(store: Store, job: Job) -> Analysis:
    settings = job.settings
    calibrations = chosen_calibrations(store, settings)
    fits, samples = _fit_every_device(store, job)
    devices = Packed(job.spool, (fit.result for fit in fits))
    sweeps = Packed(job.spool, (sweep for fit in fits for sweep in fit.sweeps))
    searched = search_traces(store, calibrations, job.pool, job.spool, job.progress)
    points = _fit_every_point(store, fits, calibrations, searched, job)
    fitted = extraction.Fitted(devices, samples, *points)
    keep = partial(Packed[DeviceResult], job.spool)
    analysis = extraction.join_results(fitted, calibrations.values(), settings, keep)
    if searched.fits:
        traps = extraction.follow_traps(fitted.points, devices, searched.currents)
        analysis = replace(analysis, traces=searched.fits, traps=traps)
    replaced = tuple(calibrations.values()) if settings.calibration or settings.gain else ()
    if not replaced:
        merged = tuple(flag for source in store.provenance().sources for flag in source.flags)
        analysis = replace(analysis, flags=analysis.flags + merged)
    analysis = replace(analysis, flags=analysis.flags + _replaced_points(store))
    return replace(
        analysis, sweeps=sweeps, created=now(), software=software(), calibrations=replaced
    )


def _replaced_points(store: Store) -> Flags:
    if not any(source.addition for source in store.provenance().sources):
        return ()
    successors = enumerate(point.replaced_by for point in store.each_point())
    pairs = [f"row {row} by {new}" for row, new in successors if new is not None]
    more = f" and {len(pairs) - _ROWS_NAMED} more" if pairs[_ROWS_NAMED:] else ""
    return (flag("points_replaced", ", ".join(pairs[:_ROWS_NAMED]) + more),) if pairs else ()


def _fit_every_device(store: Store, job: Job) -> tuple[Packed[FittedDevice], Digest]:
    fits, samples = Packed[FittedDevice](job.spool), [extraction.digest_devices(())]
    total = store.count(Device)
    tasks = ((rows, store.devices(rows), job.settings) for rows in job.pool.parts(total))
    for some_fits, some_samples in job.pool.map(_fit_devices, tasks):
        fits.extend(some_fits)
        samples.append(some_samples)
        job.progress(len(fits), total, "fitting sweeps")
    return fits, np.concatenate(samples)


def _fit_every_point(
    store: Store,
    fits: Sequence[FittedDevice],
    calibrations: Calibrations,
    searched: Searched,
    job: Job,
) -> tuple[Packed[PointResult], Digest, list[CheckResult]]:
    points, checks = Packed[PointResult](job.spool), list[CheckResult]()
    samples = [extraction.digest_points(())]
    total, kelvin = store.count(Point), store.provenance().temperature_k
    parts = _point_parts(store, fits, calibrations, job.pool)
    tasks = ((searched.of(part[0]), *part, kelvin, job.settings) for part in parts)
    job.progress(0, total, "fitting spectra")
    for some_points, some_samples, some_checks in job.pool.map(_fit_points, tasks):
        points.extend(some_points)
        samples.append(some_samples)
        checks += some_checks
        job.progress(len(points) + len(checks), total, "fitting spectra")
    if len(points) + len(checks) < total:
        # The rest were replaced.
        job.progress(total, total, "fitting spectra")
    return points, np.concatenate(samples), checks


def _point_parts(
    store: Store, fits: Sequence[FittedDevice], calibrations: Calibrations, pool: Workers
) -> Iterator[tuple[Any, ...]]:
    for rows in pool.parts(store.count(Point)):
        stored = zip(rows, store.points(rows), strict=True)
        points = {row: point for row, point in stored if point.replaced_by is None}
        used = {point.calibration for point in points.values()}
        wanted = {point.device for point in points.values() if point.device is not None}
        if not used <= calibrations.keys() or not all(0 <= row < len(fits) for row in wanted):
            raise InputError(f"{store.path} is damaged: a point names a row that is not there")
        devices = {
            row: (device, fits[row])
            for span in _spans(wanted)
            for row, device in zip(span, store.devices(span), strict=True)
        }
        yield points, devices, {row: calibrations[row] for row in used}


def _spans(rows: set[int]) -> list[range]:
    """Short runs that cover these rows. In a merged store, a part's devices may lie far apart."""
    blocks = (list(own) for _, own in groupby(sorted(rows), lambda row: row // _DEVICES_AT_ONCE))
    return [range(block[0], block[-1] + 1) for block in blocks]


def _fit_devices(
    rows: range, devices: list[Device], settings: Settings
) -> tuple[Part[FittedDevice], Digest]:
    fits = [
        extraction.analyse_device(device, settings, row)
        for row, device in zip(rows, devices, strict=True)
    ]
    return pack(fits), extraction.digest_devices(fit.result for fit in fits)


def _fit_points(
    of_traces: dict[int, dict[str, Any]], *task: Any
) -> tuple[Part[PointResult], Digest, list[CheckResult]]:
    points, checks = extraction.analyse_points(*task)
    if of_traces:
        points = [replace(each, **of_traces.get(each.point_row, {})) for each in points]
    return pack(points), extraction.digest_points(points), checks
