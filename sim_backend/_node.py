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
    # A filter in series with the channel adds this conductance and this noise at 0 Hz.
    filter_conductance: float = 0.0
    filter_noise: float = 0.0
    filter_time_s: float = 0.0

    def impedance(self, frequency: Array) -> Phasors:
        s = 2j * np.pi * frequency.astype(complex)
        of_filter = self.filter_conductance / (1 + s * self.filter_time_s)
        return (not self.shorted) / (self.conductance + s * self.capacitance + of_filter)

    def voltage_noise(self, frequency: Array, added_current: float) -> Array:
        """In V²/Hz: the noise of the device and the resistors, and a further one in A²/Hz."""
        device = self.device_noise.density(frequency) if self.device_noise else 0.0
        of_filter = self.filter_noise / (1 + (2 * np.pi * self.filter_time_s * frequency) ** 2)
        current = self.thermal_noise + added_current + device + of_filter
        return current * np.abs(self.impedance(frequency)) ** 2
