"""KF, AF and EF from the totals of a campaign's points, and how far they leave the points."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import (
    Array,
    Estimate,
    Flags,
    SpiceCard,
    SpiceModel,
    flag,
)
from fetnoise.physics import oxide_capacitance, spice_flicker_divisor
from .._campaign._derived import held_exponent
from .._campaign._digest import shared_error
from .._spectrum._curves import excess_density
from .._spectrum._model import power_law_mean
from .._stats._random_effects import Observed, regress
from ._card_point import CardPoint, is_resolved
from ._few_traps import shift_to_the_mean
from ._points import CardPoints
from ._summaries import deviation, device_numbers, mean_exponent

_HELD = Estimate(1.0, 0.0, "1")
# Currents closer than this ratio are one setting, reached more or less well.
_ONE_CURRENT = 1.5
# Sizes closer than this ratio do not put the card's law in W or L to the test.
_ONE_SIZE = 1.5
_FAR = 0.2
_BAND_STEPS = 65
_KILOHERTZ = np.array([1e3])


def fit_card(chosen: CardPoints, model: SpiceModel) -> SpiceCard:
    """Each point gives the level at which the card's own slope holds that point's total."""
    points, reference = [p for p in chosen.points if is_resolved(p)], chosen.settings.reference_hz
    current, width, length, sigma = np.array(
        [(p.current_a, p.width_um, p.length_um, p.total.relative_sigma) for p in points]
    ).T
    bands = np.array([(p.band.low_hz, p.band.high_hz) for p in points])
    shared = np.array([shared_error(p.result.flicker_budget) for p in points])
    devices = device_numbers(points)
    exponent = mean_exponent(points, devices)
    fixed = held_exponent((p.result for p in points), chosen.settings)
    slope = exponent if fixed is None else Estimate(fixed, 0.0, "1")
    ef = slope if slope and model != "level1" else _HELD
    capacitance = float(oxide_capacitance(chosen.tox_m))

    def held_level(point: CardPoint) -> float:
        return point.total.value / power_law_mean(ef.value, point.band, reference)

    def scaled_level(point: CardPoint) -> float:
        divisor = spice_flicker_divisor(model, point.width_um, point.length_um, capacitance)
        return held_level(point) * float(divisor)

    centre = float(np.log(current).mean())
    offset, level = np.log(current) - centre, np.log([scaled_level(p) for p in points])
    if current.max() >= _ONE_CURRENT * current.min():
        fit = regress(Observed(level, sigma, devices, shared), offset, widened=False)
        af = fit.slope(0)
    else:
        fit, af = regress(Observed(level - offset, sigma, devices, shared), widened=False), _HELD
    middle, covariance = float(fit.coefficients[0]), fit.covariance.copy()
    if chosen.few_traps:
        levels = [scaled_level(p) / p.current_a**af.value for p in chosen.points]
        shift = shift_to_the_mean(chosen.points, levels)
        middle, covariance[0, 0] = middle + shift.value, max(covariance[0, 0], shift.sigma**2)

    # An error in EF turns the card about the middle of the band, where the total pins it.
    to_one_ampere, to_one_hertz = np.array([1, -centre])[: len(covariance)], np.log(bands).mean()
    kf = math.exp(middle - af.value * centre) * reference**ef.value
    kf_variance = to_one_ampere @ covariance @ to_one_ampere + (to_one_hertz * ef.sigma) ** 2
    apart = middle + af.value * offset - level
    cards = [(p, held_level(p) * math.exp(gap)) for p, gap in zip(points, apart, strict=True)]
    at_1khz = [_against_curve(p, own, ef.value, _KILOHERTZ) for p, own in cards]
    in_band = [
        _against_curve(p, own, ef.value, np.geomspace(p.band.low_hz, p.band.high_hz, _BAND_STEPS))
        for p, own in cards
        if p.result.exponent
    ]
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
        deviation_of_total=deviation(apart),
        deviation_at_1khz=deviation(np.array(at_1khz)),
        deviation_in_band=deviation(np.array(in_band)) if in_band else None,
        tox_m=chosen.tox_m,
        oxide_capacitance_f_per_m2=capacitance,
        temperature_k=float(np.median(kelvins)) if kelvins else None,
        region="linear" if chosen.linear else "saturation",
        drain_voltage_v=chosen.drain_voltage_v,
        body_voltage_v=chosen.body_voltage_v,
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
    flags = chosen.flags + _of_points(chosen) + _of_sizes(card) + _flags(card, slope)
    return replace(card, flags=flags)


def _of_points(chosen: CardPoints) -> Flags:
    flags, results = [], [point.result for point in chosen.points]
    faint = sum(not is_resolved(point) for point in chosen.points)
    if faint and not chosen.few_traps:
        flags.append(flag("points_left_out", f"{faint} with no flicker noise resolved"))
    if not any((r.band_low_hz or 0) <= _KILOHERTZ[0] <= (r.band_high_hz or 0) for r in results):
        flags.append(flag("level_extrapolated", "in the deviation at 1 kHz"))
    return tuple(flags)


def _of_sizes(card: SpiceCard) -> Flags:
    flags = []
    if card.width_high_um < _ONE_SIZE * card.width_low_um:
        # Ten transistors side by side carry ten times the current, and ten times the noise power.
        wide = 10 ** (card.af.value - (2 if card.model == "level1" else 1))
        detail = _microns(card.width_low_um, card.width_high_um)
        error = f"one ten times as wide gets {wide:.2f} times the noise power of ten in parallel"
        flags.append(flag("card_of_one_width", f"{detail}; {error}"))
    if card.length_high_um < _ONE_SIZE * card.length_low_um:
        flags.append(flag("card_of_one_length", _microns(card.length_low_um, card.length_high_um)))
    return tuple(flags)


def _microns(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys((f"{low:.4g}", f"{high:.4g}"))) + " um"


def _kf_unit(model: SpiceModel) -> str:
    return "A^(2-AF) F^2/m^2" if model == "level1" else "A^(2-AF) Hz^(EF-1) F"


def _against_curve(point: CardPoint, level: float, ef: float, frequency: Array) -> Array:
    """ln(card/measured), for the card's level at the reference. Without a curve, 1/f stands in."""
    ratio = point.result.reference_hz / frequency
    curve = excess_density(point.result, frequency) * point.to_drain
    return np.log(level * ratio**ef / (curve if curve.all() else point.total.value * ratio))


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
    if card.deviation_of_total.rms > _FAR:
        flags.append(flag("card_misfit"))
    return tuple(flags)
