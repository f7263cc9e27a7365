"""What a call on the bench returns: the fit that `extract` would make, with its data."""

from dataclasses import fields
from typing import TYPE_CHECKING

from fetnoise import extraction
from fetnoise.data import Calibration, Device, Point, PointResult, Settings, Trace
from ..._single._fit import FittedSpectrum, FittedSweep

if TYPE_CHECKING:
    import pandas as pd


class MeasuredPoint(PointResult, FittedSpectrum):
    """One point with its fit. Its fields are the columns of `Results.points`, and `plot` draws it.

    An estimate such as `nf_v2um2` has a `value`, a `sigma` and a `unit`. It is None if the data
    cannot support it, and `flags` then says why. `trace` holds the `samples` of the amplifier's
    output in volts and their `rate` in Hz, if they were kept.

    Example: `bench.spectrum().spectrum.plot("frequency_hz", "density", loglog=True)`.
    """

    trace: Trace | None = None

    @property
    def spectrum(self) -> "pd.DataFrame":
        """For each usable bin: `frequency_hz`, the device's own `density` in A²/Hz, and the
        `floor` that was taken out of it. There are no rows if nothing could be recorded.
        """
        import pandas as pd

        names = ["frequency_hz", "density", "floor"]
        if not self.source:
            return pd.DataFrame(columns=names)
        found = self.source[0]
        bins = (each[found.usable] for each in (found.frequency, found.density, found.floor))
        return pd.DataFrame(dict(zip(names, bins, strict=True)))


def fitted_point(
    row: int, point: Point, device: Device, calibration: Calibration | None
) -> MeasuredPoint:
    assert point.device is not None
    settings = Settings()
    devices = {point.device: (device, extraction.analyse_device(device, settings, point.device))}
    calibrations = {point.calibration: calibration or Calibration()}
    (fit,), _ = extraction.analyse_points({row: point}, devices, calibrations, None, settings)
    result = MeasuredPoint(**vars(fit))
    if corrected := extraction.correct(point, calibration):
        result.source = corrected, settings, None
    result.trace = point.trace
    return result


def fitted_sweep(device: Device, row: int) -> FittedSweep:
    """Of the device's first sweep."""
    fit = extraction.analyse_device(device.with_sweeps(device.sweeps[:1]), Settings(), row).sweeps[
        0
    ]
    result = FittedSweep(**{each.name: getattr(fit, each.name) for each in fields(FittedSweep)})
    result.source = device.sweep
    return result
