"""The steps and the shape of the edges, measured where the trace has settled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array
from ._chain import Posterior
from ._model import Model, doubt

_PARTS = 16
_LONGEST_EDGE = 24
# The edges keep a little weight, for stretches that hold nothing else.
_EDGE_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Plateaus:
    steps: Array
    step_sigmas: Array
    baseline: Array
    # 1 away from the edges, and 0 near them.
    settled: Array
    # For each trap, the area between its mean edge and a sharp one, in values: a dead time.
    edge_times: Array
    # Of the noise, between neighbouring values.
    correlation: float


def plateaus(model: Model) -> Plateaus:
    paths, values, posterior = model.paths, model.baseline + model.levelled, model.chain.posterior()
    reaches = np.clip(model.dwells.min(axis=1) / 6, 1, _LONGEST_EDGE).astype(int)
    near = np.array([near_edges(paths, reach)[trap] for trap, reach in enumerate(reaches)])
    settled = np.where(near_edges(paths, reaches.min()).any(axis=0), 0.0, 1.0)
    windows = np.minimum(np.maximum(model.window, 8 * reaches), len(values)).astype(int)
    # A slow trap's step is read further from its edges than a fast one's can be.
    measured = [
        _step(values, posterior, trap, settled * ~near[trap], window)
        for trap, window in enumerate(windows)
    ]
    steps, sigmas = np.transpose(measured)
    steps, weight = np.maximum(steps, 1e-6 * model.steps), settled + _EDGE_WEIGHT
    baseline = _slow(values - steps @ posterior.high, weight, windows.min())
    noise = values - baseline - steps @ paths
    inwards = (near * (1 - 2 * paths)) @ noise / steps
    # Noise makes decoded edges look sharper than the averaging alone leaves them.
    own_edge = (1 - 1 / model.factor) / 4
    quiet = noise * weight
    return Plateaus(
        steps=steps,
        step_sigmas=sigmas,
        baseline=baseline,
        settled=settled,
        edge_times=np.maximum(own_edge, inwards / [max(1, each.size) for each in model.edges]),
        correlation=float(quiet[1:] @ quiet[:-1] / (quiet @ quiet + (1e-6 * steps.max()) ** 2)),
    )


def _step(values: Array, posterior: Posterior, trap: int, settled: Array, window: int) -> Array:
    """One trap's step and its error, from a regression on all traps about a running mean."""
    high, bits, weight = posterior.high, posterior.bits, settled + _EDGE_WEIGHT
    fast, fast_values = high - _slow(high, weight, window), values - _slow(values, weight, window)
    leverage = fast * weight @ fast.T + doubt(posterior, high, weight)
    inverse = np.linalg.inv(leverage + 1e-9 * np.eye(len(high)))
    steps = inverse @ (fast @ (weight * fast_values))
    unsure = bits * (steps @ bits) @ posterior.chances - high * (steps @ high)
    pulls = inverse[trap] @ (weight * (fast * (fast_values - steps @ fast) - unsure))
    # From how parts of the trace differ, so that noise of any colour counts.
    return np.array([steps[trap], mean_error(pulls) * len(values)])


def _slow(signal: Array, weight: Array, window: int) -> Array:
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(signal * weight, window) / uniform_filter1d(weight, window)


def near_edges(paths: Array, reach: int) -> NDArray[np.bool_]:
    """For each trap, whether each value is within `reach` of one of its transitions."""
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(np.diff(paths, prepend=paths[:, :1]) != 0, 2 * reach, origin=-1)


def echoes(model: Model) -> Array:
    """The share of each trap's transitions that come with a larger trap's, beyond chance.

    A rounded or ringing edge passes for a brief dwell of a smaller trap.
    """
    reach = int(np.clip(model.dwells.min() / 6, 2, _LONGEST_EDGE))
    near, shares = near_edges(model.paths, reach), np.zeros(len(model.steps))
    for trap, edges in enumerate(model.edges):
        beside = near[model.steps > model.steps[trap]].any(axis=0)
        if edges.size and 0 < (chance := beside.mean()) < 1:
            scatter = np.sqrt(chance * (1 - chance) / edges.size)
            shares[trap] = (beside[edges.astype(int)].mean() - chance - 2 * scatter) / (1 - chance)
    return shares.clip(0)


def mean_error(values: Array) -> float:
    parts = [part.mean() for part in np.array_split(values, min(_PARTS, len(values)))]
    return float(np.std(parts, ddof=1) / np.sqrt(len(parts)))
