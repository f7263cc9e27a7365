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
_BLOCK = 2**15
# The past is summed up by its means between these lags.
_LAGS = np.array([0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024])
# In natural logarithms of likelihood. Chance gives half of one for each lag.
LEAST_EVIDENCE = 30.0


def candidates(samples: Array) -> list[tuple[Model, float]]:
    """Each believable model of the trace's start, with the window it began from; the best first."""
    found = [
        (
            model.dwells.min() > LEAST_DWELL,
            gain / len(model.values) / model.factor,
            model,
            window,
        )
        for model, window in _trials(samples)
        if (gain := evidence(model)) > LEAST_EVIDENCE
    ]
    return [each[2:] for each in sorted(found, key=lambda each: each[:2], reverse=True)]


def _trials(samples: Array) -> Iterator[tuple[Model, float]]:
    factor = 1
    while len(samples) >= LEAST_VALUES:
        values = samples[:_SEARCHED]
        for window in _WINDOWS if _has_memory(values) else ():
            if guess := first_guess(values, factor, window):
                yield refined(guess, _ROUNDS), window
        samples, factor = averaged(samples, 2), 2 * factor


def _has_memory(values: Array) -> bool:
    """Whether neighbours are more alike than in white noise, as any dwell makes them."""
    rest = values.clip(*np.quantile(values, [0.002, 0.998]))
    rest -= rest.mean()
    return bool(rest[1:] @ rest[:-1] > 3 * (rest @ rest) / np.sqrt(len(rest)))


def evidence(model: Model) -> float:
    """ln p(values, decoded states) − ln p(values), each with its best linear predictor."""
    if not all(each.size for each in model.edges):
        return 0.0
    values = (model.baseline - model.baseline.mean() + model.levelled) / model.steps.max()
    lags = _LAGS[len(values) / 16 >= _LAGS]
    start = lags[-1]
    products = sum(
        _products(values[block], model.paths[:, block], lags)
        for first in range(start, len(values), _BLOCK)
        for block in [slice(first - start, first + _BLOCK)]
    )
    assert isinstance(products, np.ndarray)
    gaussian = products[: len(lags) + 1, : len(lags) + 1]
    gain = (len(values) - start) / 2 * np.log(_unexplained(gaussian) / _unexplained(products))
    for states in model.paths:
        moves = (2 * states[:-1] + states[1:])[start - 1 :].astype(int)
        counts = np.bincount(moves, minlength=4).reshape(2, 2) + 1e-9
        gain += np.sum(counts * np.log(counts / counts.sum(axis=1, keepdims=True)))
    return float(gain)


def _products(values: Array, paths: Array, lags: Array) -> Array:
    """The sums of products of the value, 1, the value's past, and each state with its past."""
    now, pasts = values[lags[-1] :], (_past(each, lags) for each in paths)
    rows = np.vstack([now, np.ones(len(now)), _past(values, lags), paths[:, lags[-1] :], *pasts])
    return rows @ rows.T


def _past(values: Array, lags: Array) -> Array:
    sums = np.append(0.0, np.cumsum(values))
    back = np.array([sums[lags[-1] - lag : len(values) - lag] for lag in lags])
    return np.diff(back, axis=0) / np.diff(lags)[:, None]


def _unexplained(products: Array) -> float:
    """The mean square that the other rows of `_products` leave of the first."""
    weights = np.linalg.lstsq(products[1:, 1:], products[0, 1:])[0]
    return max(0.0, float((products[0, 0] - weights @ products[0, 1:]) / products[1, 1])) + 1e-10
