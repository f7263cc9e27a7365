"""The current and g_m at one place on a sweep, found by gate voltage or by current."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from fetnoise.data import Array, Estimate
from ._cleaning import CleanSweep

_FEWEST_READINGS = 7
_GROWTH = 1.4
# A stretch stops growing at this relative error of g_m, since a wider one only adds bias.
_PRECISE = 2e-3
# It also stops where the readings miss the polynomial by this many times their noise.
_WORST_MISFIT = 2.0
_WORST_TRANSCONDUCTANCE = 0.25
# A place counts as on the sweep up to this share of a step beyond either end.
_OVERHANG = 0.5


@dataclass(frozen=True)
class SweepReading:
    """On the curve's own axes, where the on state and the current are positive."""

    gate_voltage: float
    current: Estimate
    slope: Estimate


def covers_gate(curve: CleanSweep, gate: float) -> bool:
    return _covers(curve.gate_voltage, gate)


def at_gate(curve: CleanSweep, gate: float) -> SweepReading | None:
    """None where the sweep has no trustworthy slope."""
    if not covers_gate(curve, gate):
        return None
    return _trustworthy(_best_stretch(curve, gate).at(gate))


def at_current(curve: CleanSweep, current: float) -> SweepReading | None:
    """None where the sweep has no trustworthy slope. `current` is a magnitude."""
    logs = np.maximum.accumulate(np.log(curve.current))
    if not (current > 0 and _covers(logs, math.log(current))):
        return None
    gate = float(np.interp(math.log(current), logs, curve.gate_voltage))
    stretch = _best_stretch(curve, gate)
    # The readings scatter about the polynomial, so Newton's steps find where that has the current.
    for _ in range(2):
        if (near := _trustworthy(stretch.at(gate))) is None:
            return None
        gate += math.log(current / near.current.value) * near.current.value / near.slope.value
    return _trustworthy(stretch.at(gate))


def _covers(rising: Array, value: float) -> bool:
    if not rising.size:
        return False
    below, above = _OVERHANG * (rising[1] - rising[0]), _OVERHANG * (rising[-1] - rising[-2])
    return bool(rising[0] - below <= value <= rising[-1] + above)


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
        best = low if gap < 2 * high.slope.sigma else high
        slope = Estimate(best.slope.value, math.hypot(best.slope.sigma, gap / 3), "S")
        return SweepReading(gate, best.current, slope)


def _stretch(curve: CleanSweep, near: NDArray[np.intp]) -> _Stretch:
    # Weak inversion is nearly straight in the logarithm, and strong inversion in the current.
    cubics = {log: _Polynomial(curve, near, 3, log) for log in (True, False)}
    logarithmic = cubics[True].misfit <= cubics[False].misfit
    return _Stretch(cubics[logarithmic], _Polynomial(curve, near, 5, logarithmic))


def _best_stretch(curve: CleanSweep, gate: float) -> _Stretch:
    """Widens about the gate voltage until g_m is precise, or until no polynomial follows."""
    order = np.argsort(np.abs(curve.gate_voltage - gate), kind="stable")
    count = _FEWEST_READINGS
    best = _stretch(curve, order[:count])
    while count < order.size and best.at(gate).slope.relative_sigma > _PRECISE:
        count = int(count * _GROWTH) | 1
        wider = _stretch(curve, order[:count])
        if wider.quintic.excess > _WORST_MISFIT:
            break
        best = min(best, wider, key=lambda stretch: stretch.at(gate).slope.sigma)
    return best
