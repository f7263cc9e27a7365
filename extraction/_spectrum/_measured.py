"""The figures that rest on the bins and not on the model: the spot noise and the total."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fetnoise.data import Array, Band, Estimate, SpectrumFit, flag
from ._bin_sums import BinSum, FittedBins
from ._channel_white import ChannelWhite
from ._model import Grid, power_law_mean

# The spot noise is read over this much of ln f either way: an octave, or half of one where the
# model cannot be trusted with the spectrum's curvature.
_REACH, _REACH_IN_DOUBT = 0.7, 0.35
_FEWEST_SPOT_BINS = 5
# A bin counts in full in the total where the excess is this share of its level. Where the excess
# is buried deeper, the bin would add the scatter of the white noise and little else.
_CLEAR_SHARE = 0.25
# As ratios of frequencies: the widest gap that its two neighbours speak for, and how far beyond
# the first or last bin still counts as measured.
_WIDEST_GAP, _AT_THE_EDGE = 3.0, 1.1
# The total differs clearly from the power law beyond this share, and this many errors.
_CLEAR_DIFFERENCE, _CLEAR_ERRORS = 0.1, 3.0
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True, eq=False)
class MeasuredNoise:
    """`channel` is the white noise that the operating point accounts for, if that is known."""

    fitted: FittedBins
    channel: ChannelWhite | None

    def total(self, band: Band) -> Estimate:
        """As a fit's `total_flicker`, in any band. Beyond the bins, the model is extrapolated."""
        return self.fitted.estimates([self._sums(band)[1]])[0]

    def added_to(self, fit: SpectrumFit, total_band: Band | None) -> SpectrumFit:
        """The fit with its spot noise and its total, each withheld if it lies beyond the data."""
        assert fit.band_low_hz and fit.band_high_hz
        fitted, reference = Band(fit.band_low_hz, fit.band_high_hz), fit.reference_hz
        band, seen = total_band or fitted, _with_spurs(fitted, fit.spurs_hz)
        spot, total = self.fitted.estimates(list(self._sums(band)))
        covered = _covers(seen, band.low_hz) and _covers(seen, band.high_hz)
        flags = list(self._gaps(band, fit.spurs_hz))
        if self.channel and self.channel.is_exceeded_by(self._white):
            flags.append(flag("white_not_channel", self.channel.compared_with(self._white)))
        if not _covers(fitted, reference):
            flags.append(flag("level_extrapolated", f"{reference:g} Hz against {_text(fitted)}"))
        if covered:
            flags += _against_the_law(fit, total, band)
        else:
            flags.append(flag("total_band_not_covered", f"{_text(band)} against {_text(fitted)}"))
        return replace(
            fit,
            spot=spot if _covers(seen, reference) else None,
            total_flicker=total if covered else None,
            total_low_hz=band.low_hz if covered else None,
            total_high_hz=band.high_hz if covered else None,
            flags=(*fit.flags, *flags),
        )

    @property
    def _white(self) -> Estimate:
        solution = self.fitted.solution
        return Estimate(solution.model.values["white"], solution.errors.sigma("white"))

    def _sums(self, band: Band) -> tuple[BinSum, BinSum]:
        """The spot noise and the total, from one evaluation of the model."""
        bins, model, white = self.fitted.bins, self.fitted.solution.model, self._white
        grid, steps = _nodes(bins.grid.reference_hz, band.low_hz, band.high_hz)
        density, slopes = model.evaluate(grid)
        assumed = self.channel.expected if self.channel and self.channel.replaces(white) else None
        taken, smooth = (assumed or white).value, self.fitted.smooth
        span = bins.grid.reference_hz * math.log(band.high_hz / band.low_hz)
        integral = slopes.dot(steps) / span
        if not assumed:
            integral[model.rows(["white"])] = 0.0
        share = (smooth - taken) / (_CLEAR_SHARE * (smooth + bins.smooth_floor))
        total = BinSum(
            float((density - taken).dot(steps)) / span,
            integral,
            _widths(bins.frequency, band) * np.minimum(np.maximum(share, 0), 1) / span,
            assumed.sigma * (band.high_hz - band.low_hz) / span if assumed else 0.0,
        )
        return self._spot(float(density[0]), slopes[:, 0]), total

    def _spot(self, of_model: float, slopes: Array) -> BinSum:
        """A straight line in ln f through the nearby bins' ratios to the model."""
        bins, solution = self.fitted.bins, self.fitted.solution
        trusted = bins.scatter_known and not solution.scatter.misfit
        expected, distance = bins.expected(solution.model), abs(bins.centre_log_ratio)
        (near,) = (distance <= (_REACH if trusted else _REACH_IN_DOUBT)).nonzero()
        if len(near) < _FEWEST_SPOT_BINS:
            near = distance.argsort()[:_FEWEST_SPOT_BINS]
        offset, floor = bins.centre_log_ratio[near], bins.smooth_floor[near]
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
        return BinSum(of_model, slopes, weights)

    def _gaps(self, band: Band, spurs_hz: Array | None) -> Iterator[str]:
        """A run of spurs counts as a gap only where the model that bridges it misfits."""
        bins = self.fitted.bins
        frequency = bins.frequency
        if spurs_hz is not None and not self.fitted.solution.scatter.misfit:
            frequency = np.sort(np.concatenate([frequency, spurs_hz]))
        below, above = frequency[:-1], frequency[1:]
        for row in (above > _WIDEST_GAP * below).nonzero()[0]:
            gap = Band(below[row], above[row])
            in_total = gap.low_hz < band.high_hz and gap.high_hz > band.low_hz
            if in_total or gap.low_hz < bins.grid.reference_hz < gap.high_hz:
                yield flag("gap_bridged", _text(gap))


