"""Starts for a fit of several traps, from the sizes of the trace's jumps.

Levels can be sums of the wrong steps, as 0, 1, 2 are of 1 and 2. A jump is one trap's step.
"""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array
from ._model import Model

# A jump is between the means of so many values, and so many standard deviations high.
_SIDE, _CLEAR = 3, 4.5
_FEWEST_JUMPS, _CHANCE_JUMPS = 8, 1e-4
_MEDIAN_PER_SIGMA = 0.6745
# Traps of one step start this many times apart in speed, or nothing would part them.
_SPEEDS = 3.0


def jumps(values: Array) -> Array:
    """The sizes of the sudden changes in `values`; none if noise could have made as many."""
    from scipy.ndimage import maximum_filter1d

    means = np.convolve(values - values[0], np.ones(_SIDE) / _SIDE, "valid")
    sizes = abs(means[_SIDE:] - means[:-_SIDE])
    noise = max(np.median(sizes) / _MEDIAN_PER_SIGMA, 1e-6 * sizes.max())
    found = sizes[(sizes > _CLEAR * noise) & (sizes == maximum_filter1d(sizes, 2 * _SIDE + 1))]
    return found if found.size >= _FEWEST_JUMPS + _CHANCE_JUMPS * len(values) else found[:0]


def starts_from_jumps(model: Model, traps: int, size: int) -> list[Model]:
    """Starts with so many `traps` for the values of `model`, from the first `size` of them."""
    sizes = jumps(model.values[:size])
    if not sizes.size:
        return []
    values, starts = model.values[:size], []
    rate = min(0.1, sizes.size / len(values) / traps)
    leaving = np.outer(rate / _SPEEDS ** np.arange(traps), [1.0, 1.0])
    noise = float(np.median(abs(np.diff(values)))) / _MEDIAN_PER_SIGMA / np.sqrt(2)
    lowest, highest = np.quantile(values, [0.002, 0.998]) + np.array([2, -2]) * noise
    for steps in _step_sets(sizes, traps):
        # The lowest or the highest level may be too rare to show.
        for low in (lowest, highest - steps.sum()):
            start = replace(model, steps=steps, leaving=leaving, window=size)
            baseline = np.full(len(model.values), low)
            starts.append(replace(start, baseline=baseline, noise=max(noise, steps.min() / 4)))
    return starts


def _step_sets(sizes: Array, traps: int) -> list[Array]:
    """The commonest sizes: each once, and with one of them twice, or all the same."""
    peaks: list[float] = []
    while sizes.size and len(peaks) < traps:
        ordered = np.sort(sizes)
        within = np.searchsorted(ordered, 1.3 * ordered) - np.arange(ordered.size)
        peaks.append(float(np.median(ordered[within.argmax() :][: within.max()])))
        sizes = sizes[abs(np.log(sizes / peaks[-1])) > 0.28]
    sets = [peaks, *([*peaks[: traps - 1], each] for each in peaks[: traps - 1])]
    unique = dict.fromkeys(tuple(each) for each in (*sets, peaks[:1] * traps) if len(each) == traps)
    return [np.array(each) for each in unique]
