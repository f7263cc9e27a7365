"""From a sweep as it was recorded to the channel's own current, with its errors."""

from dataclasses import dataclass, field

import numpy as np

from fetnoise.data import Array, Flags, Polarity, Sweep, flag
from fetnoise.physics import thermal_voltage
from ._breaks import Step, find_steps, lone_readings
from ._leakage import fit_leakage
from ._noise import jumps, noise_floor, reading_noise
from ._readings import (
    Readings,
    UnusableSweepError,
    below_compliance,
    despiked,
    order_readings,
    require_points,
)
from ._shape import judge_shape

ASSUMED_TEMPERATURE_K = 300.0
# A reading counts once it is this many of its errors above zero.
_CLEARANCE = 20.0
# A factor of two, on a logarithmic scale.
_WILD = 0.7
# A sweep that goes down to this share of its largest current may have reached its floor.
_DEEP = 1e-5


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
    steps: tuple[Step, ...] = ()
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
        voltage, current, floor = _without_spikes(readings, flags)
        voltage, current = below_compliance(voltage, current, flags)
        _refuse_erratic(voltage, current, floor, temperature)
        judge_shape(voltage, current, floor, flags)
        leakage = fit_leakage(voltage, current, floor)
        current = current - leakage.current
        limit = _CLEARANCE * np.hypot(leakage.floor, leakage.sigma)
        start = int(np.flatnonzero(current <= limit).max(initial=-1)) + 1
        start = start or int(_starts_too_low(voltage, current))
        voltage, current = voltage[start:], current[start:]
        require_points(voltage.size, "readings are clear of the noise and the leakage")
    except UnusableSweepError as reason:
        return CleanSweep(polarity=polarity, temperature_k=temperature, flags=(*flags, str(reason)))
    steps = find_steps(voltage, current, leakage.floor)
    if steps:
        worst = max(steps, key=lambda step: step.share)
        detail = f"{worst.size_a:+.2g} A from {current[worst.first]:.2g} A"
        flags.append(flag("current_step", detail + f", of {len(steps)} steps" * (len(steps) > 1)))
    return CleanSweep(
        steps=steps,
        gate_voltage=voltage,
        current=current,
        noise=reading_noise(voltage, current, leakage.floor),
        leakage_sigma=leakage.sigma,
        floor_reached=start > 0,
        polarity=polarity,
        temperature_k=temperature,
        flags=tuple(flags),
    )


def _starts_too_low(voltage: Array, current: Array) -> bool:
    """Whether a deep sweep's first reading lies under the trend, as it may in an unseen floor."""
    first, second, third = np.diff(np.log(current[:4])) / np.diff(voltage[:4])
    is_deep = current[0] < _DEEP * current.max()
    return bool(is_deep and first - second > max(0.1 * second, 2 * abs(second - third)))


def _height(current: Array, floor: float) -> Array:
    """Logarithmic well above the floor, and blind to the noise within it."""
    return np.arcsinh(current / (_CLEARANCE * floor))


def _without_spikes(readings: Readings, flags: list[str]) -> tuple[Array, Array, float]:
    """The voltages and currents without a few lone bad readings, and their noise floor."""
    voltage, current = readings.voltage, readings.current
    floor = noise_floor(voltage, current)
    # Coarse steps may not show the floor, so the least readings of a deep sweep are taken for it.
    doubt = max(floor, min(np.sort(np.abs(current))[1], _DEEP * despiked(current).max()))
    height = _height(current, doubt)
    jump = jumps(voltage, height)
    wild = np.sign(jump) * (np.abs(jump) > _WILD)
    spike = np.pad(wild[1:] * wild[:-1] < 0, 1)
    spike[-1] = height[-1] < height[-3:-1].min() - _WILD
    few = 1 + voltage.size // 50
    if (with_lesser := spike | lone_readings(voltage, current, doubt)).sum() <= few:
        spike = with_lesser
    if not 0 < spike.sum() <= few:
        return voltage, current, floor
    flags.append(flag("outliers", f"{spike.sum()} of {spike.size}"))
    voltage, current = voltage[~spike], current[~spike]
    require_points(int(np.sum(current > 0)), "readings lie above zero")
    return voltage, current, noise_floor(voltage, current)


def _refuse_erratic(voltage: Array, current: Array, floor: float, temperature_k: float) -> None:
    height = _height(current, floor)
    jump = jumps(voltage, height)
    rise = np.diff(height)
    on = np.arange(rise.size) > height.argmin()
    falls = (rise < -_WILD) & (height[:-1] > 2) & (on | (height[:-1] > height.max() - _WILD))
    thermal_limit = np.diff(voltage) / thermal_voltage(temperature_k)
    leaps = (jump > _WILD) & (rise > thermal_limit) & (height[:-1] > height.min() + 2) & on
    scatter = np.median(np.abs(jump[jump.size // 2 :]))
    if falls.any() or leaps.any() or (scatter > 0.15 and height[-1] > 3):
        raise UnusableSweepError(flag("erratic_sweep"))
