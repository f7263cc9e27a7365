"""KF, AF and EF from a campaign's points, and how far they leave the points."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import (
    REFERENCE_HZ,
    Array,
    Deviation,
    Estimate,
    Flags,
    SpiceCard,
    SpiceModel,
    flag,
)
from fetnoise.physics import oxide_capacitance, spice_flicker_divisor
from .._campaign._derived import held_exponent
from .._campaign._digest import shared_error
from .._stats._random_effects import Observed, Rows, regress
from ._points import CardPoint, CardPoints

_HELD = Estimate(1.0, 0.0, "1")
# Currents closer than this ratio are one setting, reached more or less well.
_ONE_CURRENT = 1.5
_FAR = 0.2
_BAND_STEPS = 65


def fit_card(chosen: CardPoints, model: SpiceModel) -> SpiceCard:
    points = chosen.points
    current, width, length, flicker, sigma = np.array(
        [
            (p.current_a, p.width_um, p.length_um, p.flicker.value, p.flicker.relative_sigma)
            for p in points
        ]
    ).T
    bands = np.array([(p.result.band_low_hz, p.result.band_high_hz) for p in points], float)
    shared = np.array([shared_error(p.result.flicker_budget) for p in points])
    devices = _device_numbers(points)
    capacitance = float(oxide_capacitance(chosen.tox_m))
    centre = float(np.log(current).mean())
    offset = np.log(current) - centre
    level = np.log(flicker * spice_flicker_divisor(model, width, length, capacitance))

    if current.max() >= _ONE_CURRENT * current.min():
        fit = regress(Observed(level, sigma, devices, shared), offset, widened=False)
        af = fit.slope(0)
    else:
        fit, af = regress(Observed(level - offset, sigma, devices, shared), widened=False), _HELD
    line, covariance = fit.coefficients, fit.covariance
    exponent, measured, exponents = _exponent(points, devices)
    fixed = held_exponent((p.result for p in points), chosen.settings)
    slope = exponent if fixed is None else Estimate(fixed, 0.0, "1")
    ef = slope if slope and model != "level1" else _HELD

    to_one_ampere, to_one_hertz = np.array([1, -centre])[: len(line)], math.log(REFERENCE_HZ)
    kf = math.exp(line[0] - af.value * centre + ef.value * to_one_hertz)
    kf_variance = to_one_ampere @ covariance @ to_one_ampere + (to_one_hertz * ef.sigma) ** 2
    apart = line[0] + af.value * offset - level
    in_band = _over_band(apart[measured], exponents - ef.value, bands[measured])
    kelvins = [p.device.temperature_k for p in points if p.device.temperature_k]
    card = SpiceCard(
        model=model,
        polarity=chosen.polarity,
        kf=Estimate(kf, kf * math.sqrt(kf_variance), _kf_unit(model)),
        af=af,
        ef=ef,
        exponent=exponent,
        level_sigma=math.sqrt(covariance[0, 0]),
        central_current_a=math.exp(centre),
        deviation_at_1khz=_deviation(apart),
        deviation_in_band=_deviation(in_band) if exponent else None,
        tox_m=chosen.tox_m,
        oxide_capacitance_f_per_m2=capacitance,
        temperature_k=float(np.median(kelvins)) if kelvins else None,
        points=len(points),
        devices=int(devices.max()) + 1,
        current_low_a=float(current.min()),
        current_high_a=float(current.max()),
        width_low_um=float(width.min()),
        width_high_um=float(width.max()),
        length_low_um=float(length.min()),
        length_high_um=float(length.max()),
        band_low_hz=float(bands.min()),
        band_high_hz=float(bands.max()),
    )
    return replace(card, flags=chosen.flags + _flags(card, slope))


def _device_numbers(points: list[CardPoint]) -> Rows:
    """A transistor that was swept at several biases has several rows, and one number."""
    numbers: dict[object, int] = {}
    places = ((d.device, d.lot, d.wafer, d.die_x, d.die_y) for d in (p.device for p in points))
    return np.array([numbers.setdefault(place, len(numbers)) for place in places])


def _exponent(points: list[CardPoint], devices: Rows) -> tuple[Estimate | None, list[int], Array]:
    """The mean exponent, the points that have one, and their values."""
    found = {row: p.result.exponent for row, p in enumerate(points) if p.result.exponent}
    rows = list(found)
    if not rows:
        return None, rows, np.empty(0)
    values, sigmas = np.array([(each.value, each.sigma) for each in found.values()]).T
    return (
        regress(Observed(values, sigmas, devices[rows]), widened=False).constant("1"),
        rows,
        values,
    )


def _kf_unit(model: SpiceModel) -> str:
    return "A^(2-AF) F^2/m^2" if model == "level1" else "A^(2-AF) Hz^(EF-1) F"


def _over_band(apart: Array, slopes_apart: Array, bands: Array) -> Array:
    """ln(card/measured) across each point's own band, evenly in ln f."""
    low, high = np.log(bands / REFERENCE_HZ).T
    return np.asarray(apart + slopes_apart * np.linspace(low, high, _BAND_STEPS))


def _deviation(log_ratios: Array) -> Deviation:
    excess = np.expm1(log_ratios)
    rms, worst = math.sqrt(np.mean(excess**2)), float(np.abs(excess).max())
    return Deviation(rms, worst, float(excess.min()), float(excess.max()))


def _flags(card: SpiceCard, exponent: Estimate | None) -> Flags:
    """`exponent` is the spectra's, whether measured or fixed."""
    flags = []
    if card.af is _HELD:
        flags.append(flag("af_held"))
    if exponent and not card.exponent:
        flags.append(flag("parameter_fixed", f"exponent = {exponent.value:g}"))
    if not exponent:
        flags.append(flag("ef_held"))
    elif card.ef is _HELD and abs(exponent.value - 1) > max(3 * exponent.sigma, 0.01):
        flags.append(flag("slope_differs", f"{exponent.value:.3f}"))
    if card.points <= (1 if card.af is _HELD else 2):
        flags.append(flag("scatter_unknown"))
    elif card.devices == 1:
        flags.append(flag("one_device"))
    if not card.band_low_hz <= REFERENCE_HZ <= card.band_high_hz:
        flags.append(flag("level_extrapolated", f"the card is matched at {REFERENCE_HZ:g} Hz"))
    if card.deviation_at_1khz.rms > _FAR:
        flags.append(flag("card_misfit"))
    return tuple(flags)
