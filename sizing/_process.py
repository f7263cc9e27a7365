"""What a design knows of one polarity: theory, corrected by whatever was measured."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fetnoise import extraction, physics
from fetnoise.data import Band, Estimate, Flags, Polarity, flag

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
    nf_total: Estimate


@dataclass(frozen=True, kw_only=True)
class PolarityModel:
    polarity: Polarity
    temperature: float
    n: float
    specific_current: float  # for each square, A
    threshold: float  # |V_T|, V
    oxide_capacitance: float
    # In any band: all the noise beyond the white level, as the Nf of a pure 1/f law.
    nf_total: Callable[[Band], ByInversion]
    exponent: ByInversion = ()
    # These two are ratios to theory.
    efficiency: ByInversion = ()
    thermal: ByInversion = ()
    # The ranges that noise was measured over: width, length, current, inversion and band.
    spans: dict[str, Span]
    flags: Flags = ()

    def at(self, level: float, temperature: float, band: Band) -> BiasWithErrors:
        """Its Nf is that of the power law which holds all the excess noise of the band."""
        total = _nearest(self.nf_total(band), level, _DRIFT)
        exponent = _nearest(self.exponent, level, _EXPONENT_DRIFT)
        held = extraction.power_law_mean(exponent.value, band, physics.REFERENCE_HZ)
        efficiency = physics.ideal_efficiency(level, self.n, temperature)
        thermal_factor = physics.ideal_thermal_factor(level, self.n)
        measured = {
            "efficiency": _nearest(self.efficiency, level, _DRIFT, efficiency),
            "thermal_factor": _nearest(self.thermal, level, _DRIFT, thermal_factor),
            "nf_v2um2": Estimate(total.value / held, total.sigma / held),
            "exponent": exponent,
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
        sigmas = {name: found.sigma for name, found in measured.items()}
        return BiasWithErrors(bias, sigmas, total)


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
        nf_total=lambda _: [(1.0, Estimate(table.nf_v2um2, 0.0))],
        spans={},
        flags=(flag("no_error_bars"),),
    )


def _nearest(samples: ByInversion, level: float, drift: float, theory: float = 1.0) -> Estimate:
    """`theory` times the value at the nearest measured level; others count if it is imprecise.

    The mean is arithmetic, because noise powers add, and a quiet die's may be zero or below.
    Averaging does not shrink the error: calibration is shared, and the next device scatters too.
    """
    if not samples:
        return Estimate(theory, 0.0)
    levels, values, sigmas = np.array([(at, e.value, e.sigma) for at, e in samples]).T
    errors = sigmas / np.maximum(abs(values), abs(values).mean())
    # Without a common least error, the quiet dies of a lot would outweigh the loud ones.
    doubt = np.maximum(errors, np.median(sigmas / np.maximum(abs(values), sigmas)))
    distance = np.abs(np.log(levels / level))
    weights = 1 / (doubt**2 + (drift * (distance - distance.min())) ** 2 + (drift / 10) ** 2)
    mean, own = np.average(values, weights=weights), np.average(sigmas, weights=weights)
    scatter = math.sqrt(np.average((values - mean) ** 2, weights=weights))
    # Noise that is too faint to show is taken at its error, since no transistor has none.
    value = mean if mean > 0 else own
    return Estimate(theory * float(value), theory * max(scatter, float(own)))
