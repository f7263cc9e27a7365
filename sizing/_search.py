"""The best amplifier that a process offers, or else the nearest budget that it can meet."""

import math
from collections.abc import Callable
from dataclasses import replace

from fetnoise import physics
from fetnoise.data import Band, ImpossibleBudgetError, InputError, Specification
from fetnoise.physics import Demand, SaturatedBias, SizedAmplifier
from ._points import LONG_CHANNEL_UM
from ._process import PolarityModel

_LOUDEST = 1e3  # V: a budget that no transistor exceeds
_SLOWEST = 1e-6  # Hz


class Search:
    def __init__(self, pair: PolarityModel, load: PolarityModel, temperature: float | None) -> None:
        self._pair, self._load, self._kelvin = pair, load, temperature or pair.temperature
        # Nf climbs in strong inversion, so go no deeper than was measured, if that is deep enough.
        least, most = physics.STRONG_LEVELS
        most = min(most, max(least, load.spans.get("inversion", (0, most))[1]))
        self._levels = sorted({most, math.sqrt(least * most), least})
        first, second = (c.spans.get("length", (LONG_CHANNEL_UM,))[0] for c in (pair, load))
        # Gates are shorter than those measured only where nothing else will do.
        shortest = (min(first, LONG_CHANNEL_UM), min(second, LONG_CHANNEL_UM))
        self._shortest = [(first, second), shortest]

    def _biases(self, demand: Demand) -> tuple[SaturatedBias, list[SaturatedBias]]:
        """The pair's, and those to try for the loads. Their noise depends on the band."""
        band = Band(demand.low, demand.high)
        loads = [self._load.at(level, self._kelvin, band).bias for level in self._levels]
        return self._pair.at(physics.WEAK_LEVEL, self._kelvin, band).bias, loads

    def best(self, demand: Demand) -> SizedAmplifier | None:
        pair, loads = self._biases(demand)
        for shortest in self._shortest:
            sized = (physics.size_amplifier(pair, load, demand, shortest) for load in loads)
            if found := [each for each in sized if each]:
                return min(found, key=lambda each: each.current)
        return None

    def meet(self, demand: Demand) -> SizedAmplifier:
        if amplifier := self.best(demand):
            return amplifier
        raise self._refusal(demand)

    def _refusal(self, demand: Demand) -> ImpossibleBudgetError:
        """Give way on the supply, the band, the limits and the noise, each only if it must."""
        asked, reasons = demand, []
        pair, loads = self._biases(demand)
        needed = min(physics.least_supply(pair, load) for load in loads)
        if demand.supply < needed:
            reasons.append(
                f"headroom: {demand.supply:g} V cannot keep the pair saturated and the loads in "
                "strong inversion"
            )
            demand = replace(demand, supply=_rounded(needed, math.ceil))
        if not self.best(_unlimited(demand, _LOUDEST)):
            reasons.append(
                "too_slow: even the shortest input pair in weak inversion, with its mirror, is too "
                f"slow for {demand.high:g} Hz"
            )
            demand = self._slower(demand)
        if not self.best(replace(demand, noise=_LOUDEST)):
            reasons.append("limits: no amplifier for this band is that small and draws that little")
            demand = self._roomier(demand)
        if not self.best(demand):
            reasons.append(self._binding_limit(demand))
            noise = _edge(lambda v: self.best(replace(demand, noise=v)), _LOUDEST, demand.noise)
            demand = replace(demand, noise=_rounded(noise, math.ceil))
        if not self.best(demand):
            raise InputError("these parameters give no amplifier: check the devices' W and L")
        options, before = _options(demand), _options(asked)
        changed = " ".join(option for option in options if option not in before)
        reason = "; ".join(reasons)
        message = f"the budget cannot be met ({reason})\nthe nearest that can: {changed}"
        return ImpossibleBudgetError(message, reason, specification(demand))

    def _slower(self, demand: Demand) -> Demand:
        def up_to(high: float) -> Demand:
            return replace(demand, high=high, low=demand.low if demand.low < high else high / 10)

        high = _edge(lambda f: self.best(_unlimited(up_to(f), _LOUDEST)), _SLOWEST, demand.high)
        return up_to(_rounded(high, math.floor))

    def _roomier(self, demand: Demand) -> Demand:
        loud = _unlimited(demand, _LOUDEST)
        current = _edge(
            lambda amperes: self.best(replace(loud, max_current=amperes)),
            loud.max_current,
            demand.max_current,
        )
        loud = replace(loud, max_current=_rounded(current, math.ceil))
        area = _edge(lambda a: self.best(replace(loud, max_area=a)), loud.max_area, demand.max_area)
        return replace(loud, noise=demand.noise, max_area=_rounded(area, math.ceil))

    def _binding_limit(self, demand: Demand) -> str:
        needs = f"{demand.noise:g} V needs more than"
        current, area = f"{demand.max_current:g} A", f"{demand.max_area:g} um^2"
        if not self.best(_unlimited(demand, demand.noise)):
            return f"beyond_sense: {needs} any sensible width, area or current gives in this band"
        more_current = self.best(replace(demand, max_current=physics.MOST_CURRENT))
        more_area = self.best(replace(demand, max_area=physics.MOST_AREA))
        if more_current and not more_area:
            return f"current_limit: {needs} {current}"
        if more_area and not more_current:
            return f"area_limit: {needs} {area}"
        return f"current_and_area_limits: {needs} {current} and {area} allow"


def specification(demand: Demand) -> Specification:
    return Specification(
        noise_v=demand.noise,
        band_low_hz=demand.low,
        band_high_hz=demand.high,
        supply_v=demand.supply,
        max_current_a=demand.max_current,
        max_area_um2=demand.max_area,
    )


def _options(demand: Demand) -> list[str]:
    return [
        f"--noise {demand.noise:g}",
        f"--band {demand.low:g} {demand.high:g}",
        f"--supply {demand.supply:g}",
        f"--max-current {demand.max_current:g}",
        f"--max-area {demand.max_area:g}",
    ]


def _unlimited(demand: Demand, noise: float) -> Demand:
    return replace(
        demand, noise=noise, max_current=physics.MOST_CURRENT, max_area=physics.MOST_AREA
    )


def _edge(works: Callable[[float], object], good: float, wanted: float) -> float:
    """The value nearest `wanted` that works, given one that does."""
    if works(wanted):
        return wanted
    while abs(math.log(good / wanted)) > 1e-3:
        middle = math.sqrt(good * wanted)
        good, wanted = (middle, wanted) if works(middle) else (good, middle)
    return good


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    """To three digits, exactly as they would be typed."""
    if float(f"{value:.3g}") == value:
        return value
    power = math.floor(math.log10(value)) - 2
    return float(f"{direction(value / 10**power)}e{power}")
