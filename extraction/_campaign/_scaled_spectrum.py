"""A point's spectrum, referred to the gate and scaled by area, on a grid that all points share."""

import math
from dataclasses import replace

import numpy as np

from fetnoise.data import PointResult, Settings, SweepFit
from .._correction._correct import Corrected
from .._spectrum._fit import fitted_band

# Band k is centred on 10^(k/5) Hz.
BANDS_PER_DECADE = 5


def with_scaled_spectrum(
    point: PointResult, corrected: Corrected | None, sweep: SweepFit, settings: Settings
) -> PointResult:
    """Add W·L·S_Vg for each band that the fitted bins cover. Spurs are bridged."""
    if not (corrected and sweep.width_um and sweep.length_um) or corrected.quantity == "sv":
        return point
    scale, gm = sweep.width_um * sweep.length_um, point.transconductance_s
    if corrected.quantity == "sid":
        if not (gm and gm.value):
            return point
        scale /= gm.value**2
    every = corrected.frequency
    used = fitted_band(corrected, settings) & (every > 0)
    used &= (every >= (point.band_low_hz or 0)) & (every <= (point.band_high_hz or np.inf))
    used &= ~np.isin(every, () if point.spurs_hz is None else point.spurs_hz)
    place = BANDS_PER_DECADE * np.log10(every[used])
    if len(place) < 2:
        return point
    edges = np.arange(math.ceil(place[0] + 0.5), math.floor(place[-1] + 0.5) + 1) - 0.5
    if len(edges) < 2:
        return point
    # Averaging f·S over the logarithm of f leaves a 1/f law exact, however the bins are spaced.
    knots = np.union1d(place, edges)
    level = np.interp(knots, place, (every * corrected.density)[used])
    integral = np.append(0, np.cumsum(np.diff(knots) * (level[1:] + level[:-1]) / 2))
    centres = 10 ** ((edges[:-1] + 0.5) / BANDS_PER_DECADE)
    spectrum = scale * np.diff(np.interp(edges, knots, integral)) / centres
    return replace(point, scaled_spectrum=spectrum, scaled_from_hz=float(centres[0]))
