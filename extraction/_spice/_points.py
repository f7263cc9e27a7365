"""The points that one SPICE card may be fitted to: one polarity, temperature and oxide."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fetnoise.data import (
    Analysis,
    DeviceResult,
    Estimate,
    Flags,
    InputError,
    PointResult,
    Polarity,
    Settings,
    flag,
    flag_code,
    same_temperature,
    temperature_levels,
)
from .._campaign._derived import product
from .._campaign._digest import trusted

# Oxides this close count as one.
_SAME_OXIDE = 0.02
_THINNEST_M, _THICKEST_M = 2e-10, 5e-6


@dataclass(frozen=True)
class CardPoint:
    result: PointResult
    device: DeviceResult
    # Of the drain current, at 1 kHz.
    flicker: Estimate
    current_a: float
    width_um: float
    length_um: float
    oxide_m: float | None


@dataclass(frozen=True)
class CardPoints:
    points: list[CardPoint]
    polarity: Polarity
    tox_m: float
    flags: Flags
    settings: Settings


def choose_card_points(
    analysis: Analysis,
    polarity: Polarity | None,
    tox: float | None,
    temperature: float | None,
) -> CardPoints:
    if tox is not None and not _THINNEST_M <= tox <= _THICKEST_M:
        raise InputError(f"tox is {tox:g}, which is no oxide in metres: for 4 nm give --tox 4e-9")
    known = {device.polarity for device in analysis.devices if device.polarity}
    if not polarity:
        if len(known) != 1:
            found = "both polarities are there" if known else "no device has a polarity"
            raise InputError(f"{found}; give --polarity n or --polarity p")
        (polarity,) = known
    flags = [] if known else [flag("polarity_assumed", f"{polarity}-channel")]
    points, left_out = [], Counter[str]()
    for result in analysis.points:
        device = analysis.devices[result.device_row]
        if device.polarity in (polarity, None):
            point = _card_point(result, device)
            if known and not device.polarity:
                left_out["no polarity"] += 1
            elif isinstance(point, str):
                left_out[point] += 1
            else:
                points.append(point)
    reasons = ", ".join(f"{count} with {reason}" for reason, count in left_out.items())
    if not points:
        raise InputError(
            f"no {polarity}-channel point can give a card: {reasons or 'there is none'}; "
            "`fetnoise show` lists the points"
        )
    if left_out:
        flags.append(flag("points_left_out", reasons))
    points, tox, of_oxide = _one_oxide(_one_temperature(points, temperature), tox)
    return CardPoints(
        points,
        polarity,
        tox,
        (*analysis.flags, *flags, *of_oxide, *_inherited(points)),
        analysis.settings,
    )


def _card_point(result: PointResult, device: DeviceResult) -> CardPoint | str:
    """The point, or why it cannot be used."""
    flicker, current, gm = result.flicker, result.drain_current_a, result.transconductance_s
    if not trusted(result):
        return "a bias or g_m that is not trusted"
    if not flicker:
        return "no flicker noise resolved"
    if not current:
        return "no drain_current_a"
    if not (device.width_um and device.length_um):
        return "no width_um or length_um"
    if _is_voltage(result):
        # Of the voltages, only a gate-referred one has an Nf.
        if not result.nf_v2um2:
            return "a voltage that is not gate-referred (quantity svg)"
        if not gm:
            return "gate-referred noise and no g_m (transconductance_s, or a sweep)"
        flicker = product(1.0, "A^2/Hz", (flicker, 1), (gm, 2))
    oxide = device.oxide_thickness_nm * 1e-9 if device.oxide_thickness_nm else None
    return CardPoint(
        result, device, flicker, abs(current), device.width_um, device.length_um, oxide
    )


def _is_voltage(result: PointResult) -> bool:
    return result.unit == "V^2/Hz"


def _near(value: float | None, wanted: float) -> bool:
    return value is not None and math.isclose(value, wanted, rel_tol=_SAME_OXIDE)


def _listed(values: Sequence[float]) -> str:
    return ", ".join(dict.fromkeys(f"{value:.4g}" for value in values))


def _one_temperature(points: list[CardPoint], wanted: float | None) -> list[CardPoint]:
    levels = temperature_levels(point.device.temperature_k for point in points)
    kelvins = sorted(set(levels.values()))
    if wanted and levels:
        nearest = min(filter(None, levels), key=lambda kelvin: abs(kelvin - wanted))
        if same_temperature(nearest, wanted):
            return [p for p in points if levels.get(p.device.temperature_k) == levels[nearest]]
    if wanted or len(kelvins) > 1:
        raise InputError(f"the points are at {_listed(kelvins)} K; choose one with --temperature")
    return points


def _one_oxide(points: list[CardPoint], tox: float | None) -> tuple[list[CardPoint], float, Flags]:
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


def _inherited(points: list[CardPoint]) -> Flags:
    counts = Counter(
        code
        for point in points
        for code in dict.fromkeys(map(flag_code, point.result.flags))
        if code not in ("white_unresolved", "no_nf")
        and (code != "gm_other_drain_voltage" or _is_voltage(point.result))
    )
    listed = ", ".join(f"{code} ({count})" for code, count in counts.items())
    return (flag("points_flagged", listed),) if counts else ()
