"""A die's own traps, drawn at random. Their Lorentzians add up to 1/f in the mean over dies.

Traps lie evenly along the channel and in depth, and so evenly in the logarithm of their corner
frequency. Each is filled half the time, and its step is drawn from an exponential distribution.
"""

from dataclasses import dataclass
from hashlib import sha256
from math import log, pi, sqrt

import numpy as np

from fetnoise.physics import CHARGE, Array, ChargeSheet, SlicedChannel
from ._options import Trap

_SLOWEST_HZ, _FASTEST_HZ = 1e-4, 1e8
_MOST_TRAPS = 200_000
# Each trap that is drawn in steps costs as much as the rest of a trace.
_MOST_STEPPING = 8
_SLOWEST_STEPS_HZ = 1e-2
_TERMS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class BiasedTraps:
    """Each trap's corner frequency, and the step in A that it makes in the drain current."""

    corner_hz: Array
    step_a: Array

    def density(self, frequency: Array) -> Array:
        """The sum of the traps' Lorentzians, in A²/Hz."""
        squares = np.square(frequency, dtype=float)[..., None]
        weight, total = self.step_a**2 * self.corner_hz / (2 * pi), np.zeros(np.shape(frequency))
        count = _TERMS_AT_ONCE // max(squares.size, 1) + 1
        for first in range(0, weight.size, count):
            some = slice(first, first + count)
            total += (weight[some] / (self.corner_hz[some] ** 2 + squares)).sum(axis=-1)
        return total

    def part_largest(
        self, current: float, fastest_hz: float
    ) -> tuple["BiasedTraps", tuple[Trap, ...]]:
        """All the others, and the largest traps that are slow enough to be seen switching."""
        corner, step = self.corner_hz, self.step_a
        seen = (corner > _SLOWEST_STEPS_HZ) & (corner < min(fastest_hz, 1e6))
        candidates = np.flatnonzero(seen & (step > 0) & (step < current))
        chosen = candidates[np.argsort(-step[candidates])[:_MOST_STEPPING]]
        largest = tuple(
            Trap(capture_s=dwell, emission_s=dwell, step=size / current)
            for dwell, size in zip(1 / (pi * corner[chosen]), step[chosen], strict=True)
        )
        return BiasedTraps(np.delete(corner, chosen), np.delete(step, chosen)), largest


@dataclass(frozen=True, eq=False)
class TrapPopulation:
    """Each trap's corner, its shift of the flat-band voltage, and its place from 0 to 1."""

    corner_hz: Array
    shift_v: Array
    place: Array

    def biased(self, channel: SlicedChannel, passed: float) -> BiasedTraps:
        """Each trap acts on the slice that it lies over; `passed` of that reaches the terminals."""
        over = np.searchsorted(np.cumsum(channel.share)[:-1], self.place)
        step = passed * abs(channel.current) * self.shift_v / channel.screening[over]
        return BiasedTraps(self.corner_hz, step)


def draw_traps(sheet: ChargeSheet, name: str) -> TrapPopulation:
    """The traps of the device of this name: on average N_t·kT·W·L·λ·ln 10 for each decade."""
    area_um2 = sheet.width_um * sheet.length_um
    electron_v = CHARGE / (sheet.process.oxide_capacitance * area_um2 * 1e-12)
    # This is N_t·kT·W·L·λ, since Nf = q²·kT·λ·N_t/C'ox².
    per_e_fold = sheet.process.nf_v2um2 / area_um2 / electron_v**2
    expected = per_e_fold * log(_FASTEST_HZ / _SLOWEST_HZ)
    if expected > _MOST_TRAPS:
        raise ValueError(
            f"random_traps would draw {expected:.3g} traps, and {_MOST_TRAPS:,} is the most: "
            "so many give a smooth 1/f spectrum, so leave random_traps out"
        )
    rng = np.random.default_rng(list(sha256(name.encode()).digest()))
    count = rng.poisson(expected)
    corner = np.exp(rng.uniform(log(_SLOWEST_HZ), log(_FASTEST_HZ), count))
    # This mean makes a trap's variance, shift²/4, one electron's shift squared on average.
    return TrapPopulation(corner, rng.exponential(sqrt(2) * electron_v, count), rng.random(count))
