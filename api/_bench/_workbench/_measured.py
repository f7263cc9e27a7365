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

    The point is row `point_row` of the store, on the `device` of row `device_row`. It was held at
    `gate_voltage_v`, `drain_voltage_v`, `body_voltage_v`, `drain_current_a` and `temperature_k`,
    in the `region` "linear" or "saturation". It took `elapsed_s`, of which it recorded for
    `sampling_time_s`. The bench measured `transconductance_s`, and on Larson's bench the drain
    node's `resistance_ohm` and `capacitance_f`.

    The fit is that of `fit`, whose result explains `white`, `flicker`, `exponent`, `corner_hz`,
    `spot`, `total_flicker`, `nf_total_v2um2`, `total_low_hz`, `total_high_hz`, `white_limit`,
    `flicker_limit`, `lorentzians`, `other_parameters`, `covariance`, `reference_hz`, `band_low_hz`,
    `band_high_hz`, `spurs_hz`, `white_budget` and `flicker_budget`. From it follow the
    `thermal_factor`, the point's own `trap_density_per_ev_cm3`, and `scaled_spectrum`, which is
    W·L·S_Vg in fifths of a decade from `scaled_from_hz`.

    The device's sweep `sweep_number`, with its `sweep_n` and `sweep_specific_current_a`, gives
    `overdrive_v`, the `inversion_coefficient`, and the normalised `source_charge` and
    `drain_charge`. `trace_row` is the row of its trace's traps in an extraction. `file`,
    `source_store`, `from_sweep` and `drain_current_a_sigma` serve imported points only.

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
