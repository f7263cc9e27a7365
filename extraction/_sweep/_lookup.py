"""The current and g_m at one place on a sweep, found by gate voltage or by current."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from fetnoise.data import Array, Estimate
from ._cleaning import CleanSweep
from ._readings import FEWEST_POINTS

_FEWEST_READINGS = 7
_GROWTH = 1.4
# A stretch stops growing at this relative error of g_m, since a wider one only adds bias.
_PRECISE = 2e-3
# It also stops where the readings miss the polynomial by this many times their noise.
_WORST_MISFIT = 3.0
# And where g_m strays from that of a narrower stretch by this many of the latter's errors.
_AGREEMENT = 3.0
_WORST_TRANSCONDUCTANCE = 0.25
# A place counts as on the sweep up to this share of a step beyond either end.
_OVERHANG = 0.5
# Between two readings near the floor, noise may hide a smaller rise of ln I_D than this.
_LEAST_RISE = 0.1


@dataclass(frozen=True)
class SweepReading:
    """On the curve's own axes, where the on state and the current are positive."""

    gate_voltage: float
    current: Estimate
    slope: Estimate


def covers_gate(curve: CleanSweep, gate: float) -> bool:
    return bool(curve.current.size) and _covers(curve, curve.gate_voltage, gate)


def at_gate(curve: CleanSweep, gate: float) -> SweepReading | None:
    """None where the sweep has no trustworthy slope."""
    if not covers_gate(curve, gate):
        return None
    stretch = _best_stretch(curve, gate)
    return _trustworthy(stretch.at(gate)) if stretch else None


def at_current(curve: CleanSweep, current: float) -> SweepReading | None:
    """None where the sweep has no trustworthy slope. `current` is a magnitude."""
    logs = np.maximum.accumulate(np.log(curve.current))
    if not (current > 0 and logs.size):
        return None
    # The last reading may have scattered to below the current that belongs to its voltage.
    if not _covers(curve, logs, math.log(current), 3 * curve.noise[-1] / curve.current[-1]):
        return None
    gate = float(np.interp(math.log(current), logs, curve.gate_voltage))
    if (stretch := _best_stretch(curve, gate)) is None:
        return None
    # The readings scatter about the polynomial, so Newton's steps find where that has the current.
    for _ in range(2):
        if (near := _trustworthy(stretch.at(gate))) is None:
            return None
        gate += math.log(current / near.current.value) * near.current.value / near.slope.value
    return _trustworthy(stretch.at(gate))


def _covers(curve: CleanSweep, rising: Array, value: float, scatter: float = 0.0) -> bool:
    """`rising` is the curve's gate voltages, or the logarithms of its currents."""
    steps_below = _OVERHANG
    if curve.floor_reached:
        # The sweep went on into its floor, and weak inversion is safe to follow for a factor e.
        rise = math.log(curve.current[1] / curve.current[0])
        steps_below = max(1 / max(rise, _LEAST_RISE), 1 + _OVERHANG)
    low = rising[0] - steps_below * (rising[1] - rising[0])
    high = rising[-1] + _OVERHANG * (rising[-1] - rising[-2])
    return bool(low - scatter <= value <= high + scatter)


def _trustworthy(reading: SweepReading) -> SweepReading | None:
    sure = reading.slope.sigma < _WORST_TRANSCONDUCTANCE * reading.slope.value
    return reading if sure and reading.current.value > 0 else None


