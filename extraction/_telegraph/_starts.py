"""Starts for a fit of several traps, from the sizes of the trace's jumps.

Levels can be sums of the wrong steps, as 0, 1, 2 are of 1 and 2. A jump is one trap's step.
"""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array
from ._model import Model, neighbours

# A jump is between the means of so many values, and so many standard deviations high.
_SIDE, _CLEAR = 3, 4.5
_FEWEST_JUMPS, _CHANCE_JUMPS = 8, 1e-4
_MEDIAN_PER_SIGMA = 0.6745
# Traps of one step start this many times apart in speed, or nothing would part them.
_SPEEDS = 3.0
_WINDOW = 256
# A filter's pole below this leaves no tail, and undoing one above it would leave only noise.
_POLES = (0.1, 0.95)


def jumps(values: Array) -> tuple[Array, Array]:
    """The places and signed sizes of sudden changes; none if noise could have made as many."""
    from scipy.ndimage import maximum_filter1d

    means = np.convolve(values - values[0], np.ones(_SIDE) / _SIDE, "valid")
    changes = means[_SIDE:] - means[:-_SIDE]
    sizes = abs(changes)
    noise = max(np.median(sizes) / _MEDIAN_PER_SIGMA, 1e-6 * sizes.max())
    found = (sizes > _CLEAR * noise) & (sizes == maximum_filter1d(sizes, 2 * _SIDE + 1))
    found &= found.sum() >= _FEWEST_JUMPS + _CHANCE_JUMPS * len(values)
    return np.flatnonzero(found).astype(float) + _SIDE, changes[found]


def starts_from_jumps(model: Model, traps: int, size: int) -> list[Model]:
    """Starts with so many `traps` for the values of `model`, from the first `size` of them."""
    places, changes = jumps(model.values)
    if not places.size:
        return []
    values, starts = model.values[:size], []
    rate = min(0.1, places.size / len(model.values) / traps)
    leaving = np.outer(rate / _SPEEDS ** np.arange(traps), [1.0, 1.0])
    noise = float(np.median(abs(np.diff(values)))) / _MEDIAN_PER_SIGMA / np.sqrt(2)
    lowest, highest = np.quantile(values, [0.002, 0.998]) + np.array([2, -2]) * noise
    for steps in _step_sets(abs(changes), traps):
        # The lowest or the highest level may be too rare to show.
        baselines = [np.full(len(model.values), low) for low in (lowest, highest - steps.sum())]
        if len(set(steps)) == traps:
            rest = model.values - _switching(places, changes, steps, len(model.values))
            baselines.append(neighbours(rest, _WINDOW))
        wide = max(noise, steps.min() / 4)
        start = replace(model, steps=steps, leaving=leaving, window=_WINDOW, noise=wide)
        starts += [replace(start, baseline=each) for each in baselines]
    return starts


def _switching(places: Array, changes: Array, steps: Array, size: int) -> Array:
    """The sum of the traps, each as its last jump left it. Drift does not mislead this."""
    misfits = abs(abs(changes) - steps[:, None])
    total = np.zeros(size)
    for trap, step in enumerate(steps):
        own = (misfits.argmin(axis=0) == trap) & (misfits[trap] < 0.3 * step)
        high = np.append(changes[own][:1] < 0, changes[own] > 0) if own.any() else np.zeros(1)
        total += step * np.repeat(high, np.diff([0, *places[own], size]).astype(int))
    return total


def sharpened(samples: Array) -> Array | None:
    """The samples with a low-pass of one pole undone, if their jumps show its tail."""
    places, changes = jumps(samples)
    inside = (places > _SIDE) & (places < len(samples) - 3 * _SIDE)
    if not inside.any():
        return None
    slopes = np.diff(samples)[places[inside, None].astype(int) + np.arange(-_SIDE, 2 * _SIDE)]
    slopes /= changes[inside, None]
    # From each jump's steepest point. The median leaves out a next jump that follows closely.
    after = slopes[:, : 2 * _SIDE].argmax(axis=1)[:, None] + np.arange(_SIDE + 1)
    tail = np.median(np.take_along_axis(slopes, after, axis=1), axis=0)
    pole = tail[1:].sum() / tail[:-1].sum()
    if not _POLES[0] < pole < _POLES[1]:
        return None
    return samples + pole / (1 - pole) * np.diff(samples, prepend=samples[0])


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
