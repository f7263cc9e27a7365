"""What a design knows of one polarity: theory, corrected by whatever was measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetnoise import physics
from fetnoise.data import Estimate, Flags, Polarity, flag

ROOM_KELVIN = 300.0
_THRESHOLD_DRIFT = -1e-3  # of |V_T|, V/K
_INVERSION_POTENTIAL = 0.8  # 2φF, V
# How far a quantity may plausibly move for each factor e in the inversion coefficient.
_DRIFT, _EXPONENT_DRIFT = 0.1, 0.02

# An inversion coefficient, and what was measured there.
ByInversion = Sequence[tuple[float, Estimate]]
Span = tuple[float, float]


@dataclass(frozen=True)
class BiasWithErrors:
    """A bias, and the standard deviations of those of its fields that were measured."""

    bias: physics.SaturatedBias
    sigmas: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class PolarityModel:
    polarity: Polarity
    temperature: float
    n: float
    specific_current: float  # for each square, A
    threshold: float  # |V_T|, V
    oxide_capacitance: float
    nf: ByInversion
    exponent: ByInversion = ()
    # These two are ratios to theory.
    efficiency: ByInversion = ()
    thermal: ByInversion = ()
    # The ranges that noise was measured over: width, length, current, inversion and band.
    spans: dict[str, Span]
    flags: Flags = ()

    def at(self, level: float, temperature: float) -> BiasWithErrors:
        efficiency = physics.ideal_efficiency(level, self.n, temperature)
        thermal_factor = physics.ideal_thermal_factor(level, self.n)
        measured = {
            "efficiency": _nearest(self.efficiency, level, _DRIFT, efficiency),
            "thermal_factor": _nearest(self.thermal, level, _DRIFT, thermal_factor),
            "nf_v2um2": _nearest(self.nf, level, _DRIFT),
            "exponent": _nearest(self.exponent, level, _EXPONENT_DRIFT),
        }
        bias = physics.SaturatedBias(
            level=level,
            temperature=temperature,
            n=self.n,
            # µ·φt², with the mobility falling as T^−1.5.
            square_current=level * self.specific_current * (temperature / self.temperature) ** 0.5,
            threshold=self.threshold + _THRESHOLD_DRIFT * (temperature - self.temperature),
            oxide_capacitance=self.oxide_capacitance,
            **{name: found.value for name, found in measured.items()},
        )
        return BiasWithErrors(bias, {name: found.sigma for name, found in measured.items()})


def preset_model(name: str, polarity: Polarity) -> PolarityModel:
    table = physics.PRESETS[name][polarity]
    n = 1 + table.body_factor / (2 * math.sqrt(_INVERSION_POTENTIAL))
    phi_t = physics.thermal_voltage(ROOM_KELVIN)
    return PolarityModel(
        polarity=polarity,
        temperature=ROOM_KELVIN,
        n=n,
        specific_current=2 * n * table.mobility_capacitance * phi_t**2,
        threshold=abs(table.threshold_voltage),
        oxide_capacitance=table.oxide_capacitance,
        nf=[(1.0, Estimate(table.nf_v2um2, 0.0))],
        spans={},
        flags=(flag("no_error_bars"),),
    )


def _nearest(samples: ByInversion, level: float, drift: float, theory: float = 1.0) -> Estimate:
    """`theory` times the value at the nearest measured level; others count if it is imprecise.

    Averaging does not shrink the error: calibration is shared, and the next device scatters too.
    """
    if not samples:
        return Estimate(theory, 0.0)
    levels, values, errors = np.array([(at, e.value, e.relative_sigma) for at, e in samples]).T
    distance = np.abs(np.log(levels / level))
    weights = 1 / (errors**2 + (drift * (distance - distance.min())) ** 2 + (drift / 10) ** 2)
    mean = np.average(np.log(values), weights=weights)
    scatter = np.average((np.log(values) - mean) ** 2, weights=weights)
    own = np.average(errors, weights=weights)
    value, sigma = math.exp(mean), math.exp(mean) * max(math.sqrt(scatter), float(own))
    return Estimate(theory * value, theory * sigma)
