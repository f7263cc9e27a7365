"""Each point's numbers beside its device's, for the fits across a campaign."""

from typing import Any

import numpy as np

from fetnoise.data import Array
from fetnoise.physics import saturation_voltage
from .._stats._random_effects import Observed
from ._digest import Digest

CURVE_POINTS = 25
# An inversion coefficient that is less sure than this does not say which region a point is in.
_WIDEST_INVERSION_ERROR = 0.3

_OF_THE_DEVICE = ("area", "n", "n_sigma", "kelvin", "capacitance", "drain_v")

# Some fields of a `TrendResult`.
Fields = dict[str, Any]


def gather(devices: Digest, points: Digest) -> Digest:
    """The points, each with its device's numbers.

    The inversion coefficient is kept only where it is sure, and the device saturated.
    """
    columns = [*points.dtype.descr, *((name, float) for name in _OF_THE_DEVICE)]
    samples = np.empty(len(points), columns)
    for name in points.dtype.names or ():
        samples[name] = points[name]
    for name in _OF_THE_DEVICE:
        samples[name] = devices[name][samples["device"].astype(np.intp)]
    saturation_v = saturation_voltage(samples["inversion"], samples["kelvin"])
    unsure = samples["inversion_sigma"] > _WIDEST_INVERSION_ERROR
    samples["inversion"][unsure | (samples["drain_v"] < saturation_v)] = np.nan
    return samples


def observed_nf(samples: Digest, model: Array | float = 0.0, error: Array | float = 0) -> Observed:
    """ln Nf less a model of it, whose own `error` each device's points share."""
    value = np.log(samples["nf"]) - model
    return Observed(value, samples["nf_sigma"], samples["device"], samples["nf_common"], error)
