"""The unified model over the mean noise of the dies, at each size and bias."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from statistics import harmonic_mean, median
from typing import TypeVar

from fetnoise.data import MeanPoint, UnifiedCard, UnifiedPoint
from ._unified._compared import deviation_of

# A bench's series resistance lowers the drain voltage as the current rises.
_SAME_DRAIN = 1.25

Points = list[UnifiedPoint]
Key = TypeVar("Key", bound=Hashable)


def with_die_means(card: UnifiedCard) -> UnifiedCard:
    """Single dies scatter about any model, so only their means show whether the fit has helped."""
    means = tuple(
        _mean(step, drain, body)
        for drain, level in _drain_levels(point for point in card.points if point.after)
        for (*_, body), curve in sorted(_grouped(level, _size_and_body).items())
        for step in _steps(curve)
    )
    return replace(
        card,
        means=means,
        deviation_of_means_before=deviation_of(mean.before for mean in means),
        deviation_of_means_after=deviation_of(mean.after for mean in means),
    )


def _drain_levels(points: Iterable[UnifiedPoint]) -> Iterator[tuple[float, Points]]:
    rest = sorted(points, key=lambda point: abs(point.drain_voltage_v))
    while rest:
        top = _SAME_DRAIN * abs(rest[0].drain_voltage_v)
        level = [point for point in rest if abs(point.drain_voltage_v) <= top]
        yield median(point.drain_voltage_v for point in level), level
        rest = rest[len(level) :]


def _size_and_body(point: UnifiedPoint) -> tuple[float, float, float]:
    return point.width_um, point.length_um, round(point.body_voltage_v, 2) + 0.0


def _steps(curve: Points) -> list[Points]:
    """A campaign repeats its gate voltages or its currents from die to die."""
    if len({point.device for point in curve}) == 1:
        steps = [[point] for point in curve]
    else:
        by_current = _grouped(curve, lambda point: f"{point.drain_current_a:.1e}")
        by_gate = _grouped(curve, lambda p: round(p.gate_voltage_v or p.card_gate_voltage_v, 2))
        steps = list((by_gate if len(by_gate) <= len(by_current) else by_current).values())
    return sorted(steps, key=lambda step: median(point.drain_current_a for point in step))


def _grouped(points: Points, key: Callable[[UnifiedPoint], Key]) -> dict[Key, Points]:
    groups = defaultdict(list)
    for point in points:
        groups[key(point)].append(point)
    return groups


def _mean(step: Points, drain_v: float, body_v: float) -> MeanPoint:
    """The harmonic mean of model/measured is the model over the mean of the measured noise."""
    return MeanPoint(
        width_um=step[0].width_um,
        length_um=step[0].length_um,
        drain_voltage_v=drain_v,
        body_voltage_v=body_v,
        drain_current_a=median(point.drain_current_a for point in step),
        dies=len({point.device for point in step}),
        before=float(harmonic_mean([max(point.before or 0, 0) for point in step])),
        after=harmonic_mean([point.after or 0 for point in step]),
    )