@lru_cache(maxsize=64)
def _nodes(reference: float, low: float, high: float) -> tuple[Grid, Array]:
    """The reference and then the nodes of a Gauss rule in ln f, with each one's share of df."""
    half = math.log(high / low) / 2
    nodes = low * np.exp(half * (_NODES + 1))
    grid = Grid.at(np.append(reference, nodes), reference)
    return grid, np.append(0.0, half * _NODE_WEIGHTS * nodes)


def _widths(frequency: Array, band: Band) -> Array:
    """The part of the band that each bin speaks for: halfway to its neighbours, within reason."""
    middles, reach = (frequency[1:] + frequency[:-1]) / 2, math.sqrt(_WIDEST_GAP)
    edges = np.concatenate([frequency[:1], middles, frequency[-1:]])
    low = np.maximum(np.maximum(edges[:-1], frequency / reach), band.low_hz)
    high = np.minimum(np.minimum(edges[1:], frequency * reach), band.high_hz)
    return np.maximum(high - low, 0)


def _against_the_law(fit: SpectrumFit, total: Estimate, band: Band) -> Iterator[str]:
    if fit.flicker:
        held = (each.value for each in fit.other_parameters if each.name == "exponent")
        exponent = fit.exponent.value if fit.exponent else next(held)
        law = fit.flicker.value * power_law_mean(exponent, band, fit.reference_hz)
        if abs(total.value - law) > max(_CLEAR_DIFFERENCE * law, _CLEAR_ERRORS * total.sigma):
            yield flag("total_differs", f"it is {total.value / law:.3g} times as much")


def _with_spurs(band: Band, spurs_hz: Array | None) -> Band:
    """A spur at either end shortens the fitted band, but is a gap like any other."""
    if spurs_hz is None or not len(spurs_hz):
        return band
    return Band(min(band.low_hz, spurs_hz[0]), max(band.high_hz, spurs_hz[-1]))


def _covers(band: Band, hertz: float) -> bool:
    return band.low_hz / _AT_THE_EDGE <= hertz <= band.high_hz * _AT_THE_EDGE


def _text(band: Band) -> str:
    return f"{band.low_hz:g} to {band.high_hz:g} Hz"
