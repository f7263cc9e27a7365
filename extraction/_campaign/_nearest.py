"""Which of a device's sweeps lies nearest to a point, and whether it is near enough."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fetnoise.data import (
    Device,
    Flags,
    OperatingPoint,
    Point,
    Sweep,
    SweepResult,
    flag,
    is_linear,
    same_temperature,
    same_voltage,
)
from .._sweep._cleaning import CleanSweep, clean_sweep
from .._sweep._lookup import SweepReading

# The share by which two drain voltages may differ. In the linear region g_m follows them.
SAME_SATURATED, _SAME_LINEAR = 0.1, 0.021
# No device is safely saturated below this drain voltage.
_LEAST_SATURATING_V = 0.25


@dataclass(frozen=True)
class Curve:
    """One sweep with its fit."""

    sweep: Sweep
    fit: SweepResult

    @cached_property
    def clean(self) -> CleanSweep:
        fit = self.fit
        return clean_sweep(
            replace(self.sweep, polarity=fit.polarity, temperature_k=fit.temperature_k)
        )


def curves_of(device: Device, fits: Sequence[SweepResult]) -> list[Curve]:
    return [Curve(sweep, fit) for sweep, fit in zip(device.sweeps, fits, strict=True)]


def curve_for(point: Point, curves: Sequence[Curve]) -> Curve:
    """In a merged store a point keeps its own store's sweep, if that was taken at its bias.

    A threshold drifts from one day to the next, and the sweep from the same day is the truer one.
    """
    own = [curve for curve in curves if curve.sweep.source_store == point.source_store]
    if not 0 < len(own) < len(curves):
        return nearest_curve(point, curves)
    best = nearest_curve(point, own)
    near = (drain_gap(point, best.fit) or 0.0) <= (
        _SAME_LINEAR if is_linear(best.fit) else SAME_SATURATED
    )
    if near and best.clean.current.size and not other_conditions(point, best.fit):
        return best
    return nearest_curve(point, [best, *curves])


def nearest_curve(point: OperatingPoint, curves: Sequence[Curve]) -> Curve:
    """The body voltage counts first. A point with no drain voltage is taken to be saturated."""

    def distance(curve: Curve) -> tuple[float, ...]:
        fit, drain = curve.fit, abs(point.drain_voltage_v or math.inf)
        body = abs((point.body_voltage_v or 0.0) - (fit.body_voltage_v or 0.0))
        gap = drain_gap(point, fit)
        return (
            not curve.clean.current.size,
            0.0 if same_voltage(body, 0.0) else round(body, 2),
            is_linear(fit) != (drain < _LEAST_SATURATING_V)
            and (gap is None or gap > SAME_SATURATED),
            SAME_SATURATED if gap is None else round(gap, 2),
            0.0 if point.drain_voltage_v else -abs(fit.drain_voltage_v or 0.0),
            abs((point.temperature_k or 0.0) - (fit.temperature_k or 0.0))
            * bool(point.temperature_k),
        )

    return min(curves, key=distance)


def drain_gap(point: OperatingPoint, fit: SweepResult) -> float | None:
    """The relative difference of the two drain voltages' magnitudes, if both are known."""
    if not (point.drain_voltage_v and fit.drain_voltage_v):
        return None
    return abs(math.log(abs(point.drain_voltage_v / fit.drain_voltage_v)))


def other_conditions(point: OperatingPoint, fit: SweepResult) -> Flags:
    """A flag for a sweep at another body voltage, and one for another temperature."""
    flags = []
    if not same_voltage(point.body_voltage_v, fit.body_voltage_v):
        volts = f"{fit.body_voltage_v or 0:g} V against the point's {point.body_voltage_v or 0:g} V"
        flags.append(flag("gm_other_body_voltage", volts))
    ours, swept = point.temperature_k, fit.temperature_k
    if ours and swept and not same_temperature(ours, swept):
        flags.append(flag("gm_other_temperature", f"{swept:g} K against the point's {ours:g} K"))
    return tuple(flags)


def other_drain(point: OperatingPoint, fit: SweepResult, reading: SweepReading) -> Flags:
    """A flag if the sweep's drain voltage cannot stand for the point's at this reading."""
    # I_D/g_m is half of the overdrive or more, so a drain voltage below it does not saturate.
    saturating = max(_LEAST_SATURATING_V, reading.current.value / reading.slope.value)
    ours = abs(point.drain_voltage_v or math.inf)
    if (gap := drain_gap(point, fit)) is None:
        return (flag("gm_other_region"),) if is_linear(fit) or ours < _LEAST_SATURATING_V else ()
    if min(ours, abs(fit.drain_voltage_v or 0.0)) < saturating:
        return (flag("gm_other_region"),) if gap > _SAME_LINEAR else ()
    return (flag("gm_other_drain_voltage"),) if gap > SAME_SATURATED else ()
