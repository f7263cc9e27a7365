"""A current preamplifier's gain from a resistor's thermal noise, where there is no stimulus."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fetnoise.data import Array, GainTable, Spectrum
from fetnoise.dsp import TOP_OF_BAND
from fetnoise.instruments import PreamplifierRange
from fetnoise.physics import resistor_current_noise
from ..._plan._schema import Plan
from ._demands import check_ohm
from ._ranges import added_noise, loading

_RESISTORS_OHM = (1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9)
# How far the floor may move between two records, and a resistor and its temperature may be off.
_FLOOR_DRIFT = 0.003
_RESISTOR_ERROR = 0.005
# In power. A range, or a frequency, that cannot be had this well is left out.
_WORST_ERROR = 0.15
_BEYOND_BANDWIDTH = 2.5
_TERMS = 3
_MEDIAN_BINS = 31
_SPUR_SIGMAS = 4.5
_GROUPS = 12
_ROWS = 60
_FEWEST_BINS = 16


def best_resistor(plan: Plan, chosen: PreamplifierRange, floor: Spectrum) -> float | None:
    """A smaller one stands higher above the floor, and suffers more from the input's own noise.

    Never the self-test's value, which would then be compared with itself.
    """
    level = float(np.median(floor.density[_band(chosen, floor)])) * chosen.amperes_per_volt**2
    return resistor_above(plan, chosen, level)


def resistor_above(plan: Plan, chosen: PreamplifierRange, level: float) -> float | None:
    """As `best_resistor`, for a floor of this level in A²/Hz."""
    errors = {
        ohms: _source(plan, chosen, ohms, level)[1]
        for ohms in _RESISTORS_OHM
        if not math.isclose(ohms, check_ohm(plan), rel_tol=0.1)
    }
    best = min(errors, key=errors.__getitem__)
    return best if errors[best] < _WORST_ERROR else None


def _source(
    plan: Plan, chosen: PreamplifierRange, ohms: float, floor: float
) -> tuple[float, float]:
    """The noise that a resistor drives into the input in A²/Hz, and its relative error."""
    added, load = added_noise(plan, chosen, 1 / ohms), loading(chosen, 1 / ohms)
    own = float(resistor_current_noise(ohms, plan.temperature_k)) + added.value
    density = own / (1 + load.value) ** 2
    errors = added.sigma / own, 2 * load.sigma / (1 + load.value), _FLOOR_DRIFT * floor / density
    return density, math.hypot(*errors, _RESISTOR_ERROR)


def _band(chosen: PreamplifierRange, spectrum: Spectrum) -> slice:
    top = min(_BEYOND_BANDWIDTH * chosen.bandwidth_hz, TOP_OF_BAND * (spectrum.rate or math.inf))
    return slice(2, max(_FEWEST_BINS, int(np.searchsorted(spectrum.frequency, top, "right"))))


def thermal_gain(
    plan: Plan, chosen: PreamplifierRange, ohms: float, hot: Spectrum, floor: Spectrum
) -> GainTable | None:
    """A smooth curve through what the resistor adds. None if that is lost in the floor.

    Single bins are far too noisy for a table. The curve is the data sheet's single pole times a
    polynomial in ln(1 + f²/f_c²); where the bins depart from it, its error grows by as much.
    """
    assert hot.averages is not None and hot.correlation is not None
    band = _band(chosen, hot)
    frequency, averages = hot.frequency[band], hot.averages[band]
    (hot_level, hot_spurs), (floor_level, floor_spurs) = (
        _level_and_spurs(each.density[band], averages) for each in (hot, floor)
    )
    nominal = chosen.amperes_per_volt**-2
    density, error = _source(plan, chosen, ohms, float(np.median(floor_level)) / nominal)
    error = math.hypot(error, hot.range_doubt(floor)[band].max() / (density * nominal))
    corner = min(chosen.bandwidth_hz, frequency[-1])

    def terms(at: Array) -> Array:
        pole = 1 / (1 + (at / chosen.bandwidth_hz) ** 2)
        return np.vander(np.log1p((at / corner) ** 2), _TERMS) * pole[:, None]

    clean = ~ndimage.binary_dilation(hot_spurs | floor_spurs, iterations=2)
    if clean.sum() < _FEWEST_BINS // 2:
        return None
    excess = ((hot.density - floor.density)[band] / (density * nominal))[clean]
    variance = (hot_level**2 + floor_level**2) / averages / (density * nominal) ** 2
    weight = 1 / (variance[clean] * (1 + 2 * hot.correlation.sum()))
    design = terms(frequency[clean])
    covariance = np.linalg.pinv(design.T * weight @ design)
    fitted = covariance @ (design.T * weight @ excess)
    rows = np.geomspace(frequency[0], frequency[-1], _ROWS)
    power = terms(rows) @ fitted
    scatter = np.sqrt(np.einsum("ij,jk,ik->i", terms(rows), covariance, terms(rows)))
    misfit = _misfit(frequency[clean], excess - design @ fitted, weight, rows)
    with np.errstate(divide="ignore", invalid="ignore"):
        relative = np.hypot(np.hypot(scatter, misfit) / power, error)
    good = np.flatnonzero((power > 0) & (relative < _WORST_ERROR))
    # A table has no holes, so its longest stretch is kept.
    kept = max(np.split(good, np.flatnonzero(np.diff(good) > 1) + 1), key=len)
    if len(kept) < _ROWS // 4:
        return None
    return GainTable(rows[kept], np.sqrt(power[kept] * nominal), relative[kept] / 2, "V/A")


def _level_and_spurs(density: Array, averages: Array) -> tuple[Array, NDArray[np.bool_]]:
    level = ndimage.median_filter(density, _MEDIAN_BINS, mode="mirror")
    # The cube root of an average of periodograms is close to normal.
    return level, np.cbrt(density) > np.cbrt(level) * (1 + _SPUR_SIGMAS / 3 / np.sqrt(averages))


def _misfit(frequency: Array, residual: Array, weight: Array, rows: Array) -> Array:
    """At each row, how far its group of bins is from the curve, if that is more than chance."""
    edges = np.geomspace(rows[0], rows[-1], _GROUPS + 1)[1:-1]
    group = np.searchsorted(edges, frequency)
    weights = np.bincount(group, weight, _GROUPS)
    sums = abs(np.bincount(group, weight * residual, _GROUPS))
    real = sums > 3 * np.sqrt(weights)
    return np.divide(sums, weights, out=np.zeros(_GROUPS), where=real)[np.searchsorted(edges, rows)]
