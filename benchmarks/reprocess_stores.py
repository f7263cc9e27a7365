"""The measurements in the stores that reprocess.py times."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import fetnoise
from fetnoise._bench._template import plan_text
from fetnoise.data import Calibration, Device, Measurement, Point, Spectrum, Store


@cache
def simulated_run() -> tuple[list[Calibration], list[Device], list[Point]]:
    with TemporaryDirectory() as folder:
        plan, run = Path(folder) / "plan.toml", Path(folder) / "run.h5"
        plan.write_text(plan_text([(16, 8)], preset="thesis"), encoding="utf-8")
        fetnoise.run(plan, run)
        with Store(run) as store:
            points = [point for point in store.points() if point.device is not None]
            return store.calibrations(), store.devices(), points


def from_the_bench(spectra: int, lot: bool = False) -> Iterator[Measurement]:
    """A run's points over and over, with fresh scatter. In a lot, each is a die with a sweep."""
    calibrations, devices, points = simulated_run()
    rng = np.random.default_rng(0)
    yield from calibrations
    for number in range(spectra):
        point = points[number % len(points)]
        assert point.spectrum and point.spectrum.averages is not None
        device = devices[point.device or 0]
        if lot:
            wafer, die = divmod(number, 400)
            yield replace(device, wafer=f"W{wafer}", die_x=die % 20, die_y=die // 20)
        elif number % 6 == 0:
            yield replace(device, name=f"d{number}", sweep=None)
        fewer = point.spectrum.averages / 4
        density = point.spectrum.density * rng.gamma(fewer, 1 / fewer)
        spectrum = replace(point.spectrum, density=density, averages=fewer * 4 / 5)
        yield replace(point, device=number if lot else number // 6, spectrum=spectrum)


def from_outside(spectra: int) -> Iterator[Measurement]:
    """An analyser's 800 lines, with no correction to make, and no word of window or averages."""
    rng, frequency = np.random.default_rng(0), 128.0 * np.arange(1, 801)
    for number in range(spectra):
        if number % 6 == 0:
            yield Device(name=f"d{number}", polarity="n", width_um=16, length_um=8)
        corner = 10 ** rng.uniform(3, 4.5)
        density = 1e-16 * (1 + corner / frequency) * rng.gamma(100, 1 / 100, len(frequency))
        yield Point(device=number // 6, spectrum=Spectrum(frequency, density, "svg"))


KINDS = {"bench": from_the_bench, "outside": from_outside, "lot": partial(from_the_bench, lot=True)}
