"""Sums of steps in Gaussian noise on a wandering baseline, fitted by expectation-maximisation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fetnoise.data import Array
from ._chain import Chain, Posterior

_LEAST_WINDOW = 32
# A glitch counts as no more than this many standard deviations beyond the levels.
_GLITCH = 5.0
# A value between its neighbours, so many standard deviations from both, is on an edge.
_RAMP, _RAMP_WEIGHT = 2.0, 0.15
_CONVERGED = 2e-3
# Keeps the likelihood finite on a trace without noise, as a fraction of the step.
_LEAST_NOISE = 1e-6
_LEAVING_LIMITS = (1e-9, 0.49)


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """values = baseline + steps·states + noise; each value is the mean of `factor` samples."""

    values: Array
    factor: int
    # The lowest level, from a running mean over `window` values.
    baseline: Array
    window: float
    steps: Array
    noise: float
    # For one value, each trap's chance (rows) of leaving its low and its high state (columns).
    leaving: Array

    @property
    def dwells(self) -> Array:
        """Each trap's mean times low and high, in values."""
        return dwell_times(self.leaving)

    @property
    def levelled(self) -> Array:
        """The values above the baseline, with glitches cut down."""
        reach = _GLITCH * self.noise
        return (self.values - self.baseline).clip(-reach, self.steps.sum() + reach)

    @property
    def trusted(self) -> Array:
        """Each value's weight: little halfway up an edge, where it passes for a smaller trap."""
        trusted = np.ones(len(self.values))
        if len(self.steps) > 1:
            slopes, least = np.diff(self.values), _RAMP * self.noise
            rising, falling = slopes > least, slopes < -least
            ramp = rising[1:] & rising[:-1] | falling[1:] & falling[:-1]
            # It may lie anywhere on its jump, which in a clean trace is far wider than the noise.
            variance = (slopes[1:] + slopes[:-1])[ramp] ** 2 / 12
            trusted[1:-1][ramp] = np.minimum(_RAMP_WEIGHT, self.noise**2 / variance)
        return trusted

    @property
    def chain(self) -> Chain:
        return Chain(self.levelled, self.trusted / self.noise**2, self.steps, self.leaving)

    @cached_property
    def paths(self) -> Array:
        return self.chain.paths()

    @cached_property
    def edges(self) -> list[Array]:
        """For each trap, the first value after each decoded transition."""
        return [np.flatnonzero(np.diff(path)).astype(float) + 1 for path in self.paths]

    def head(self, size: int) -> "Model":
        """The same model of the first `size` values."""
        if size >= len(self.values):
            return self
        return replace(self, values=self.values[:size], baseline=self.baseline[:size])


def dwell_times(leaving: Array) -> Array:
    """−1 over the diagonal of each transition matrix's logarithm, in closed form."""
    total = leaving.sum(axis=-1, keepdims=True)
    return total / (-np.log1p(-total) * leaving)


def doubt(posterior: Posterior, high: Array, weight: Array) -> Array:
    """The covariance of the traps' states, summed over the values with `weight`."""
    bits = posterior.bits
    return bits * (posterior.chances @ weight) @ bits.T - high * weight @ high.T


def averaged(samples: Array, factor: int) -> Array:
    if factor == 1:
        return samples
    return samples[: len(samples) // factor * factor].reshape(-1, factor).mean(axis=1)


def first_guess(values: Array, factor: int, window: float) -> Model | None:
    """Two clusters about a running mean, grown from the extremes so that a rare level counts."""
    trend = neighbours(values, window)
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
        steps=np.array([step]),
        noise=max(float(np.std(rest - step * upper)), _LEAST_NOISE * step),
        leaving=0.02 * np.array([[upper.mean(), 1 - upper.mean()]]),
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
        steps=model.steps,
        noise=model.noise / min(coarser, 1) ** 0.5,
        leaving=(model.leaving * coarser).clip(*_LEAVING_LIMITS),
    )


def refined(model: Model, rounds: int) -> Model:
    for _ in range(rounds):
        before, model = model, _improved(model)
        changes = np.append(model.leaving / before.leaving, model.noise / before.noise)
        if abs(np.log(changes)).max() < _CONVERGED:
            break
    return model


def _improved(model: Model) -> Model:
    chain, trusted = model.chain, model.trusted
    posterior = chain.posterior()
    high, (stays, flips) = posterior.high, posterior.stays_and_flips
    leaving = (flips / (stays + flips + 1e-9)).clip(*_LEAVING_LIMITS)
    switching = model.steps @ high
    rest = model.baseline + trusted * (chain.values - switching)
    values = rest + switching
    # The window moves an octave at a time, since a short one would also follow wrong states.
    least = max(_LEAST_WINDOW, 1 / leaving.max())
    windows = np.unique(
        np.minimum(np.maximum(model.window * np.array([0.5, 1, 2]), least), 2 * len(rest))
    )
    window = float(min(windows, key=lambda each: float(np.var(rest - neighbours(rest, each)))))
    slow_values, slow_high = neighbours(values, window), neighbours(high, window)
    fast_values, fast_high = values - slow_values, high - slow_high
    unsure = doubt(posterior, high, trusted)
    leverage = fast_high @ fast_high.T + unsure + 1e-9 * np.eye(len(high))
    steps = np.linalg.solve(leverage, fast_high @ fast_values).astype(float)
    if not steps.min() > _LEAST_NOISE * model.noise:
        return model
    residual = fast_values - steps @ fast_high
    noise = np.sqrt(max(0.0, residual @ residual + steps @ unsure @ steps) / trusted.sum())
    return Model(
        values=model.values,
        factor=model.factor,
        baseline=slow_values - steps @ slow_high,
        window=window,
        steps=steps,
        noise=max(float(noise), _LEAST_NOISE * float(steps.max())),
        leaving=leaving,
    )


def neighbours(values: Array, window: float) -> Array:
    """The mean of the others round each value, so that a short window earns no false credit."""
    from scipy.ndimage import uniform_filter1d

    size = 2 * int(min(window, values.shape[-1]) / 2) + 1
    return (uniform_filter1d(values, size, mode="reflect") * size - values) / (size - 1)
