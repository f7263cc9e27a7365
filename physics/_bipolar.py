"""A bipolar transistor's noise, and an amplifier's against it (device notes, sections 1.2, 1.3)."""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import magnitude, not_negative, positive
from ._constants import CHARGE, Array, four_kt, thermal_voltage


def shot_noise(current: ArrayLike) -> Array:
    """2q·I in A²/Hz, for a current in A: the collector's noise (device notes 1.14)."""
    return 2 * CHARGE * magnitude("current", current)


def bipolar_base_noise(
    base_current: ArrayLike, kf: ArrayLike, frequency: ArrayLike, *, af: ArrayLike = 1.0
) -> Array:
    """2q·I_B + KF·I_B^AF/f in A²/Hz, for KF in A^(2−AF) (device notes 1.15)."""
    current = magnitude("base_current", base_current)
    flicker = not_negative("kf", kf) * current ** positive("af", af)
    return shot_noise(current) + flicker / positive("frequency", frequency)


def bipolar_voltage_noise(collector_current: ArrayLike, temperature: ArrayLike) -> Array:
    """2kT·φt/I_C in V²/Hz: the collector's noise, referred to the base (device notes 1.17)."""
    current = positive("collector_current", np.abs(collector_current))
    return (
        shot_noise(current) * (thermal_voltage(positive("temperature", temperature)) / current) ** 2
    )


def noise_efficiency_factor(
    rms_noise: ArrayLike, supply_current: ArrayLike, bandwidth: ArrayLike, temperature: ArrayLike
) -> Array:
    """NEF = V_rms/√(4kT·(φt/I)·B·π/2) (device notes 1.18, after Steyaert).

    The input-referred noise is in V, the whole supply current in A, the −3 dB bandwidth in Hz.
    """
    kelvin = positive("temperature", temperature)
    resistance = thermal_voltage(kelvin) / positive("supply_current", supply_current)
    band = np.pi / 2 * positive("bandwidth", bandwidth)
    return not_negative("rms_noise", rms_noise) / np.sqrt(four_kt(kelvin) * resistance * band)
