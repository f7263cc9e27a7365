"""One corrected spectrum in, its white and flicker levels out."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from fetnoise.data import Array, Estimator, Flags, InputError, Settings, SpectrumFit, flag, has_flag
from .._correction._correct import Corrected
from .._stats._smoothing import median
from ._bin_sums import FittedBins
from ._bins import Bins, Mask
from ._channel_white import ChannelWhite
from ._classic import log_estimate, thesis_estimate
from ._fitted import Solution
from ._mains import mains_bins
from ._measured import MeasuredNoise
from ._model import BUILT_IN, NoiseModel
from ._result import spectrum_result
from ._scatter import shows_a_window
from ._scoring import first_fit
from ._solution import solve, solve_flat
from ._spurs import find_spurs, lowest_is_spur
from ._suspect import with_suspicions
from ._uneven import with_local_scatter
from ._user_model import chosen_model

_ESTIMATORS: dict[Estimator, Callable[[Bins, NoiseModel], Solution]] = {
    "likelihood": solve,
    "thesis": thesis_estimate,
    "log": log_estimate,
}
_FEWEST_BINS = 8
_BENT_BINS = 4


def fitted_band(corrected: Corrected, settings: Settings) -> Mask:
    """The bins that a fit may use, before spurs are looked for."""
    frequency = corrected.frequency
    # An exact zero is a blank or a clipped value, never a measurement.
    chosen = corrected.usable & (corrected.total != 0)
    if settings.band:
        chosen &= (frequency >= settings.band.low_hz) & (frequency <= settings.band.high_hz)
    elif wanted := corrected.measured.wanted_band:
        # The bin just beyond each end is taken too, so that the fit covers all of the band.
        rows = np.arange(len(frequency))
        first = np.searchsorted(frequency, wanted.low_hz, "right") - 1
        chosen &= (rows >= first) & (rows <= np.searchsorted(frequency, wanted.high_hz))
    for band in settings.excluded:
        # A frequency between two bins lies in both.
        width = corrected.measured.resolution
        half = (np.gradient(frequency) if width is None else width) / 2
        chosen &= (frequency + half < band.low_hz) | (frequency - half > band.high_hz)
    if settings.mains_hz:
        chosen &= ~mains_bins(corrected.measured, settings.mains_hz)[0]
    return chosen


def fit_corrected(
    corrected: Corrected,
    settings: Settings,
    flat: bool = False,
    added: Any = None,
    channel: ChannelWhite | None = None,
) -> SpectrumFit:
    """`flat` fits white noise alone, whatever is fixed or bounded. `added` is an `lmfit.Model`.

    `channel` is the white noise that the operating point accounts for.
    """
    return fit_and_measure(corrected, settings, flat, added, channel)[0]


def fit_and_measure(
    corrected: Corrected,
    settings: Settings,
    flat: bool = False,
    added: Any = None,
    channel: ChannelWhite | None = None,
) -> tuple[SpectrumFit, MeasuredNoise | None]:
    """As `fit_corrected`, with the means to take the total over other bands."""
    model, chosen = chosen_model(settings, added), fitted_band(corrected, settings)
    if (flags := _refusal(corrected, chosen)) is not None:
        flags = corrected.measured.flags + flags
        fit = SpectrumFit(unit=corrected.unit, reference_hz=settings.reference_hz, flags=flags)
        return fit, None
    every = Bins.select(corrected, chosen, settings.reference_hz)
    rough = first_fit(every)
    expected = every.expected(rough)
    every = with_local_scatter(every, expected)
    spurs = find_spurs(every, expected)
    bent = _bent_by_window(every, expected, spurs)

    start = model.at(rough.values) if model.customised else rough
    if added is not None and not (every.expected(start) + every.smooth_floor).min() > 0:
        raise InputError("the model starts below zero or as no number: give other starting values")
    solver = solve_flat if flat else _ESTIMATORS[settings.estimator]
    bins = _without(every, spurs | bent)
    solution = solver(bins, start)

    if flat or settings.estimator == "likelihood":
        # The finished fit is a better judge: of the lowest bin, and of the knee of a bump.
        found, again = solution.model, spurs.copy()
        if found.components != BUILT_IN.components:
            again = find_spurs(every, every.expected(found))
        elif bins.index[0] == every.index[0]:
            again[0] |= lowest_is_spur(bins, bins.expected(found), solution.scatter.scale)
        if (again != spurs).any():
            spurs, bins = again, _without(every, again | bent)
            solution = solver(bins, start)
    spurs_hz = every.frequency[spurs] if len(bins) < len(every) else None
    fit = spectrum_result(bins, solution, spurs_hz, settings)
    if flat:
        return fit, None
    if settings.estimator != "likelihood":
        # What was measured must not take on an older estimator's bias.
        solution = solve(bins, start)
    measured = MeasuredNoise(FittedBins.of(bins, solution), channel)
    fit = measured.added_to(fit, settings.total_band)
    return with_suspicions(fit, every, bins, settings), measured


def _without(bins: Bins, dropped: Mask) -> Bins:
    enough = dropped.any() and len(bins) - dropped.sum() >= _FEWEST_BINS
    return bins.without(dropped) if enough else bins


def _refusal(corrected: Corrected, chosen: Mask) -> Flags | None:
    """The flags to add if there is nothing to fit; None if there is."""
    if has_flag(corrected.measured.flags, "clipped"):
        return ()
    frequency = corrected.frequency[chosen]
    if np.count_nonzero(frequency[1:] != frequency[:-1]) + 1 < _FEWEST_BINS:
        return (flag("too_few_bins"),)
    if corrected.total[chosen].max() <= 0:
        return (flag("no_noise"),)
    return None


def _bent_by_window(bins: Bins, expected: Array, spurs: Mask) -> Mask:
    """The lowest bins of an FFT whose unknown window shows in the bins' correlation."""
    first = bins.frequency[:_FEWEST_BINS].tolist()
    spacings = [high - low for low, high in pairwise(first)]
    if bins.source.measured.smear is None and max(spacings) < 1.05 * min(spacings):
        lowest = bins.frequency < (_BENT_BINS + 0.5) * sum(spacings) / len(spacings)
        residual = (bins.density - expected) / np.sqrt(bins.variance(expected))
        # The model is only a rough one, and where it is far off that is no sign of a window.
        typical = (abs(residual) < 6 * median(abs(residual))) & ~(lowest | spurs)
        if lowest[0] and shows_a_window(residual[typical], bins.centre_log_ratio[typical]):
            return lowest
    return np.zeros_like(spurs)
