"""The step and the shape of the edges, measured where the trace has settled."""

from dataclasses import dataclass

import numpy as np

from fetnoise.data import Array
from ._model import Model, chain

_PARTS = 16
_LONGEST_EDGE = 24


@dataclass(frozen=True, eq=False)
class Plateaus:
    step: float
    step_sigma: float
    baseline: Array
    # 1 away from the edges, and 0 near them.
    settled: Array
    # The area between the mean edge and a sharp one, in values: a filter's dead time.
    edge_time: float
    # Of the noise, between neighbouring values.
    correlation: float


def plateaus(model: Model) -> Plateaus:
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    path, values = model.path, model.baseline + model.levelled
    reach = int(np.clip(model.dwells.min() / 6, 1, _LONGEST_EDGE))
    near = maximum_filter1d(np.diff(path, prepend=path[0]) != 0, 2 * reach, origin=-1)
    settled = 1.0 - near
    window = int(min(max(model.window, 8 * reach), len(path)))
    # The edges keep a little weight, for stretches that hold nothing else.
    weight = settled + 1e-6
    total = uniform_filter1d(weight, window)

    def slow(signal: Array) -> Array:
        return uniform_filter1d(signal * weight, window) / total

    high = chain(model.leaving).expect(model.ratio)[0]
    slow_values, slow_high = slow(values), slow(high)
    fast, doubt = high - slow_high, high * (1 - high)
    leverage = float(weight @ (fast**2 + doubt)) + 1e-12
    step = max(float(weight @ (fast * (values - slow_values))) / leverage, 1e-6 * model.step)
    baseline = slow_values - step * slow_high
    pulls = weight * (fast * (values - baseline - step * high) - step * doubt)
    noise = values - baseline - step * path
    inwards = noise * (1 - 2 * path) / step
    # Noise makes decoded edges look sharper than the averaging alone leaves them.
    own_edge = (1 - 1 / model.factor) / 4
    quiet = noise * weight
    return Plateaus(
        step=step,
        # From how parts of the trace differ, so that noise of any colour counts.
        step_sigma=mean_error(pulls) * len(path) / leverage,
        baseline=baseline,
        settled=settled,
        edge_time=max(own_edge, float(inwards[near].sum()) / max(1, model.edges.size)),
        correlation=float(quiet[1:] @ quiet[:-1] / (quiet @ quiet + (1e-6 * step) ** 2)),
    )


def mean_error(values: Array) -> float:
    parts = [part.mean() for part in np.array_split(values, min(_PARTS, len(values)))]
    return float(np.std(parts, ddof=1) / np.sqrt(len(parts)))
