"""How much white noise a channel can make, judged without knowing its region."""

import math
from dataclasses import dataclass

from fetnoise.data import Estimate, OperatingPoint, Quantity
from fetnoise.physics import BOLTZMANN, thermal_voltage

_ROOM_KELVIN = 300.0
_LARGE_N, _USUAL_THERMAL_FACTOR = 1.5, 0.75
# Hot carriers make a short channel up to this many times noisier than a long one.
_SHORT_CHANNEL_EXCESS = 3.0
# What is not stated is taken at the end of its range that allows the most noise.
_LEAST_DRAIN_V, _MOST_CURRENT_OVER_GM_V = 0.01, 5.0


@dataclass(frozen=True)
class ChannelWhite:
    """Densities in the spectrum's unit: the channel's likely white level, and its highest."""

    expected: Estimate
    most: float

    def is_exceeded_by(self, white: Estimate) -> bool:
        """Whether a fitted level is too high, and clearly so."""
        return white.value > self.most and white.value - self.expected.value > 2 * white.sigma

    def replaces(self, white: Estimate) -> bool:
        """Whether `expected` is the better figure, since the fitted one is too high or unseen."""
        unseen = white.sigma > max(white.value / 3, self.expected.sigma)
        return white.value > self.most or unseen

    def compared_with(self, white: Estimate) -> str:
        return f"about {white.value / self.expected.value:.3g} times the channel's"


def channel_white(
    point: OperatingPoint, gm: Estimate | None, quantity: Quantity
) -> ChannelWhite | None:
    """None where too little is known of the point.

    Thermal noise is at most 4kT times the conductance at the source, which in every region is
    under n·g_m + I_D/V_DS. Nor does it pass the shot noise of the forward and reverse currents.
    """
    slope, stated = abs(gm.value) if gm else 0.0, abs(point.drain_current_a or 0.0)
    if quantity == "sv" or not (slope or (stated and quantity == "sid")):
        return None
    kelvin = point.temperature_k or _ROOM_KELVIN
    # Carriers in a cold channel are far warmer than the lattice.
    warm = max(kelvin, _ROOM_KELVIN)
    drain = abs(point.drain_voltage_v or _LEAST_DRAIN_V)
    chord = (stated or slope * _MOST_CURRENT_OVER_GM_V) / drain
    # Each level of noise is a conductance here, to be multiplied by 4kT.
    twice_phi_t = 2 * float(thermal_voltage(warm))
    shot = stated / twice_phi_t / math.tanh(drain / twice_phi_t)
    bound = min(_LARGE_N * slope + chord if slope else math.inf, shot or math.inf)
    likely = _USUAL_THERMAL_FACTOR * slope if slope else bound / 2
    if stated and point.drain_voltage_v:
        likely = max(likely, chord)
    scale = 4 * BOLTZMANN / (slope**2 if quantity == "svg" else 1.0)
    expected, highest = scale * kelvin * min(likely, bound), scale * warm * bound
    return ChannelWhite(
        Estimate(expected, max(highest - expected, expected) / 2),
        max(_SHORT_CHANNEL_EXCESS * highest, scale * warm * shot),
    )
