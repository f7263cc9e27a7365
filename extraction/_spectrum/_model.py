"""The noise model: a sum of named components, each with named parameters."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fetnoise.data import Array, Band, Constraint, InputError

Values = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Grid:
    """Weighted sums of a density, one for each column: a window's blend, say, or an integral."""

    # ln(f₀/f) of the frequencies that are summed, and their weights.
    log_ratio: Array
    weight: Array
    # f₀, at which the flicker level holds.
    reference_hz: float

    @classmethod
    def at(cls, frequency: Array, reference_hz: float) -> "Grid":
        """The density itself at each frequency."""
        log_ratio = np.log(reference_hz / frequency)[None]
        return cls(log_ratio, np.ones(log_ratio.shape), reference_hz)

    @cached_property
    def frequency(self) -> Array:
        return self.reference_hz * np.exp(-self.log_ratio)

    @cached_property
    def flat(self) -> Array:
        return self.weight.sum(axis=0)

    def read(self, density: Array) -> Array:
        weighted = self.weight * density
        return weighted[0] if len(weighted) == 1 else weighted.sum(axis=0)


class Limits(NamedTuple):
    low: float = 0.0
    high: float = math.inf
    # For a parameter that sets a shape, the level without which it means nothing.
    level: str = ""
    by_user: bool = False


EXPONENT_RANGE = Limits(0.4, 3.0, level="flicker")


class Component(Protocol):
    label: str

    def limits(self) -> dict[str, Limits]:
        """By the names of its parameters."""

    def evaluate(self, values: Values, grid: Grid) -> tuple[Array, list[Array]]:
        """Its density, and the derivative by each parameter in the order of `limits`."""


class White:
    label = "white"

    def limits(self) -> dict[str, Limits]:
        return {"white": Limits()}

    def evaluate(self, values: Values, grid: Grid) -> tuple[Array, list[Array]]:
        return values["white"] * grid.flat, [grid.flat]


class Flicker:
    label = "flicker"

    def limits(self) -> dict[str, Limits]:
        return {"flicker": Limits(), "exponent": EXPONENT_RANGE}

    def evaluate(self, values: Values, grid: Grid) -> tuple[Array, list[Array]]:
        level, power = values["flicker"], np.exp(values["exponent"] * grid.log_ratio)
        shape = grid.read(power)
        return level * shape, [shape, level * grid.read(power * grid.log_ratio)]


def power_law_mean(exponent: float, band: Band, reference_hz: float) -> float:
    """The power that (f₀/f)^exponent holds in a band, over that of f₀/f."""
    rise = 1 - exponent
    span = rise * math.log(band.high_hz / band.low_hz)
    at_low_end = math.pow(band.low_hz / reference_hz, rise)
    return at_low_end * math.expm1(span) / span if span else 1.0


class Bump:
    """The Lorentzian of one trap."""

    label = "Lorentzian"

    def __init__(self, number: int) -> None:
        self.plateau, self.corner = f"plateau {number}", f"corner {number}"

    def limits(self) -> dict[str, Limits]:
        return {self.plateau: Limits(), self.corner: Limits(1e-12, level=self.plateau)}

    def evaluate(self, values: Values, grid: Grid) -> tuple[Array, list[Array]]:
        plateau, corner = values[self.plateau], values[self.corner]
        fall = 1 / (1 + (grid.frequency / corner) ** 2)
        shape = grid.read(fall)
        return plateau * shape, [shape, 2 * plateau / corner * grid.read(fall * (1 - fall))]


@dataclass(frozen=True, eq=False)
class NoiseModel:
    components: tuple[Component, ...]
    # Rows of derivatives and of covariances follow the order of these two.
    values: Values
    limits: Mapping[str, Limits]
    # Whether the user fixed, bounded or added a parameter.
    customised: bool = False

    @property
    def bumps(self) -> list[Bump]:
        return [each for each in self.components if isinstance(each, Bump)]

    @property
    def free(self) -> list[str]:
        return [name for name, each in self.limits.items() if each.low < each.high]

    def rows(self, names: Iterable[str]) -> list[int]:
        return list(map(list(self.values).index, names))

    def matters(self, name: str) -> bool:
        return not self.limits[name].level or self.values[self.limits[name].level] > 0

    def at(self, values: Values) -> "NoiseModel":
        """With these values, or the nearest that their limits allow."""
        moved = dict(self.values)
        for name, value in values.items():
            moved[name] = min(max(value, self.limits[name].low), self.limits[name].high)
        return NoiseModel(self.components, moved, self.limits, self.customised)

    def plus(self, component: Component, start: Values) -> "NoiseModel":
        components, limits = (*self.components, component), {**self.limits, **component.limits()}
        return NoiseModel(components, {**self.values, **start}, limits, self.customised)

    def plus_bump(self, plateau: float, corner: float) -> "NoiseModel":
        bump = Bump(len(self.bumps) + 1)
        return self.plus(bump, {bump.plateau: plateau, bump.corner: corner})

    def customise(self, constraints: Iterable[Constraint]) -> "NoiseModel":
        limits = dict(self.limits)
        for each in constraints:
            if not (own := limits.get(each.parameter)):
                raise InputError(f"no parameter is named {each.parameter!r}: use {list(limits)}")
            low, high = max(each.low, own.low), min(each.high, own.high)
            if low > high:
                raise InputError(f"{each.parameter} must be from {own.low:g} to {own.high:g}")
            limits[each.parameter] = Limits(low, high, own.level, by_user=True)
        return replace(self, limits=limits, customised=True).at(self.values)

    def evaluate(self, grid: Grid) -> tuple[Array, Array]:
        """The density, and its derivatives with one row for each parameter."""
        total, rows = self.components[0].evaluate(self.values, grid)
        for component in self.components[1:]:
            density, slopes = component.evaluate(self.values, grid)
            total, rows = total + density, rows + slopes
        return total, np.array(rows)


BUILT_IN = (
    NoiseModel((), {}, {})
    .plus(White(), {"white": 0.0})
    .plus(Flicker(), {"flicker": 0.0, "exponent": 1.0})
)
