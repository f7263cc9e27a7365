"""Two levels in Gaussian noise on a wandering baseline, fitted by expectation-maximisation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fetnoise.data import Array

if TYPE_CHECKING:
    from ._chain import Chain

_LEAST_WINDOW = 32
# A glitch counts as no more than this many standard deviations beyond the levels.
_GLITCH = 5.0
_CONVERGED = 2e-3
# Keeps the likelihood finite on a trace without noise, as a fraction of the step.
_LEAST_NOISE = 1e-6
_LEAVING_LIMITS = (1e-9, 0.49)


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """values = baseline + step·state + noise, where each value is the mean of `factor` samples."""

    values: Array
    factor: int
    # The low level, from a running mean over `window` values.
    baseline: Array
    window: float
    step: float
    noise: float
    # For one value, the chance of leaving the low and the high state.
    leaving: Array

    @property
    def dwells(self) -> Array:
        """The mean times low and high, in values."""
        return dwell_times(self.leaving)

    @property
    def levelled(self) -> Array:
        """The values above the baseline, with glitches cut down."""
        reach = _GLITCH * self.noise
        return (self.values - self.baseline).clip(-reach, self.step + reach)

    @property
    def ratio(self) -> Array:
        return (self.levelled - self.step / 2) * (self.step / self.noise**2)

    @cached_property
    def path(self) -> Array:
        return chain(self.leaving).path(self.ratio)

    @cached_property
    def edges(self) -> Array:
        """The first value after each decoded transition."""
        return np.flatnonzero(np.diff(self.path)).astype(float) + 1


def chain(leaving: Array) -> "Chain":
    from ._chain import Chain

    return Chain(leaving)


def dwell_times(leaving: Array) -> Array:
    """−1 over the diagonal of the transition matrix's logarithm, in closed form."""
    total = leaving.sum()
    return total / (-np.log1p(-total) * leaving)


def averaged(samples: Array, factor: int) -> Array:
    return samples[: len(samples) // factor * factor].reshape(-1, factor).mean(axis=1)


def first_guess(values: Array, factor: int, window: float) -> Model | None:
    """Two clusters about a running mean, grown from the extremes so that a rare level counts."""
    trend = _neighbours(values, window)
    rest = values - trend
    low, high = np.quantile(rest, [0.002, 0.998])
    rest = rest.clip(low, high)
    for _ in range(8):
        upper = rest > (low + high) / 2
        if upper.all() or not upper.any():
            return None
        low, high = rest[~upper].mean(), rest[upper].mean()
    step = float(high - low)
    return Model(
        values=values,
        factor=factor,
        baseline=trend + low,
        window=window,
        step=step,
        noise=max(float(np.std(rest - step * upper)), _LEAST_NOISE * step),
        leaving=0.02 * np.array([upper.mean(), 1 - upper.mean()]),
    )


def rescaled(model: Model, samples: Array, factor: int) -> Model:
    """A start for the same trace under another averaging."""
    values, coarser = averaged(samples, factor), factor / model.factor
    places = (np.arange(len(values)) + 0.5) * coarser - 0.5
    return Model(
        values=values,
        factor=factor,
        baseline=np.interp(places, np.arange(len(model.baseline)), model.baseline),
        window=model.window / coarser,
        step=model.step,
        noise=model.noise / min(coarser, 1) ** 0.5,
        leaving=(model.leaving * coarser).clip(*_LEAVING_LIMITS),
    )


def refined(model: Model, rounds: int) -> Model:
    for _ in range(rounds):
        before, model = model, _improved(model)
        changes = (*(model.leaving / before.leaving), model.noise / before.noise)
        if abs(np.log(changes)).max() < _CONVERGED:
            break
    return model


def _improved(model: Model) -> Model:
    high, counts = chain(model.leaving).expect(model.ratio)
    leaving = (counts[[0, 1], [1, 0]] / (counts.sum(axis=1) + 1e-9)).clip(*_LEAVING_LIMITS)
    values = model.baseline + model.levelled
    # The window moves an octave at a time, since a short one would also follow wrong states.
    rest = values - model.step * high
    least = max(_LEAST_WINDOW, 1 / leaving.max())
    windows = np.unique(
        np.minimum(np.maximum(model.window * np.array([0.5, 1, 2]), least), 2 * len(rest))
    )
    window = float(min(windows, key=lambda each: float(np.var(rest - _neighbours(rest, each)))))
    slow_values, slow_high = _neighbours(values, window), _neighbours(high, window)
    fast_values, fast_high = values - slow_values, high - slow_high
    doubt = float(high @ (1 - high))
    step = float(fast_values @ fast_high / (fast_high @ fast_high + doubt + 1e-9))
    if not step > _LEAST_NOISE * model.noise:
        return model
    residual = fast_values - step * fast_high
    noise = np.sqrt((residual @ residual + step**2 * doubt) / len(values))
    return Model(
        values=model.values,
        factor=model.factor,
        baseline=slow_values - step * slow_high,
        window=window,
        step=step,
        noise=max(float(noise), _LEAST_NOISE * step),
        leaving=leaving,
    )


def _neighbours(values: Array, window: float) -> Array:
    """The mean of the others round each value, so that a short window earns no false credit."""
    from scipy.ndimage import uniform_filter1d

    size = 2 * int(min(window, len(values)) / 2) + 1
    return (uniform_filter1d(values, size, mode="reflect") * size - values) / (size - 1)
