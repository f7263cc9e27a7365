"""Devices with so few traps that their spectra show bumps.

The bumps are these devices' flicker noise, so a trap density must come from the total Nf. It is
then no surer than a count of the few traps behind it.
"""

import math

import numpy as np

from fetnoise.data import Array, PointResult, has_flag
from fetnoise.physics import Values, active_traps_per_decade

# The count that is assumed where the oxide is unknown: bumps stand out only among a few traps.
_FEW = 3.0


def has_bumps(point: PointResult) -> bool:
    """Whether traps stand out, as Lorentzians or as a slope that no even spread of them gives."""
    return bool(point.lorentzians) or has_flag(point.flags, "exponent_unusual")


def total_decades(point: PointResult) -> float:
    low, high = point.total_low_hz, point.total_high_hz
    return math.log10(high / low) if low and high else math.nan


def counting_error(
    flat_band_v2um2: Values, capacitance: Values, area_um2: Values, decades: Values
) -> Array:
    """The relative error of a Poisson count of the band's traps; at most 1."""
    count = active_traps_per_decade(flat_band_v2um2, capacitance, area_um2) * decades
    return np.asarray(np.maximum(np.nan_to_num(count, nan=_FEW), 1) ** -0.5)
