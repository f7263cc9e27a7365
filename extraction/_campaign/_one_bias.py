"""What a card and a design share: points of one region and body bias, and their flags."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from fetnoise.data import (
    DeviceResult,
    Flags,
    OperatingPoint,
    PointResult,
    flag,
    flag_code,
    is_linear,
)
from .._sweep._strong import LEAST_SATURATING_V

_SAME_BODY_V = 0.01


def in_linear_region(point: PointResult, device: DeviceResult) -> bool:
    """By the point's own region; or else by its drain voltage, or at last by its sweep."""
    if point.region:
        return point.region == "linear"
    if point.drain_voltage_v:
        return abs(point.drain_voltage_v) < LEAST_SATURATING_V
    return is_linear(device)


def at_least_body_bias(points: Sequence[OperatingPoint]) -> tuple[float, list[bool]]:
    """The body voltage nearest to zero, and which points are at it. One not stated is zero."""
    voltages = [point.body_voltage_v or 0.0 for point in points]
    least = min(voltages, key=abs)
    at_it = [abs(each - least) <= _SAME_BODY_V for each in voltages]
    return least if abs(least) > _SAME_BODY_V else 0.0, at_it


def passed_on(flags: Iterable[Flags], ignored: Collection[str], whose: str = "") -> Flags:
    """One flag that counts the codes of several points' flags."""
    counts = Counter(code for each in flags for code in dict.fromkeys(map(flag_code, each)))
    listed = ", ".join(f"{code} ({count})" for code, count in counts.items() if code not in ignored)
    return (flag("points_flagged", whose + listed),) if listed else ()
