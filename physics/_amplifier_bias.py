"""A saturated transistor at any level of inversion (the interpolation of Enz et al.).

`level` is the inversion coefficient: the drain current over the specific current.
"""

import math
from dataclasses import dataclass

from ._channel_noise import REFERENCE_HZ
from ._constants import BOLTZMANN, Same, thermal_voltage
from ._inversion import mean_charge_share, source_charge


@dataclass(frozen=True, kw_only=True)
class SaturatedBias:
    """One polarity at one level of inversion. None of it depends on the transistor's size."""

    level: float
    temperature: float  # K
    n: float
    square_current: float  # I_D·L/W, A
    efficiency: float  # g_m/I_D, 1/V
    threshold: float  # |V_T|, V
    thermal_factor: float
    nf_v2um2: float
    exponent: float
    oxide_capacitance: float  # F/m²

    @property
    def gate_voltage(self) -> float:
        """|V_GS| in V."""
        drive = math.log(math.expm1(math.sqrt(self.level)))
        return self.threshold + 2 * self.n * thermal_voltage(self.temperature) * drive

    @property
    def gate_capacitance(self) -> float:
        """The channel's and the body's, in F/µm²."""
        charge = source_charge(self.level)
        share = (self.n - 1 + 2 / 3 * charge / (1 + charge)) / self.n
        return share * self.oxide_capacitance * 1e-12

    def thermal_power(self, current: float, bandwidth: float) -> float:
        """4kT·γ/g_m over a bandwidth in Hz, at the gate, in V²."""
        conductance = self.efficiency * current
        return 4 * BOLTZMANN * self.temperature * self.thermal_factor * bandwidth / conductance

    def flicker_power(self, area_um2: float, low: float, high: float) -> float:
        """Nf/(W·L·f₀)·(f₀/f)^exponent from `low` to `high` Hz, at the gate, in V²."""
        rise, span = 1 - self.exponent, math.log(high / low)
        integral = (low / REFERENCE_HZ) ** rise * math.expm1(rise * span) / rise if rise else span
        return self.nf_v2um2 / area_um2 * integral


def ideal_efficiency(level: float, n: float, temperature: float) -> float:
    """g_m/I_D in 1/V: 1/(n·φt) in weak inversion, 0.618 of that at level 1."""
    return 1 / (n * thermal_voltage(temperature) * (1 + source_charge(level)))


def ideal_thermal_factor(level: float, n: float) -> float:
    """S_Id/(4kT·g_m): n/2 in weak inversion and, with the body effect, 2n/3 in strong."""
    return n * mean_charge_share(level)


def saturation_voltage(level: Same, temperature: Same) -> Same:
    """The |V_DS| in V above which the current is flat."""
    return thermal_voltage(temperature) * (2 * (level + 0.25) ** 0.5 + 3)
