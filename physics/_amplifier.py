"""Sizing a differential pair with a mirror load (Larson 1996, section 8.2).

With both levels of inversion fixed, a gate's area is I·L²/(current for each square), and the input
noise is (thermal + pair/L₁² + load/L₃²)/I, where I is the current in each branch.
"""

import math
from dataclasses import dataclass

import numpy as np

from ._amplifier_bias import SaturatedBias, saturation_voltage
from ._constants import Array, Values

# Larson's threshold current is (n − 1)/2n² of the specific current: about a tenth.
WEAK_LEVEL = 0.1
STRONG_LEVELS = (10.0, 30.0)
# Each pole lies this many times above the band.
SPEED_MARGIN = 3.0
TAIL_VOLTAGE = 0.2
# The bounds of sense: for W and for the longest L in µm, the supply current in A, the gates in µm².
NARROWEST, WIDEST, LONGEST = 1.0, 1e5, 1000.0
MOST_CURRENT, MOST_AREA = 0.1, 1e7

_DRAIN_MARGIN = 0.1  # V
_DRAIN_CAPACITANCE = 2e-15  # F for each µm of width: junction and overlap
_EVEN_SHARE = 0.5
_CURRENTS = np.geomspace(1e-10, MOST_CURRENT / 2, 4000)
# Rounding must not carry a design over its budget.
_INSIDE = 1 - 1e-9


@dataclass(frozen=True, kw_only=True)
class Demand:
    noise: float  # V rms
    low: float  # Hz
    high: float
    supply: float  # V
    max_current: float = MOST_CURRENT  # from the supply, A
    max_area: float = MOST_AREA  # of the four gates, µm²
    thermal_share: float | None = None


@dataclass(frozen=True)
class SizedAmplifier:
    pair: SaturatedBias
    load: SaturatedBias
    current: float  # in each branch, A
    pair_length: float  # µm
    load_length: float

    def sizes(self) -> list[tuple[float, float]]:
        """W and L in µm, of an input transistor and of a load."""
        both = ((self.pair, self.pair_length), (self.load, self.load_length))
        return [(self.current / bias.square_current * length, length) for bias, length in both]

    @property
    def area(self) -> float:
        return 2 * sum(width * length for width, length in self.sizes())

    def powers(self, low: float, high: float) -> Array:
        """V² at the input. Rows: an input transistor, a load. Columns: thermal, flicker."""
        areas = [width * length for width, length in self.sizes()]
        return _powers(self.pair, self.load, self.current, areas, low, high)


def least_supply(pair: SaturatedBias, load: SaturatedBias) -> float:
    """The supply in V that saturates all four and the tail, with the inputs between the rails."""
    across_pair = saturation_voltage(pair.level, pair.temperature) + _DRAIN_MARGIN
    return TAIL_VOLTAGE + max(load.gate_voltage + across_pair, pair.gate_voltage)


def longest_gates(pair: SaturatedBias, load: SaturatedBias, high: float) -> tuple[float, float]:
    """The lengths in µm at which the pair and the mirror just keep up with `high` Hz."""
    omega = 2 * math.pi * SPEED_MARGIN * high
    transit = math.sqrt(pair.efficiency * pair.square_current / (omega * pair.gate_capacitance))
    # The mirror's diode drives an input transistor's drain, and two gates.
    drain = load.efficiency * pair.square_current / (omega * _DRAIN_CAPACITANCE)
    mirror = math.sqrt(load.efficiency * load.square_current / (2 * omega * load.gate_capacitance))
    return min(transit, drain, LONGEST), min(mirror, LONGEST)


def size_amplifier(
    pair: SaturatedBias, load: SaturatedBias, demand: Demand, shortest: tuple[float, float]
) -> SizedAmplifier | None:
    """The design nearest the wanted thermal share, with the least area; None if there is none."""
    if demand.supply < least_supply(pair, load):
        return None
    squares = (pair.square_current, load.square_current)
    unit = 2 * _powers(pair, load, 1.0, [1 / each for each in squares], demand.low, demand.high)
    thermal, flicker, budget = unit[:, 0].sum(), unit[:, 1], demand.noise**2 * _INSIDE
    wanted = thermal / (budget * (demand.thermal_share or _EVEN_SHARE))
    if demand.thermal_share is None:
        # Where even the shortest gates leave part of the budget over, save current with it.
        wanted = min(wanted, (thermal + (flicker / np.square(shortest)).sum()) / budget)
    currents = np.append(_CURRENTS, [max(wanted, _CURRENTS[0]), demand.max_current / 2])
    floors = [
        np.maximum(length, NARROWEST * square / currents)
        for length, square in zip(shortest, squares, strict=True)
    ]
    ceilings = [
        np.minimum(length, WIDEST * square / currents)
        for length, square in zip(longest_gates(pair, load, demand.high), squares, strict=True)
    ]
    first, second = _lengths(budget * currents - thermal, flicker, squares, floors, ceilings)
    power = (thermal + flicker[0] / first**2 + flicker[1] / second**2) / currents
    area = 2 * currents * (first**2 / squares[0] + second**2 / squares[1])
    fits = (floors[0] <= ceilings[0]) & (floors[1] <= ceilings[1]) & (power <= demand.noise**2)
    fits &= (area <= demand.max_area) & (2 * currents <= demand.max_current)
    if not fits.any():
        return None
    best = np.where(fits, np.abs(np.log(currents / currents[-2])), np.inf).argmin()
    return SizedAmplifier(
        pair, load, float(currents[best]), float(first[best]), float(second[best])
    )


def _powers(
    pair: SaturatedBias,
    load: SaturatedBias,
    current: float,
    areas: list[float],
    low: float,
    high: float,
) -> Array:
    at_gates = [
        [bias.thermal_power(current, high - low), bias.flicker_power(area, low, high)]
        for bias, area in zip((pair, load), areas, strict=True)
    ]
    return np.array(at_gates) * np.array([[1.0], [(load.efficiency / pair.efficiency) ** 2]])


def _lengths(
    allowed: Array,
    flicker: Array,
    squares: tuple[float, float],
    floors: list[Array],
    ceilings: list[Array],
) -> tuple[Array, Array]:
    """The lengths within their bounds that give Σ flicker/L² = allowed with the least area."""

    def length(index: int, power: Values) -> Array:
        free = np.sqrt(flicker[index] / np.maximum(power, 1e-300))
        return np.asarray(np.clip(free, floors[index], ceilings[index]))

    # Unbounded, each takes a share in proportion to √(flicker/square current). What a bound
    # leaves over, or takes, goes to the other.
    weights = np.sqrt(flicker / np.array(squares))
    first = length(0, allowed * weights[0] / weights.sum())
    second = length(1, allowed - flicker[0] / first**2)
    return length(0, allowed - flicker[1] / second**2), second
