"""The points of one transistor, each beside the card's noise at the same drain current."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from fetnoise.data import (
    Analysis,
    DeviceResult,
    Estimate,
    Flags,
    InputError,
    PointResult,
    Polarity,
    flag,
    flag_code,
)
from ..._campaign._one_bias import passed_on
from .._card_point import CardPoint, card_point, has_bare_white, is_resolved, is_voltage
from .._few_traps import show_few_traps
from .._ngspice import CardBasis, CardBias, Evaluator, LeftOut
from .._points import HARMLESS, one_oxide, one_temperature, reasons

_NOMINAL_KELVIN = 300.15
_SAME_GATE_V, _MUCH_WHITE = 0.1, 0.1


@dataclass(frozen=True)
class Matched:
    points: list[CardPoint]
    # For each point, the bias as it was measured, and the card's noise there.
    biases: list[CardBias]
    cards: list[CardBasis]
    few_traps: bool
    flags: Flags


def match_points(analysis: Analysis, evaluator: Evaluator, temperature: float | None) -> Matched:
    polarity, left_out = evaluator.transistor.polarity, Counter[str]()
    known = any(device.polarity for device in analysis.devices)
    flags = [] if known else [flag("polarity_assumed", f"{polarity}-channel")]
    ours = [
        p for p in analysis.points if analysis.devices[p.device_row].polarity in (polarity, None)
    ]
    few_traps, usable = show_few_traps(ours), []
    for result in map(_without_doubt_of_gm, ours):
        device = analysis.devices[result.device_row]
        # The card will supply a missing current or g_m, so any will do to judge the rest.
        point = card_point(_completed(result, 1.0, 1.0), device, few_traps)
        if known and not device.polarity:
            left_out["no polarity"] += 1
        elif isinstance(point, str):
            left_out[point] += 1
        elif not result.drain_voltage_v:
            left_out["no drain_voltage_v"] += 1
        elif not result.drain_current_a and result.gate_voltage_v is None:
            left_out["no drain_current_a or gate_voltage_v"] += 1
        else:
            usable.append(replace(point, result=result))
    _require_some(usable, polarity, left_out)
    oxide_m = evaluator.transistor.bins[0].oxide_m
    usable, _, of_oxide = one_oxide(one_temperature(usable, temperature), oxide_m)
    flags += [each for each in of_oxide if flag_code(each) == "oxide_chosen"]

    asked = [_bias(p.result, p.device, polarity) for p in usable]
    points, biases, cards, measured = [], [], [], []
    examples: dict[str, str] = {}
    for point, bias, card in zip(usable, asked, evaluator.basis(asked), strict=True):
        if isinstance(card, LeftOut):
            # Reasons that differ only in their numbers are counted as one.
            example = examples.setdefault(
                re.sub(r"[-+.e]*\d[-+.e\d]*", "", card.reason), card.reason
            )
            left_out[f"no result from the card (as where {example})"] += 1
        elif min(card.a, card.w) <= 0:
            left_out["no flicker noise in the card"] += 1
        else:
            result = _completed(point.result, card.kit.current_a, card.kit.transconductance_s)
            whole = card_point(result, point.device, few_traps)
            assert isinstance(whole, CardPoint)
            points.append(whole)
            biases.append(bias)
            cards.append(card)
            measured.append(point.result)
    _require_some(points, polarity, left_out)
    if left_out.total():
        flags.append(flag("points_left_out", reasons(left_out)))
    every = (*analysis.flags, *flags, *_of_points(measured, biases, cards, few_traps))
    return Matched(points, biases, cards, few_traps, every)


def _without_doubt_of_gm(result: PointResult) -> PointResult:
    """Noise that was measured as a current is fitted without g_m."""
    kept = tuple(each for each in result.flags if flag_code(each) != "gm_disagrees")
    return result if is_voltage(result) else replace(result, flags=kept)


def _completed(result: PointResult, current_a: float, gm: float) -> PointResult:
    return replace(
        result,
        drain_current_a=result.drain_current_a or current_a,
        transconductance_s=result.transconductance_s or Estimate(gm, 0.0, "S"),
    )


def _require_some(points: Sequence[CardPoint], polarity: str, left_out: Counter[str]) -> None:
    if not any(is_resolved(point) for point in points):
        left_out["no flicker noise resolved"] += len(points)
        raise InputError(
            f"no {polarity}-channel point can be fitted: {reasons(left_out) or 'there is none'}; "
            "`fetnoise show` lists the points, and --transistor chooses the kit's device"
        )


def _bias(result: PointResult, device: DeviceResult, polarity: Polarity) -> CardBias:
    """A file may give a p-channel device's gate and drain voltages as magnitudes."""
    assert device.width_um and device.length_um and result.drain_voltage_v
    gate, sign = result.gate_voltage_v, math.copysign(1, result.drain_voltage_v)
    return CardBias(
        device.width_um,
        device.length_um,
        drain_v=abs(result.drain_voltage_v),
        body_v=(result.body_voltage_v or 0.0) * (1 if polarity == "n" else -1),
        temperature_k=result.temperature_k or device.temperature_k or _NOMINAL_KELVIN,
        gate_v=None if gate is None else sign * gate,
        current_a=abs(result.drain_current_a or 0) or None,
    )


def _is_poorly_matched(bias: CardBias, card: CardBasis) -> bool:
    """A flat curve does no harm where the match lands on the measured gate voltage."""
    agrees = bias.gate_v is not None and abs(card.kit.gate_v - bias.gate_v) < _SAME_GATE_V
    return card.kit.poorly_matched and not agrees


def _loses_white(result: PointResult, few_traps: bool) -> bool:
    """Whether a raised white level is left out that would add much to the point's power."""
    if not (has_bare_white(result, few_traps) and result.white):
        return False
    low, high, total = result.total_low_hz, result.total_high_hz, result.total_flicker
    if not (low and high and total):
        return True
    power = total.value * result.reference_hz * math.log(high / low)
    return result.white.value * (high - low) > _MUCH_WHITE * power


def _of_points(
    results: list[PointResult], biases: list[CardBias], cards: list[CardBasis], few_traps: bool
) -> Flags:
    found = []

    def among(hits: Iterable[bool]) -> str:
        return f"{count} of {len(results)} points" if (count := sum(hits)) else ""

    if said := among(not each.drain_current_a for each in results):
        found.append(flag("matched_by_gate", said))
    if said := among(is_voltage(each) and not each.transconductance_s for each in results):
        found.append(flag("gm_of_card", said))
    if said := among(map(_is_poorly_matched, biases, cards)):
        found.append(flag("poorly_matched", said))
    if said := among(_loses_white(each, few_traps) for each in results):
        found.append(flag("white_left_out", said))
    # The fit counts bumps and the noise beyond the power law, so they are no doubt here.
    ignored = [*HARMLESS, "white_not_channel", "total_differs", "lorentzian"]
    if not any(map(is_voltage, results)):
        ignored.append("gm_other_drain_voltage")
    return (*found, *passed_on((each.flags for each in results), ignored))
