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

    Parameters
    ----------
    frequency
        The frequencies in Hz, or what `psd` returned, which also knows its window and its averages.
    density
        The power density at each frequency, in A²/Hz or V²/Hz. Leave it out with a `Spectrum`.
    averages
        The number of periodograms that were averaged: one number, or one for each bin. By default
        it is found from the scatter.
    quantity
        "sid" (A²/Hz), "svg" (gate-referred V²/Hz) or "sv" (any other voltage). The default for
        arrays is "sid", or "sv" with a `gain`.
    band
        The lowest and highest frequency to fit, in Hz. By default the fit chooses its band.
    exclude
        Frequencies, or ranges `(low, high)`, to leave out, in Hz. By default there are none.
    estimator
        "likelihood" is the default. "thesis" and "log" are biased, and serve for comparison.
    width, length
        The gate's size in µm. Without both, which is the default, the result has no Nf.
    gm
        The transconductance in S, which Nf needs if the quantity is "sid". By default it is
        unknown.
    fixed
        Values at which to hold "white", "flicker", "exponent" or a parameter of `model`, as in
        `{"exponent": 1}`. Levels are in the result's unit. By default all are free.
    bounds
        Limits for the same parameters, as in `{"white": (1e-26, None)}`, where None leaves a side
        open. A parameter that is fixed or ends on a bound is None in the result, and flagged.
    model
        An `lmfit.Model` of frequency in Hz, with starting values, whose density is added to the
        others. The result's `extra` has its parameters as estimates. By default there is none.
    reference
        The frequency in Hz at which the flicker level, Nf and `spot`, the measured density, hold.
        The default is 1 kHz.
    total_band
        The band in Hz over which `nf_total_v2um2` holds all noise beyond the white level. By
        default it is the fitted band.
    gain
        The gain of an amplifier whose output, in V²/Hz, the density is. It is a number in V/V, a
        text such as "60dB", "1e6V/A" or "1uA/V", an array over `frequency`, or a table
        `(frequency, gain)` or `(frequency, gain, "V/A")`. By default there is none.
    floor
        The density with no device, at the same point of the chain: an array over `frequency`,
        `(frequency, density)`, or what `psd` returned. By default nothing is subtracted.
    mains
        The mains frequency in Hz, whose harmonics are left out. By default none is stated.

    Returns
    -------
    SpectrumFit
        The `white` and `flicker` levels in A²/Hz or V²/Hz, the `exponent`, `corner_hz` and
        `nf_v2um2`. Each is an `Estimate`, or None where the data do not support it, and `flags`
        says why.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz = np.geomspace(1, 1e5, 200)
    >>> fit = fetnoise.fit_spectrum(hertz, 1e-24 + 1e-20 / hertz, averages=100)
    >>> print(f"{fit.flicker.value:.1e} A²/Hz at 1 kHz, exponent {fit.exponent.value:.2f}")
    1.0e-23 A²/Hz at 1 kHz, exponent 1.00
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
    """Fit the spectrum in a file, as `fit_spectrum` fits arrays.

    Parameters
    ----------
    path
        The spectrum's file.
    quantity
        "sid" (drain current), "svg" (gate-referred voltage) or "sv" (any other voltage). By default
        the file's headings and units tell.
    units
        The density's unit, as "nV/rtHz", or both units, as "kHz,nV/rtHz". By default they are the
        file's.
    averages
        The number of periodograms that were averaged. By default it is found from the scatter.
    columns
        Maps "frequency", "density" and "gain" to a heading or a position from 1. By default the
        headings tell.
    gain
        The amplifier's gain: a number in V/V, a text such as "60dB", "1e6V/A" or "1uA/V", a table
        `(frequency, gain)` or a table's file. By default a gain that the header states is used.
    floor
        The file of the noise with no device, in the same units and at the same point of the chain.
        By default nothing is subtracted.
    band
        The lowest and highest frequency to fit, in Hz. By default the fit chooses its band.
    exclude
        Frequencies, or ranges `(low, high)`, to leave out, in Hz. By default there are none.
    estimator
        "likelihood" is the default. "thesis" and "log" are biased, and serve for comparison.
    width, length
        The gate's size in µm. Without both, which is the default, the result has no Nf.
    gm
        The transconductance in S, which Nf needs if the quantity is "sid". By default it is
        unknown.
    fixed
        Values at which to hold "white", "flicker", "exponent" or a parameter of `model`, as in
        `{"exponent": 1}`. Levels are in the result's unit. By default all are free.
    bounds
        Limits for the same parameters, as in `{"white": (1e-26, None)}`, where None leaves a side
        open. A parameter that is fixed or ends on a bound is None in the result, and flagged.
    model
        An `lmfit.Model` of frequency in Hz, with starting values, whose density is added to the
        others. The result's `extra` has its parameters as estimates. By default there is none.
    reference
        The frequency in Hz at which the flicker level, Nf and `spot`, the measured density, hold.
        The default is 1 kHz.
    total_band
        The band in Hz over which `nf_total_v2um2` holds all noise beyond the white level. By
        default it is the fitted band.
    current
        The drain current in A, which a file of S_Id/I_D² needs unless its header states it.
    bandwidth
        A bin's noise bandwidth in Hz, which levels for each bin, such as dBV, need unless the
        header states it.
    mains
        The mains frequency in Hz, whose harmonics are left out. By default none is stated.

    Returns
    -------
    SpectrumFit
        The `white` and `flicker` levels in A²/Hz or V²/Hz, the `exponent`, `corner_hz` and
        `nf_v2um2`. Each is an `Estimate`, or None where the data do not support it, and `flags`
        says why.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> hertz = np.geomspace(1, 1e5, 200)
    >>> np.savetxt("noise.txt", np.c_[hertz, 1e-24 + 1e-20 / hertz])
    >>> fit = fetnoise.fit_file("noise.txt", units="A^2/Hz", averages=100)
    >>> print(f"{fit.corner_hz.value:.1e} Hz")
    1.0e+04 Hz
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
    """Find the slope factor n, the threshold current and the threshold voltage of a gate sweep.

    Parameters
    ----------
    gate_voltage
        The gate-source voltages in V.
    drain_current
        The drain current at each of them, in A.
    vd
        The drain-source voltage in V. It is unknown by default; state it for a sweep in the linear
        region.
    temperature
        The device's temperature in K. By default 300 K is assumed, and flagged.
    polarity
        "n" or "p". By default the signs of the readings tell.
    delta
        The depletion correction δ in the saturation current β·(V_GS − V_T)²/(2(1 + δ)). It has no
        unit, and is 0 by default.

    Returns
    -------
    SweepFit
        The slope factor `n`, `threshold_voltage_v`, `threshold_current_a` and `beta_a_per_v2`. Each
        is an `Estimate`, or None where the data do not support it, and `flags` says why.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> volts = np.linspace(0, 1.8, 181)
    >>> amperes = 1e-7 * np.logaddexp(0, (volts - 0.6) / (2 * 1.3 * 0.02585)) ** 2
    >>> fit = fetnoise.fit_sweep(volts, amperes, vd=1.8, temperature=300)
    >>> print(f"n = {fit.n.value:.1f}, threshold at {fit.threshold_voltage_v.value:.1f} V")
    n = 1.3, threshold at 0.6 V
    """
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
    """Fit a gate sweep in a file, as `fit_sweep` fits arrays.

    Parameters
    ----------
    path
        The file of one sweep or of a family of them.
    vd
        The drain voltage of the sweep to take, in V. By default it is the largest in magnitude.
    vb
        Its body voltage in V, zero by default.
    width, length
        The gate's size in µm. By default it is the file's, if that states one.
    temperature
        The device's temperature in K. By default it is the file's, or else 300 K is assumed, and
        flagged.
    polarity
        "n" or "p". By default the signs of the readings tell.
    delta
        The depletion correction δ in the saturation current β·(V_GS − V_T)²/(2(1 + δ)). It has no
        unit, and is 0 by default.
    units
        The current's unit, as "uA", or both units, as "mV,uA". By default they are the file's.
    columns
        Maps roles such as "vg" and "id" to a heading or a position from 1. By default the headings
        tell.

    Returns
    -------
    SweepFit
        The slope factor `n`, `threshold_voltage_v`, `threshold_current_a` and `beta_a_per_v2`. Each
        is an `Estimate`, or None where the data do not support it, and `flags` says why.

    Examples
    --------
    >>> import fetnoise, numpy as np
    >>> volts = np.linspace(0, 1.8, 181)
    >>> amperes = 1e-7 * np.logaddexp(0, (volts - 0.6) / (2 * 1.3 * 0.02585)) ** 2
    >>> np.savetxt("iv.txt", np.c_[volts, amperes])
    >>> fit = fetnoise.fit_sweep_file("iv.txt", columns={"vg": 1, "id": 2}, temperature=300)
    >>> round(fit.n.value, 1)
    1.3
    """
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
