"""One spectrum or one sweep, from arrays or from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from fetnoise import extraction
from fetnoise.data import (
    REFERENCE_HZ,
    Calibration,
    Estimate,
    Estimator,
    InputError,
    OperatingPoint,
    Point,
    Polarity,
    Quantity,
    Settings,
    Spectrum,
    SpectrumFit,
    Sweep,
    SweepFit,
    read_spectrum,
    read_sweep,
)
from .._common import (
    Bounds,
    FilePath,
    finite_columns,
    make_settings,
    require_choice,
    require_positive,
)
from ._calibration import Gain, against_frequency, outside_calibration

if TYPE_CHECKING:
    import lmfit


class FittedSpectrum(SpectrumFit):
    """A fit that can be plotted. Its source is no field, so tables and JSON leave it out."""

    source: tuple[extraction.Corrected, Settings, object] | None = None


class FittedSweep(SweepFit):
    """As `FittedSpectrum`, for a sweep."""

    source: Sweep | None = None


def fit_spectrum(
    frequency: ArrayLike | Spectrum,
    density: ArrayLike | None = None,
    averages: ArrayLike | None = None,
    *,
    quantity: Quantity | None = None,
    band: tuple[float, float] | None = None,
    exclude: Sequence[float | tuple[float, float]] = (),
    estimator: Estimator = "likelihood",
    width: float | None = None,
    length: float | None = None,
    gm: float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    model: "lmfit.Model | None" = None,
    reference: float = REFERENCE_HZ,
    total_band: tuple[float, float] | None = None,
    gain: Gain | None = None,
    floor: ArrayLike | Spectrum | None = None,
    mains: float | None = None,
) -> SpectrumFit:
    """Fit white + flicker·(reference/f)^exponent to a power density.

    Give two arrays, or what `psd` returned, which also knows its window and its averages.
    `quantity` is "sid" (A²/Hz, the default for arrays), "svg" (gate-referred V²/Hz) or "sv" (any
    other voltage). With `width` and `length` in µm, and `gm` in S for "sid", the result has Nf.

    With a `gain`, the density is an amplifier's output in V²/Hz. The gain is a number in V/V, a
    text such as "60dB", "1e6V/A" or "1uA/V", an array over `frequency`, or a table
    `(frequency, gain)` or `(frequency, gain, "V/A")`. `floor` is the density with no device, at
    the same point of the chain: an array over `frequency`, `(frequency, density)`, or what `psd`
    returned. `mains`, in Hz, leaves out that frequency's harmonics.

    The flicker level, Nf and `spot`, the measured density, hold at `reference` in Hz.
    `nf_total_v2um2` holds all noise beyond the white level in `total_band`, which is in Hz and by
    default the fitted band.

    `fixed={"exponent": 1}` and `bounds={"white": (1e-26, None)}` constrain "white", "flicker",
    "exponent" or a parameter of `model`. One that is fixed or ends on a bound is None, and flagged.
    `model` is an `lmfit.Model` of frequency in Hz, with starting values, whose density is added to
    the others; the result's `extra` has its parameters as estimates.
    """
    require_choice("quantity", quantity, get_args(Quantity))
    if isinstance(frequency, Spectrum):
        spectrum = replace(frequency, quantity=quantity or frequency.quantity)
    elif density is None:
        raise InputError("give frequency and density, or the result of psd")
    else:
        quantity = quantity or ("sid" if gain is None else "sv")
        spectrum = _from_arrays(frequency, density, averages, quantity)
    hertz = frequency.frequency if isinstance(frequency, Spectrum) else frequency
    background = _floor(against_frequency(floor, hertz), spectrum, averages)
    calibration = outside_calibration(spectrum, against_frequency(gain, hertz), background)
    settings = make_settings(
        estimator,
        band,
        exclude,
        fixed=fixed,
        bounds=bounds,
        reference=reference,
        total_band=total_band,
        mains=mains,
    )
    return _fit(spectrum, calibration, settings, model, width, length, gm)


def _floor(floor: Any, spectrum: Spectrum, averages: ArrayLike | None) -> Spectrum | None:
    if floor is None or isinstance(floor, Spectrum):
        return floor
    if isinstance(floor, str) or not hasattr(floor, "__len__") or len(floor) != 2:
        raise InputError("give the floor as an array over the frequencies, or (frequency, density)")
    shared = averages if averages is not None and np.ndim(averages) == 0 else None
    return _from_arrays(floor[0], floor[1], shared, spectrum.quantity)


def _from_arrays(
    frequency: ArrayLike, density: ArrayLike, averages: ArrayLike | None, quantity: Quantity
) -> Spectrum:
    hertz, level = finite_columns(frequency=frequency, density=density)
    order = np.argsort(hertz, kind="stable")
    counts = None
    if averages is not None:
        each = np.full(len(hertz), averages) if np.ndim(averages) == 0 else averages
        counts = finite_columns(frequency=hertz, averages=each)[1][order]
        require_positive(averages=float(counts.min()))
    return Spectrum(hertz[order], level[order], quantity, counts)


def fit_file(
    path: FilePath,
    *,
    quantity: Quantity | None = None,
    units: str | None = None,
    averages: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    gain: Gain | None = None,
    floor: FilePath | None = None,
    band: tuple[float, float] | None = None,
    exclude: Sequence[float | tuple[float, float]] = (),
    estimator: Estimator = "likelihood",
    width: float | None = None,
    length: float | None = None,
    gm: float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    model: "lmfit.Model | None" = None,
    reference: float = REFERENCE_HZ,
    total_band: tuple[float, float] | None = None,
    current: float | None = None,
    bandwidth: float | None = None,
    mains: float | None = None,
) -> SpectrumFit:
    """`fit_spectrum` on a file. The floor is in its units, and at the same point of the chain.

    `gain` may also be a table's file; without it, a gain that the header states is used. S_Id/I_D²
    needs the drain `current` in A, and levels for each bin their noise `bandwidth` in Hz, unless
    the header states them. `columns` maps "frequency", "density" and "gain" to a heading or a
    position.
    """
    require_choice("quantity", quantity, get_args(Quantity))
    require_positive(averages=averages)

    def read(file: FilePath) -> Spectrum:
        return read_spectrum(
            file,
            quantity=quantity,
            units=units,
            averages=averages,
            columns=columns,
            current=current,
            bandwidth=bandwidth,
        )

    spectrum = read(path)
    calibration = outside_calibration(spectrum, gain, read(floor) if floor else None, columns)
    settings = make_settings(
        estimator,
        band,
        exclude,
        fixed=fixed,
        bounds=bounds,
        reference=reference,
        total_band=total_band,
        mains=mains,
    )
    return _fit(spectrum, calibration, settings, model, width, length, gm)


def _fit(
    spectrum: Spectrum,
    calibration: Calibration,
    settings: Settings,
    model: "lmfit.Model | None",
    width: float | None,
    length: float | None,
    gm: float | None,
) -> SpectrumFit:
    require_positive(width=width, length=length, gm=gm)
    corrected = extraction.correct(Point(spectrum=spectrum), calibration)
    assert corrected is not None
    slope = Estimate(gm, 0.0, "S") if gm else None
    channel = extraction.channel_white(OperatingPoint(), slope, corrected.quantity)
    fit = extraction.with_nf(
        extraction.fit_corrected(corrected, settings, added=model, channel=channel),
        corrected.quantity,
        width * length if width and length else None,
        slope,
    )
    result = FittedSpectrum(**vars(replace(fit, flags=calibration.flags + fit.flags)))
    result.source = corrected, settings, model
    return result


def fit_sweep(
    gate_voltage: ArrayLike,
    drain_current: ArrayLike,
    *,
    vd: float | None = None,
    temperature: float | None = None,
    polarity: Polarity | None = None,
    delta: float = 0.0,
) -> SweepFit:
    """n, threshold current and threshold voltage from a sweep in volts and amperes."""
    gate, current = finite_columns(gate_voltage=gate_voltage, drain_current=drain_current)
    sweep = Sweep(gate, current, drain_voltage_v=vd)
    return _fit_sweep(sweep, temperature, polarity, delta)


def fit_sweep_file(
    path: FilePath,
    *,
    vd: float | None = None,
    vb: float | None = None,
    width: float | None = None,
    length: float | None = None,
    temperature: float | None = None,
    polarity: Polarity | None = None,
    delta: float = 0.0,
    units: str | None = None,
    columns: Mapping[str, str | int] | None = None,
) -> SweepFit:
    """`fit_sweep` on a file: by default at zero body bias and the largest drain voltage."""
    sweep = read_sweep(path, vd=vd, vb=vb, columns=columns, units=units)
    require_positive(width=width, length=length)
    sweep = replace(sweep, width_um=width or sweep.width_um, length_um=length or sweep.length_um)
    return _fit_sweep(sweep, temperature, polarity, delta)


def _fit_sweep(
    sweep: Sweep, temperature: float | None, polarity: Polarity | None, delta: float
) -> SweepFit:
    require_choice("polarity", polarity, get_args(Polarity))
    settings = make_settings(temperature=temperature, delta=delta)
    kelvin = settings.temperature_k or sweep.temperature_k
    sweep = replace(sweep, temperature_k=kelvin, polarity=polarity or sweep.polarity)
    result = FittedSweep(**vars(extraction.fit_sweep(sweep, delta=settings.delta)))
    result.source = sweep
    return result
