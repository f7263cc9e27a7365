"""The node that an amplifier listens to, for small signals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fetnoise.physics import Array
from ._options import Trap
from ._truth import Truth

Phasors = NDArray[np.complexfloating]


@dataclass(frozen=True, kw_only=True)
class DrainNode:
    """The drain node for small signals: a current source across an admittance."""

    shorted: bool
    conductance: float
    capacitance: float
    # The current that one volt of stimulus drives into the node, through the closed switches.
    stimulus_coupling: float
    thermal_noise: float
    device_noise: Truth | None
    # The transistor's DC current into the node, which traps modulate.
    device_current: float
    # The traps that switch in steps. Their noise is no part of `device_noise`.
    traps: tuple[Trap, ...]

    def impedance(self, frequency: Array) -> Phasors:
        admittance = self.conductance + 2j * np.pi * self.capacitance * frequency.astype(complex)
        return (not self.shorted) / admittance

    def voltage_noise(self, frequency: Array, added_current: float) -> Array:
        """In V²/Hz: the noise of the device and the resistors, and a further one in A²/Hz."""
        device = self.device_noise.density(frequency) if self.device_noise else 0.0
        current = (not self.shorted) * (self.thermal_noise + added_current + device)
        return current / (self.conductance**2 + (2 * np.pi * self.capacitance * frequency) ** 2)
