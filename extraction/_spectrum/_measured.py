"""Figures that rest on the bins and not on the model: the spot noise and the total.

Each is the model's value plus a weighted sum of what the bins have beyond it. The model thus
cancels wherever bins speak, and is left to bridge gaps and to undo the window's blend.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from fetnoise.data import Array, Band, Estimate, Flags, flag
from ._bins import Bins
from ._channel_white import ChannelWhite
from ._covariance import covariance_by_source
from ._fitted import Solution
from ._model import Grid
from ._scatter import Scatter, judge_scatter

# The spot noise is read over this much of ln f either way: an octave, or less where the model
# cannot be trusted with the spectrum's curvature.
_REACH, _REACH_IN_DOUBT = 0.7, 0.35
_FEWEST_SPOT_BINS = 5
# A bin counts in full in the total where the excess is this share of its level. Where the excess
# is buried deeper, the bin would add the scatter of the white noise and little else.
_CLEAR_SHARE = 0.25
_STRETCHES = 24
_WIDEST_GAP = 3.0
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class Measured:
    """`total` is the density at the reference of a pure 1/f law that holds the band's excess."""

    spot: Estimate | None
    total: Estimate | None
    band: Band | None
    flags: Flags


class _Sum(NamedTuple):
    """The model's value of a figure, its slopes by the parameters, and each residual's weight."""

    of_model: float
    slopes: Array
    weights: Array
    # An error that does not come from the bins.
    other_sigma: float = 0.0


def measure(
    bins: Bins, solution: Solution, total_band: Band | None, channel: ChannelWhite | None
) -> Measured:
    """`channel` is the white noise that the operating point accounts for, if that is known."""
    reference = bins.grid.reference_hz
    band = total_band or Band(float(bins.frequency[0]), float(bins.frequency[-1]))
    grid, steps = _nodes(reference, band.low_hz, band.high_hz)
    density, slopes = solution.model.evaluate(grid)
    smooth, scatter = _smooth_density(bins, solution)
    sums, flags = {}, list(_gaps(bins, band))
    if bins.covers(reference):
        sums["spot"] = _spot(bins, solution, float(density[0]), slopes[:, 0])
    white = Estimate(solution.model.values["white"], solution.errors.sigma("white"))
    if channel and channel.is_exceeded_by(white):
        flags.append(flag("white_not_channel", channel.compared_with(white)))
    if bins.covers(band.low_hz) and bins.covers(band.high_hz):
        assumed = channel.expected if channel and channel.replaces(white) else None
        taken, width = (assumed or white).value, band.high_hz - band.low_hz
        integral = slopes.dot(steps)
        if not assumed:
            integral[solution.model.rows(["white"])] = 0.0
        share = (smooth - taken) / (_CLEAR_SHARE * (smooth + bins.smooth_floor))
        sums["power"] = _Sum(
            float((density - taken).dot(steps)),
            integral,
            _widths(bins, band) * np.minimum(np.maximum(share, 0), 1),
            assumed.sigma * width if assumed else 0.0,
        )
    else:
        ends = f"the bins run from {bins.frequency[0]:.4g} to {bins.frequency[-1]:.4g} Hz"
        flags.append(flag("total_band_not_covered", ends))
    found = _estimates(bins, solution, sums, smooth, scatter)
    if not (power := found.get("power")):
        return Measured(found.get("spot"), None, None, tuple(flags))
    span = reference * math.log(band.high_hz / band.low_hz)
    total = Estimate(power.value / span, power.sigma / span, power.unit)
    return Measured(found.get("spot"), total, band, tuple(flags))


@lru_cache(maxsize=64)
def _nodes(reference: float, low: float, high: float) -> tuple[Grid, Array]:
    """The reference and then the nodes of a Gauss rule in ln f, with each one's share of df."""
    half = math.log(high / low) / 2
    nodes = low * np.exp(half * (_NODES + 1))
    grid = Grid.at(np.append(reference, nodes), reference)
    return grid, np.append(0.0, half * _NODE_WEIGHTS * nodes)


