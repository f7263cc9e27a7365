"""Model over data at each point: from the fit, and again from the library that was written."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fetnoise.data import Array, Band, Deviation, InputError, Polarity, UnifiedCard, UnifiedPoint
from ..._spectrum._model import power_law_mean
from .._card_point import is_resolved
from .._ngspice import CardBias, CardNoise, Evaluator, LeftOut
from .._summaries import deviation
from ._exponent import power
from ._matched import Matched

# The written library and the fit differ only by rounding and ngspice's tolerances.
_SAME_NOISE = 0.01


def band_powers(bands: Sequence[Band], exponents: Array) -> Array:
    """The power in each band of a density 1/f^exponent."""
    return np.array([_band_power(band, ef) for band, ef in zip(bands, exponents, strict=True)])


def compared_points(
    matched: Matched, polarity: Polarity, fitted: Array
) -> tuple[UnifiedPoint, ...]:
    """`fitted` is the model's power in each point's band."""
    sign, found = 1 if polarity == "n" else -1, []
    every = zip(matched.points, matched.biases, matched.cards, fitted, strict=True)
    for point, bias, card, after in every:
        measured, seen = power(point), is_resolved(point)
        found.append(
            UnifiedPoint(
                device=point.device.device,
                point_row=point.result.point_row,
                width_um=bias.width_um,
                length_um=bias.length_um,
                drain_voltage_v=sign * bias.drain_v,
                body_voltage_v=sign * bias.body_v + 0.0,
                temperature_k=bias.temperature_k,
                drain_current_a=point.current_a,
                gate_voltage_v=None if bias.gate_v is None else sign * bias.gate_v,
                card_gate_voltage_v=sign * card.kit.gate_v,
                band_low_hz=point.band.low_hz,
                band_high_hz=point.band.high_hz,
                measured=measured,
                before=_card_power(card.kit, point.band) / measured.value if seen else None,
                after=float(after) / measured.value if seen else None,
            )
        )
    return tuple(found)


def deviation_of(ratios: Iterable[float | None]) -> Deviation:
    """A kit whose noise is zero has a ratio of zero, which is a deviation of −1."""
    with np.errstate(divide="ignore"):
        return deviation(np.log([max(each, 0) for each in ratios if each is not None]))


def confirm_unified(card: UnifiedCard, evaluator: Evaluator) -> UnifiedCard:
    """The card with the deviations that ngspice gives, by an evaluator of the written library."""
    sign = 1 if card.polarity == "n" else -1
    biases = [
        CardBias(
            p.width_um,
            p.length_um,
            drain_v=sign * p.drain_voltage_v,
            body_v=sign * p.body_voltage_v,
            temperature_k=p.temperature_k,
            gate_v=sign * p.card_gate_voltage_v,
        )
        for p in card.points
    ]
    runs = zip(card.points, evaluator.noise(biases), strict=True)
    points = tuple(_confirmed(point, noise) for point, noise in runs)
    return replace(card, points=points, deviation_after=deviation_of(p.after for p in points))


def _confirmed(point: UnifiedPoint, noise: CardNoise | LeftOut) -> UnifiedPoint:
    if point.after is None:
        return point
    if isinstance(noise, LeftOut):
        problem = noise.reason
    else:
        band = Band(point.band_low_hz, point.band_high_hz)
        after = _card_power(noise, band) / point.measured.value
        if abs(after / point.after - 1) <= _SAME_NOISE:
            return replace(point, after=after)
        problem = f"{after / point.after:.3g} times the fitted noise"
    raise InputError(
        f"the written library gives {problem} for {point.device} at {point.drain_current_a:.3g} A, "
        "so it cannot be used; check whether the kit sets its noise outside the .model cards"
    )


def _card_power(noise: CardNoise, band: Band) -> float:
    return noise.flicker * _band_power(band, noise.exponent) if noise.flicker else 0.0


def _band_power(band: Band, exponent: float) -> float:
    return power_law_mean(exponent, band, 1.0) * math.log(band.high_hz / band.low_hz)
