"""The points that one SPICE card may be fitted to: one polarity, temperature, oxide and bias."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fetnoise.data import (
    Analysis,
    Flags,
    InputError,
    Polarity,
    Settings,
    flag,
    same_temperature,
    temperature_levels,
)
from .._campaign._one_bias import at_least_body_bias, in_linear_region, passed_on
from ._card_point import CardPoint, card_point, has_bare_white, is_resolved, is_voltage
from ._few_traps import show_few_traps

# Oxides this close count as one.
_SAME_OXIDE = 0.02
_SAME_DRAIN = 0.05
# These say nothing against a total of the drain current's noise.
HARMLESS = (
    *("white_unresolved", "no_nf", "level_extrapolated", "charge_from_gm"),
    *("density_includes_mobility", "density_at_frequency", "density_from_total"),
)
_THINNEST_M, _THICKEST_M = 2e-10, 5e-6


@dataclass(frozen=True)
class CardPoints:
    points: list[CardPoint]
    polarity: Polarity
    tox_m: float
    flags: Flags
    settings: Settings
    body_voltage_v: float
    # Known only of a card for the linear region, which holds at one drain voltage.
    drain_voltage_v: float | None
    linear: bool
    few_traps: bool


def choose_card_points(
    analysis: Analysis,
    polarity: Polarity | None,
    tox: float | None,
    temperature: float | None,
) -> CardPoints:
    if tox is not None and not _THINNEST_M <= tox <= _THICKEST_M:
        raise InputError(f"tox is {tox:g}, which is no oxide in metres: for 4 nm give --tox 4e-9")
    known = {device.polarity for device in analysis.devices if device.polarity}
    polarity = polarity or _only_polarity(known)
    flags = [] if known else [flag("polarity_assumed", f"{polarity}-channel")]
    ours = [
        p for p in analysis.points if analysis.devices[p.device_row].polarity in (polarity, None)
    ]
    few_traps = show_few_traps(ours)
    points, left_out = [], Counter[str]()
    for result in ours:
        device = analysis.devices[result.device_row]
        point = card_point(result, device, few_traps)
        if known and not device.polarity:
            left_out["no polarity"] += 1
        elif isinstance(point, str):
            left_out[point] += 1
        else:
            points.append(point)
    if not any(is_resolved(point) for point in points):
        left_out["no flicker noise resolved"] += len(points)
        raise InputError(
            f"no {polarity}-channel point can give a card: "
            f"{reasons(left_out) or 'there is none'}; `fetnoise show` lists the points"
        )
    points, tox, of_oxide = one_oxide(one_temperature(points, temperature), tox)
    points, linear = _one_region(points, left_out)
    body, at_it = at_least_body_bias([point.result for point in points])
    left_out["another body voltage"] += at_it.count(False)
    points = [point for point, kept in zip(points, at_it, strict=True) if kept]
    points, drain = _one_drain_voltage(points, left_out) if linear else (points, None)
    if not any(is_resolved(point) for point in points):
        raise InputError("no point of the chosen temperature, oxide and bias shows flicker noise")
    if left_out.total():
        flags.append(flag("points_left_out", reasons(left_out)))
    if linear:
        flags.append(flag("card_of_linear_region", f"{drain:g} V" if drain else ""))
    if raised := sum(has_bare_white(point.result, few_traps) for point in points):
        flags.append(flag("white_left_out", f"{raised} points"))
    if body:
        flags.append(flag("body_biased", f"{body:g} V"))
    # The g_m of a sweep matters only to noise that was referred to the gate.
    unused = () if any(is_voltage(p.result) for p in points) else ("gm_other_drain_voltage",)
    said = ("white_not_channel", "total_differs") if raised else ()
    inherited = passed_on((point.result.flags for point in points), (*HARMLESS, *unused, *said))
    every = (*analysis.flags, *flags, *of_oxide, *inherited)
    return CardPoints(
        points, polarity, tox, every, analysis.settings, body, drain, linear, few_traps
    )


def _only_polarity(known: set[Polarity]) -> Polarity:
    if len(known) != 1:
        found = "both polarities are there" if known else "no device has a polarity"
        raise InputError(f"{found}; give --polarity n or --polarity p")
    return next(iter(known))


def reasons(left_out: Counter[str]) -> str:
    return ", ".join(f"{count} with {reason}" for reason, count in left_out.items() if count)


def _one_region(points: list[CardPoint], left_out: Counter[str]) -> tuple[list[CardPoint], bool]:
    """The saturated points if there are any, and whether those returned are linear ones."""
    saturated = [point for point in points if not in_linear_region(point.result, point.device)]
    if not saturated:
        return points, True
    left_out["a bias in the linear region"] += len(points) - len(saturated)
    return saturated, False


def _one_drain_voltage(
    points: list[CardPoint], left_out: Counter[str]
) -> tuple[list[CardPoint], float | None]:
    """Those at the middle one: in the linear region, a current's noise depends on it."""
    voltages = [point.result.drain_voltage_v or 0.0 for point in points]
    middle = sorted(voltages)[len(voltages) // 2]
    pairs = zip(points, voltages, strict=True)
    kept = [point for point, each in pairs if math.isclose(each, middle, rel_tol=_SAME_DRAIN)]
    left_out["another drain voltage"] += len(points) - len(kept)
    return kept, middle or None


def _near(value: float | None, wanted: float) -> bool:
    return value is not None and math.isclose(value, wanted, rel_tol=_SAME_OXIDE)


def _listed(values: Sequence[float]) -> str:
    return ", ".join(dict.fromkeys(f"{value:.4g}" for value in values))


def one_temperature(points: list[CardPoint], wanted: float | None) -> list[CardPoint]:
    levels = temperature_levels(point.device.temperature_k for point in points)
    kelvins = sorted(set(levels.values()))
    if wanted and levels:
        nearest = min(filter(None, levels), key=lambda kelvin: abs(kelvin - wanted))
        if same_temperature(nearest, wanted):
            return [p for p in points if levels.get(p.device.temperature_k) == levels[nearest]]
    if wanted or len(kelvins) > 1:
        raise InputError(f"the points are at {_listed(kelvins)} K; choose one with --temperature")
    return points


def one_oxide(points: list[CardPoint], tox: float | None) -> tuple[list[CardPoint], float, Flags]:
    oxides = sorted({point.oxide_m for point in points if point.oxide_m})
    several = bool(oxides) and not _near(oxides[0], oxides[-1])
    if tox is None:
        if several:
            raise InputError(f"the oxides are {_listed(oxides)} m thick; choose one with --tox")
        if not all(point.oxide_m for point in points):
            raise InputError("a device has no oxide_thickness_nm; give --tox, in metres")
        tox = oxides[len(oxides) // 2]
        if not _THINNEST_M <= tox <= _THICKEST_M:
            raise InputError("oxide_thickness_nm is no oxide in nm; give --tox, in metres")
    nearest = min(oxides, key=lambda oxide: abs(math.log(oxide / tox)), default=tox)
    flags = []
    if several:
        points = [point for point in points if _near(point.oxide_m, nearest)]
        flags.append(flag("oxide_chosen", f"{nearest:.4g} m"))
    if not _near(nearest, tox):
        flags.append(flag("tox_differs", f"{tox:.4g} m against {nearest:.4g} m"))
    return points, tox, tuple(flags)
