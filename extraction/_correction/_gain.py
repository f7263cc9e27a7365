"""Reading a gain table between its rows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fetnoise.data import Array, GainTable, Spectrum


@dataclass(frozen=True)
class PowerGain:
    """The square of the gain in each bin of a spectrum."""

    # NaN outside the table, which is never extrapolated.
    value: Array
    relative_sigma: Array
    # The most that it is at each bin's mirror image about half the rate; 0 if that is not known.
    # This only decides which bins to leave out for aliasing. No level is corrected with it.
    mirrored: Array


def power_gain(table: GainTable | None, spectrum: Spectrum) -> PowerGain:
    return _power_gain(table, spectrum.frequency.tobytes(), spectrum.rate)


@lru_cache(maxsize=16)
def _power_gain(table: GainTable | None, key: bytes, rate: float | None) -> PowerGain:
    frequency = np.frombuffer(key)
    none = np.zeros_like(frequency)
    if table is None:
        return PowerGain(np.ones_like(frequency), none, none)
    if table.is_flat:
        # A single number says nothing of a filter, and so nothing of aliases.
        return PowerGain(np.full_like(frequency, table.gain[0] ** 2), none, none)
    errors = table.relative_sigma
    return PowerGain(
        _gain_at(table, frequency) ** 2,
        none if errors is None else 2 * np.interp(frequency, table.frequency, errors),
        _gain_bound_at(table, rate - frequency) ** 2 if rate else none,
    )


def _gain_at(table: GainTable, frequency: Array) -> Array:
    from scipy.interpolate import PchipInterpolator

    # On log axes. Straight lines between rows would be 1 % off where an anti-alias filter bends.
    curve = PchipInterpolator(np.log(table.frequency), np.log(table.gain), extrapolate=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.exp(curve(np.log(frequency)))


def _gain_bound_at(table: GainTable, frequency: Array) -> Array:
    """Beyond the table, the gain is taken to fall no faster than at its end."""
    (f1, f2), (g1, g2) = table.frequency[-2:], table.gain[-2:]
    slope = min(0.0, np.log(g2 / g1) / np.log(f2 / f1))
    inside = np.clip(frequency, table.frequency[0], f2)
    return _gain_at(table, inside) * np.maximum(frequency / f2, 1) ** slope