class _Polynomial:
    """A weighted fit to some readings: of ln I_D, or else of I_D itself."""

    def __init__(
        self, curve: CleanSweep, near: NDArray[np.intp], degree: int, logarithmic: bool
    ) -> None:
        voltage, current = curve.gate_voltage[near], curve.current[near]
        self._centre, self._reach = voltage.mean(), np.ptp(voltage) / 2
        self._logarithmic, self._leakage = logarithmic, curve.leakage_sigma
        per_ampere = 1 / current if logarithmic else np.ones_like(current)
        weight = 1 / (curve.noise[near] * per_ampere)
        design = polynomial.polyvander((voltage - self._centre) / self._reach, degree)
        y = np.log(current) if logarithmic else current
        self._solver = np.linalg.pinv(design * weight[:, None])
        self._terms = self._solver @ (y * weight)
        self.misfit = float(np.sum(((design @ self._terms - y) * weight) ** 2))
        spare = voltage.size - degree - 1
        self.excess = math.sqrt(max(self.misfit / spare, 1.0)) if spare > 2 else 1.0

    def at(self, gate: float) -> SweepReading:
        orders = np.arange(self._terms.size)
        powers = ((gate - self._centre) / self._reach) ** orders
        rates = orders * np.roll(powers, 1) / self._reach
        current, slope = powers @ self._terms, rates @ self._terms
        if self._logarithmic:
            current = np.exp(min(current, 0.0))
            powers, rates = current * powers, current * (rates + slope * powers)
            slope *= current
        errors = self.excess * np.linalg.norm(np.array([powers, rates]) @ self._solver, axis=1)
        return SweepReading(
            gate,
            Estimate(float(current), math.hypot(errors[0], self._leakage), "A"),
            Estimate(float(slope), float(errors[1]), "S"),
        )


@dataclass(frozen=True)
class _Stretch:
    """A cubic through some readings, and the quintic that shows what the cubic misses."""

    cubic: _Polynomial
    quintic: _Polynomial

    def at(self, gate: float) -> SweepReading:
        low, high = self.cubic.at(gate), self.quintic.at(gate)
        gap = abs(low.slope.value - high.slope.value)
        # The gap is the cubic's own error, and the quintic misses a small part of it.
        best, missed = (low, gap) if gap < 2 * high.slope.sigma else (high, gap / 3)
        slope = Estimate(best.slope.value, math.hypot(best.slope.sigma, missed), "S")
        return SweepReading(gate, best.current, slope)


def _stretch(curve: CleanSweep, near: NDArray[np.intp]) -> _Stretch:
    # Weak inversion is nearly straight in the logarithm, and strong inversion in the current.
    cubics = {log: _Polynomial(curve, near, 3, log) for log in (True, False)}
    logarithmic = cubics[True].misfit <= cubics[False].misfit
    return _Stretch(cubics[logarithmic], _Polynomial(curve, near, 5, logarithmic))


def _between_steps(curve: CleanSweep, gate: float) -> NDArray[np.intp]:
    """The readings that no step parts from this gate voltage; none if it lies within a step."""
    voltage = curve.gate_voltage
    first, last = 0, voltage.size - 1
    for step in curve.steps:
        if gate >= voltage[step.last]:
            first = max(first, step.last)
        elif gate <= voltage[step.first]:
            last = min(last, step.first)
        else:
            return np.arange(0)
    return np.arange(first, last + 1)


def _best_stretch(curve: CleanSweep, gate: float) -> _Stretch | None:
    """Widens about the gate voltage until g_m is precise, or until no polynomial follows."""
    usable = _between_steps(curve, gate)
    if usable.size < FEWEST_POINTS:
        return None
    order = usable[np.argsort(np.abs(curve.gate_voltage[usable] - gate), kind="stable")]
    count = _FEWEST_READINGS
    best = _stretch(curve, order[:count])
    slope = best.at(gate).slope
    low, high = -math.inf, math.inf
    while count < order.size and slope.relative_sigma > _PRECISE:
        low = max(low, slope.value - _AGREEMENT * slope.sigma)
        high = min(high, slope.value + _AGREEMENT * slope.sigma)
        count = int(count * _GROWTH) | 1
        wider = _stretch(curve, order[:count])
        found = wider.at(gate).slope
        if wider.quintic.excess > _WORST_MISFIT or not low <= found.value <= high:
            break
        if found.sigma < slope.sigma:
            best, slope = wider, found
    return best
