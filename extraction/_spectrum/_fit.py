"""One corrected spectrum in, its white and flicker levels out."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fetnoise.data import Array, Estimator, Flags, Settings, SpectrumFit, flag_code
from .._correction._correct import Corrected
from .._stats._smoothing import median
from ._classic import log_estimate, thesis_estimate
from ._fitted import Solution
from ._model import FIRST_BUMP, Bins, Mask
from ._result import spectrum_result
from ._scatter import shows_a_window
from ._solution import solve, solve_flat
from ._spurs import find_spurs, lowest_is_spur
from ._start import first_fit
from ._steps import Steps, in_step
from ._uneven import with_local_scatter

_ESTIMATORS: dict[Estimator, Callable[[Bins, Array], Solution]] = {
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
    for band in settings.excluded:
        # A frequency between two bins lies in both.
        width = corrected.measured.resolution
        half = (np.gradient(frequency) if width is None else width) / 2
        chosen &= (frequency + half < band.low_hz) | (frequency - half > band.high_hz)
    return chosen


def fit_corrected(
    corrected: Corrected, settings: Settings, flat: bool = False, thorough: bool = False
) -> SpectrumFit:
    """`flat` fits white noise alone. `thorough` has lmfit finish even a fit that has settled."""
    return fit_in_full(corrected, settings, flat, thorough)[0]


def fit_in_full(
    corrected: Corrected, settings: Settings, flat: bool, thorough: bool
) -> tuple[SpectrumFit, tuple[Bins, Solution] | None]:
    """The result, and the bins and the solution behind it if it came to a fit."""
    return in_step([_fit(corrected, settings, flat, thorough)])[0]


def fit_in_steps(corrected: Corrected, settings: Settings) -> Steps[SpectrumFit]:
    return (yield from _fit(corrected, settings, flat=False, thorough=False))[0]


def _fit(
    corrected: Corrected, settings: Settings, flat: bool, thorough: bool
) -> Steps[tuple[SpectrumFit, tuple[Bins, Solution] | None]]:
    chosen = fitted_band(corrected, settings)
    if (flags := _refusal(corrected, chosen)) is not None:
        return SpectrumFit(unit=corrected.unit, flags=corrected.measured.flags + flags), None
    bins = Bins.select(corrected, chosen, thorough)
    yield
    start = first_fit(bins)
    yield
    model = bins.model(start)
    every = with_local_scatter(bins, model)
    yield
    spurs = find_spurs(every, model)
    yield
    bent = _bent_by_window(every, model, spurs)
    solver = solve_flat if flat else _ESTIMATORS[settings.estimator]

    def without(spurs: Mask) -> Bins:
        dropped = spurs | bent
        enough = dropped.any() and len(every) - dropped.sum() >= _FEWEST_BINS
        return every.without(dropped) if enough else every

    bins = without(spurs)
    yield
    solution = solver(bins, start)
    yield
    if flat or settings.estimator == "likelihood":
        # The finished fit is a better judge: of the lowest bin, and of the knee of a bump.
        found, again = solution.parameters, spurs.copy()
        if len(found) > FIRST_BUMP:
            again = find_spurs(every, every.model(found))
        elif bins.index[0] == every.index[0]:
            again[0] |= lowest_is_spur(bins, bins.model(found), solution.scatter.scale)
        if (again != spurs).any():
            bins = without(spurs := again)
            solution = solver(bins, start)
    spurs_hz = every.frequency[spurs] if len(bins) < len(every) else None
    return spectrum_result(bins, solution, spurs_hz, settings), (bins, solution)


def _refusal(corrected: Corrected, chosen: Mask) -> Flags | None:
    """The flags to add if there is nothing to fit; None if there is."""
    if "clipped" in map(flag_code, corrected.measured.flags):
        return ()
    frequency = corrected.frequency[chosen]
    if np.count_nonzero(frequency[1:] != frequency[:-1]) + 1 < _FEWEST_BINS:
        return (
            f"too_few_bins: a fit needs {_FEWEST_BINS} frequencies inside the band that the gain "
            "and the floor cover; widen the band",
        )
    if corrected.total[chosen].max() <= 0:
        return ("no_noise: no bin is above zero; if these are decibels, say so with --units",)
    return None


def _bent_by_window(bins: Bins, model: Array, spurs: Mask) -> Mask:
    """The lowest bins of an FFT whose unknown window shows in the bins' correlation."""
    first = bins.frequency[:_FEWEST_BINS].tolist()
    spacings = [high - low for low, high in pairwise(first)]
    if bins.source.measured.smear is None and max(spacings) < 1.05 * min(spacings):
        lowest = bins.frequency < (_BENT_BINS + 0.5) * sum(spacings) / len(spacings)
        residual = (bins.density - model) / np.sqrt(bins.variance(model))
        # The model is only a rough one, and where it is far off that is no sign of a window.
        typical = (abs(residual) < 6 * median(abs(residual))) & ~(lowest | spurs)
        if lowest[0] and shows_a_window(residual[typical], bins.centre_log_ratio[typical]):
            return lowest
    return np.zeros_like(spurs)
