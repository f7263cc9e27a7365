"""lmfit on the likelihood of averaged periodograms, which are gamma-distributed about the total."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from fetnoise.data import Array
from ._bins import Bins
from ._model import NoiseModel

_MOST_PASSES = 4
_MOST_TRIALS = 1000
# The fit ends when a step gains less deviance than this: a hundredth of an error bar.
_LEAST_GAIN = 1e-4


def maximise(bins: Bins, model: NoiseModel, varied: Sequence[str]) -> tuple[NoiseModel, bool]:
    """The model with the best values of the `varied` parameters, and whether lmfit converged."""
    for _ in range(_MOST_PASSES):
        before = bins.expected(model)
        model, converged = _minimise_deviance(bins, model, varied)
        moved = np.max(abs(bins.expected(model) - before) / (before + bins.smooth_floor))
        if moved < 0.03 or not (bins.has_baseline or bins.presubtracted):
            break
    return model, converged


def _minimise_deviance(
    bins: Bins, start: NoiseModel, varied: Sequence[str]
) -> tuple[NoiseModel, bool]:
    # It takes as long to import as a thousand fits do, and most stores never need it.
    import lmfit

    rows, (expected, gradient) = start.rows(varied), bins.evaluate(start)
    if not (np.isfinite(gradient).all() and (expected + bins.floor).min() > 0):
        return start, False
    # The baseline's scatter widens the distribution, as fewer averages would.
    root_shape = (expected + bins.floor) / np.sqrt(bins.variance(expected))
    # lmfit needs numbers near 1. A unit that is a power of two keeps a bound exact.
    reach = abs(gradient[rows] / bins.total).max(axis=1)
    sizes = [abs(start.values[n]) or 1 / (r or 1.0) for n, r in zip(varied, reach, strict=True)]
    units, parameters = 2 ** np.rint(np.log2(sizes)), lmfit.Parameters()
    for row, name, unit in zip(rows, varied, units, strict=True):
        low, high = start.limits[name].low / unit, start.limits[name].high / unit
        parameters.add(f"p{row}", start.values[name] / unit, min=low, max=high)

    def model_at(trial: Any) -> NoiseModel:
        values = units * list(trial.valuesdict().values())
        return start.at(dict(zip(varied, values.tolist(), strict=True)))

    def deviance(trial: Any) -> tuple[Array, Array]:
        """Its signed root in each bin, and the derivatives of that."""
        expected, gradient = bins.evaluate(model_at(trial))
        level = expected + bins.floor
        excess = bins.total / level - 1
        root = np.copysign(np.sqrt(2 * abs(excess - np.log(bins.total / level))), excess)
        slope = np.divide(excess, root, out=np.ones(len(root)), where=abs(root) > 1e-5)
        return root_shape * root, -(root_shape * slope / level * gradient[rows]).T * units

    # lmfit's own errors, of which it may warn, take the bins as independent and are not used.
    with warnings.catch_warnings(action="ignore"):
        minimiser = lmfit.Minimizer(lambda p: deviance(p)[0], parameters, nan_policy="propagate")
        # This method can end exactly on a bound.
        found = minimiser.least_squares(
            method="dogbox",
            jac=lambda p: deviance(p)[1],
            x_scale="jac",
            ftol=_LEAST_GAIN / len(bins),
            gtol=None,
            max_nfev=_MOST_TRIALS,
        )
    return model_at(found.params), found.success
