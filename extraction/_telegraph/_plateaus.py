"""The steps and the shape of the edges, measured where the trace has settled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array
from ._model import Model, doubt

_PARTS = 16
_LONGEST_EDGE = 24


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
    from scipy.ndimage import uniform_filter1d

    paths, values = model.paths, model.baseline + model.levelled
    reach = int(np.clip(model.dwells.min() / 6, 1, _LONGEST_EDGE))
    near = near_edges(paths, reach)
    settled = 1.0 - near.any(axis=0)
    window = int(min(max(model.window, 8 * reach), len(values)))
    # The edges keep a little weight, for stretches that hold nothing else.
    weight = settled + 1e-6
    total = uniform_filter1d(weight, window)

    def slow(signal: Array) -> Array:
        return uniform_filter1d(signal * weight, window) / total

    posterior = model.chain.posterior()
    high, bits = posterior.high, posterior.bits
    slow_values, slow_high = slow(values), slow(high)
    fast = high - slow_high
    leverage = fast * weight @ fast.T + doubt(posterior, high, weight)
    inverse = np.linalg.inv(leverage + 1e-9 * np.eye(len(high)))
    steps = np.maximum(inverse @ (fast @ (weight * (values - slow_values))), 1e-6 * model.steps)
    baseline, switching = slow_values - steps @ slow_high, steps @ high
    unsure = bits * (steps @ bits) @ posterior.chances - high * switching
    pulls = inverse @ (weight * (fast * (values - baseline - switching) - unsure))
    noise = values - baseline - steps @ paths
    inwards = (near * (1 - 2 * paths)) @ noise / steps
    # Noise makes decoded edges look sharper than the averaging alone leaves them.
    own_edge = (1 - 1 / model.factor) / 4
    quiet = noise * weight
    return Plateaus(
        steps=steps,
        # From how parts of the trace differ, so that noise of any colour counts.
        step_sigmas=np.array([mean_error(each) for each in pulls]) * len(values),
        baseline=baseline,
        settled=settled,
        edge_times=np.maximum(own_edge, inwards / [max(1, each.size) for each in model.edges]),
        correlation=float(quiet[1:] @ quiet[:-1] / (quiet @ quiet + (1e-6 * steps.max()) ** 2)),
    )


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
