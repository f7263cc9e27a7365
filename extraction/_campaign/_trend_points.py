"""Each point's numbers beside its device's, for the fits across a campaign."""

from typing import Any

import numpy as np

from fetnoise.data import Array
from .._stats._random_effects import Observed, group_means
from ._digest import Digest

_CURVE_POINTS = 25
FEWEST_FOR_A_MEAN, FEWEST_FOR_A_MODEL = 3, 5
# The least ratio of the largest I_D/g_m to the smallest that gives Ω, and of IC for α_H.
_NARROWEST = 1.5
SPAN_NEEDED = f"it needs {FEWEST_FOR_A_MODEL}, over a factor of {_NARROWEST:g}"
# An inversion coefficient that is less sure than this does not place a point on the theory's curve.
_WIDEST_INVERSION_ERROR = 0.3

_OF_THE_DEVICE = ("area", "squares", "length", "kelvin", "capacitance")

# Some fields of a `TrendResult`.
Fields = dict[str, Any]


def gather(devices: Digest, points: Digest) -> Digest:
    """The points, each with its device's numbers, and with IC only where that is sure."""
    added = [name for name in _OF_THE_DEVICE if name not in (points.dtype.names or ())]
    samples = np.empty(len(points), [*points.dtype.descr, *((name, float) for name in added)])
    for name in points.dtype.names or ():
        samples[name] = points[name]
    for name in added:
        samples[name] = devices[name][samples["device"].astype(np.intp)]
    samples["inversion"][samples["inversion_sigma"] > _WIDEST_INVERSION_ERROR] = np.nan
    return samples


def observed_nf(samples: Digest, model: Array | float = 0.0, error: Array | float = 0) -> Observed:
    """ln Nf less a model of it, whose own `error` each device's points share."""
    value = np.log(samples["nf"]) - model
    return Observed(value, samples["nf_sigma"], samples["device"], samples["nf_common"], error)


def spans(values: Array) -> bool:
    return len(values) >= FEWEST_FOR_A_MODEL and bool(values.max() >= _NARROWEST * values.min())


def within_devices(samples: Digest, values: Array) -> bool:
    """Whether the values differ more within devices than between them."""
    device = samples["device"].astype(np.intp)
    means = group_means(device, values[:, None], np.ones(len(values)))[:, 0]
    return bool((values - means).var() > means.var())


def curve_through(x: Array, y: Array) -> tuple[Array, Array]:
    """A model's values at the points, as geometric means in a few bins of rising x."""
    edges = np.geomspace(x.min(), x.max(), _CURVE_POINTS)
    bins = np.unique(np.digitize(x, edges), return_inverse=True)[1]
    mean_x, mean_y = (np.exp(np.bincount(bins, np.log(v)) / np.bincount(bins)) for v in (x, y))
    return mean_x, mean_y