def _smooth_density(bins: Bins, solution: Solution) -> tuple[Array, Scatter]:
    """The bins without their scatter, and that scatter. Under a misfit the model gives neither."""
    expected = bins.expected(solution.model)
    if not solution.scatter.misfit:
        return expected, solution.scatter
    level, width = expected + bins.smooth_floor, max(5, len(bins) // _STRETCHES) | 1
    ratio = scipy.ndimage.uniform_filter1d((bins.density + bins.smooth_floor) / level, width)
    smooth = level * np.where(ratio > 0, ratio, 1.0) - bins.smooth_floor
    return smooth, replace(judge_scatter(bins, smooth, len(bins) // width), misfit=None)


def _spot(bins: Bins, solution: Solution, of_model: float, slopes: Array) -> _Sum:
    """A straight line in ln f through the nearby bins' ratios to the model."""
    trusted = bins.scatter_known and not solution.scatter.misfit
    offset, expected = bins.centre_log_ratio, bins.expected(solution.model)
    distance = abs(offset)
    nearest = np.partition(distance, _FEWEST_SPOT_BINS - 1)[_FEWEST_SPOT_BINS - 1]
    (near,) = (distance <= max(nearest, _REACH if trusted else _REACH_IN_DOUBT)).nonzero()
    offset, floor = offset[near], bins.smooth_floor[near]
    level = expected[near] + floor
    share = level**2 / bins.variance(expected)[near]
    share /= share.sum()
    centre = share.dot(offset)
    spread = share.dot((offset - centre) ** 2)
    # Across a gap the nearest bins may all lie far to one side, where their slope is no guide.
    if centre**2 < 4 * spread:
        share *= 1 - centre * (offset - centre) / spread
    weights = np.zeros(len(bins))
    weights[near] = share * (of_model + share.dot(floor)) / level
    return _Sum(of_model, slopes, weights)


def _widths(bins: Bins, band: Band) -> Array:
    """The part of the band that lies nearer to each bin than to any other, used or left out."""
    every = bins.source.frequency
    edges = np.concatenate([every[:1], (every[1:] + every[:-1]) / 2, every[-1:]])
    edges = np.minimum(np.maximum(edges, band.low_hz), band.high_hz)
    return (edges[1:] - edges[:-1])[bins.index]


def _estimates(
    bins: Bins, solution: Solution, sums: dict[str, _Sum], smooth: Array, scatter: Scatter
) -> dict[str, Estimate]:
    """A bin moves a figure directly, and through whatever of the model does not cancel."""
    if not sums:
        return {}
    expected, gradient = bins.evaluate(solution.model)
    weights = np.array([each.weights for each in sums.values()])
    left = np.array([each.slopes for each in sums.values()]) - weights.dot(gradient.T)
    influence = weights + left.dot(solution.errors.influence)
    parts = covariance_by_source(bins, influence, smooth, scatter)
    variances = sum(part.diagonal() for part in parts.values())
    # A misfit casts doubt on the model's part only.
    if misfit := solution.scatter.misfit:
        variances += (1 - 1 / misfit) * left.dot(solution.errors.covariance).dot(left.T).diagonal()
    rows = zip(sums.items(), weights.dot(bins.density - expected), np.abs(variances), strict=True)
    return {
        name: Estimate(
            each.of_model + float(beyond),
            math.sqrt(variance + each.other_sigma**2),
            bins.source.unit,
        )
        for (name, each), beyond, variance in rows
    }


def _gaps(bins: Bins, band: Band) -> Iterator[str]:
    below, above = bins.frequency[:-1], bins.frequency[1:]
    wide = above > _WIDEST_GAP * below
    for low, high in zip(below[wide], above[wide], strict=True):
        if low < bins.grid.reference_hz < high or (low < band.high_hz and high > band.low_hz):
            yield flag("gap_bridged", f"{low:.4g} to {high:.4g} Hz")
