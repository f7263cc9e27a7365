"""Is there a telegraph signal, and on what time scale?

A two-state model finds states in any slow noise. They are believed only if they predict the trace
better than a Gaussian process of any spectrum does, after paying for every transition.
"""

from collections.abc import Iterator

import numpy as np

from fetnoise.data import Array
from ._model import Model, averaged, first_guess, refined

LEAST_VALUES = 256
# In values. Anything shorter may as well be a glitch.
LEAST_DWELL = 2.5
_SEARCHED = 2**15
# The running means that a fit starts from: one for a steady trace, one for a drifting one.
_WINDOWS = (_SEARCHED, 256)
_ROUNDS = 10
# The past is summed up by its means between these lags.
_LAGS = np.array([0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024])
# In natural logarithms of likelihood. Chance gives half of one for each lag.
_LEAST_EVIDENCE = 30.0


def candidates(samples: Array) -> list[tuple[Model, float]]:
    """Each believable model of the trace's start, with the window it began from; the best first."""
    found = [
        (
            model.dwells.min() > LEAST_DWELL,
            evidence / len(model.values) / model.factor,
            model,
            window,
        )
        for model, window in _trials(samples)
        if (evidence := _evidence(model)) > _LEAST_EVIDENCE
    ]
    return [each[2:] for each in sorted(found, key=lambda each: each[:2], reverse=True)]


def _trials(samples: Array) -> Iterator[tuple[Model, float]]:
    factor = 1
    while len(samples) >= LEAST_VALUES:
        for window in _WINDOWS:
            if guess := first_guess(samples[:_SEARCHED], factor, window):
                yield refined(guess, _ROUNDS), window
        samples, factor = averaged(samples, 2), 2 * factor


def _evidence(model: Model) -> float:
    """ln p(values, decoded states) − ln p(values), each with its best linear predictor."""
    states = model.path
    if not model.edges.size:
        return 0.0
    values = (model.baseline - model.baseline.mean() + model.levelled) / model.step
    lags = _LAGS[len(values) / 16 >= _LAGS]
    own, now = _past(values, lags), values[lags[-1] :]
    gaussian = np.vstack([np.ones(len(now)), own])
    switching = np.vstack([gaussian, states[lags[-1] :], _past(states, lags)])
    gain = len(now) / 2 * np.log(_unexplained(gaussian, now) / _unexplained(switching, now))
    steps = (2 * states[:-1] + states[1:])[lags[-1] - 1 :].astype(int)
    counts = np.bincount(steps, minlength=4).reshape(2, 2) + 1e-9
    return float(gain + np.sum(counts * np.log(counts / counts.sum(axis=1, keepdims=True))))


def _past(values: Array, lags: Array) -> Array:
    sums = np.append(0.0, np.cumsum(values))
    back = np.array([sums[lags[-1] - lag : len(values) - lag] for lag in lags])
    return np.diff(back, axis=0) / np.diff(lags)[:, None]


def _unexplained(predictors: Array, values: Array) -> float:
    weights = np.linalg.lstsq(predictors @ predictors.T, predictors @ values)[0]
    return float(np.mean((values - weights @ predictors) ** 2)) + 1e-12
