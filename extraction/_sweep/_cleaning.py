"""From a sweep as it was recorded to the channel's own current, with its errors."""

from dataclasses import dataclass, field

import numpy as np

from fetnoise.data import Array, Flags, Polarity, Sweep, flag
from fetnoise.physics import thermal_voltage
from ._leakage import fit_leakage
from ._noise import jumps, noise_floor, reading_noise
from ._readings import Readings, UnusableSweepError, order_readings, require_points

ASSUMED_TEMPERATURE_K = 300.0
# A reading counts once it is this many of its errors above zero.
_CLEARANCE = 20.0
# A factor of two, on a logarithmic scale.
_WILD = 0.7


@dataclass(frozen=True, eq=False, kw_only=True)
class CleanSweep:
    """The readings that are clear of the floor. Empty, and flagged, if the sweep is unusable."""

    # Rising towards the on state: V_GS for an n-channel device, -V_GS for a p-channel one.
    gate_voltage: Array = field(default_factory=lambda: np.empty(0))
    # Positive, with the leakage removed.
    current: Array = field(default_factory=lambda: np.empty(0))
    # Each reading's own standard deviation, and that of the leakage, which all of them share.
    noise: Array = field(default_factory=lambda: np.empty(0))
    leakage_sigma: float = 0.0
    # Whether the floor or the leakage, and not the start of the sweep, ends the curve below.
    floor_reached: bool = False
    polarity: Polarity | None
    temperature_k: float
    flags: Flags


def clean_sweep(sweep: Sweep) -> CleanSweep:
    """Put a sweep in order and remove its leakage, its floor and its bad readings."""
    flags = list(sweep.flags)
    temperature = sweep.temperature_k
    if temperature is None or not 0 < temperature < np.inf:
        temperature = ASSUMED_TEMPERATURE_K
        flags.append(flag("temperature_assumed", f"{temperature:g} K"))
    polarity = sweep.polarity
    try:
        readings = order_readings(sweep, flags)
        polarity = readings.polarity
        floor = noise_floor(readings.voltage, readings.current)
        voltage, current = _without_spikes(readings, floor, temperature, flags)
        leakage = fit_leakage(voltage, current, floor)
        current = current - leakage.current
        limit = _CLEARANCE * np.hypot(leakage.floor, leakage.sigma)
        start = int(np.flatnonzero(current <= limit).max(initial=-1)) + 1
        voltage, current = voltage[start:], current[start:]
        require_points(voltage.size, "readings are clear of the noise and the leakage")
    except UnusableSweepError as reason:
        return CleanSweep(polarity=polarity, temperature_k=temperature, flags=(*flags, str(reason)))
    return CleanSweep(
        gate_voltage=voltage,
        current=current,
        noise=reading_noise(voltage, current, leakage.floor),
        leakage_sigma=leakage.sigma,
        floor_reached=start > 0,
        polarity=polarity,
        temperature_k=temperature,
        flags=tuple(flags),
    )


def _without_spikes(
    readings: Readings, floor: float, temperature_k: float, flags: list[str]
) -> tuple[Array, Array]:
    """Drop a few lone bad readings; refuse a curve that is still no transistor's."""
    voltage, current = readings.voltage, readings.current
    # Logarithmic well above the floor, and blind to the noise within it.
    height = np.arcsinh(current / (20 * floor))
    jump = jumps(voltage, height)
    wild = np.sign(jump) * (np.abs(jump) > _WILD)
    spike = np.pad(wild[1:] * wild[:-1] < 0, 1)
    spike[-1] = height[-1] < height[-3:-1].min() - _WILD
    if 0 < spike.sum() <= 1 + voltage.size // 50:
        flags.append(flag("outliers", f"{spike.sum()} of {spike.size}"))
        voltage, current, height = voltage[~spike], current[~spike], height[~spike]
        jump = jumps(voltage, height)

    rise = np.diff(height)
    on = np.arange(rise.size) > height.argmin()
    falls = (rise < -_WILD) & (height[:-1] > 2) & (on | (height[:-1] > height.max() - _WILD))
    thermal_limit = np.diff(voltage) / thermal_voltage(temperature_k)
    leaps = (jump > _WILD) & (rise > thermal_limit) & (height[:-1] > height.min() + 2) & on
    scatter = np.median(np.abs(jump[jump.size // 2 :]))
    if falls.any() or leaps.any() or (scatter > 0.15 and height[-1] > 3):
        raise UnusableSweepError(flag("erratic_sweep"))
    return voltage, current
