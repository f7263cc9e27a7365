"""Two older estimators, kept so that results can be compared with earlier work. Both are biased."""

import numpy as np

from fetnoise.data import Array
from ._covariance import errors_from_influence, solve_scaled
from ._fitted import Solution
from ._model import EXPONENT, EXPONENT_RANGE, FLICKER, WHITE, Bins
from ._scatter import judge_scatter
from ._start import approach

_FLAT_ABOVE_HZ = 60e3
_SLOPE_BELOW_HZ = 1.5e3
_FEWEST_BINS = 3


def thesis_estimate(bins: Bins, start: Array) -> Solution:
    """Larson, section 7.3: the mean of the flat part, and a straight line through the low end."""
    density, log_ratio = bins.density, bins.centre_log_ratio
    parameters, influence = np.zeros(3), np.zeros((3, len(bins)))
    resolved = set()
    flat = bins.frequency > _FLAT_ABOVE_HZ
    if flat.sum() >= _FEWEST_BINS and density[flat].mean() > 0:
        parameters[WHITE] = density[flat].mean()
        influence[WHITE, flat] = 1 / flat.sum()
        resolved.add(WHITE)
    low = (bins.frequency < _SLOPE_BELOW_HZ) & (density > 0)
    if low.sum() >= _FEWEST_BINS:
        line = np.linalg.pinv(np.column_stack([np.ones(low.sum()), log_ratio[low]]))
        log_level, parameters[EXPONENT] = line @ np.log(density[low])
        parameters[FLICKER] = np.exp(log_level)
        fitted = parameters[FLICKER] * np.exp(parameters[EXPONENT] * log_ratio[low])
        influence[FLICKER, low] = parameters[FLICKER] * line[0] / fitted
        influence[EXPONENT, low] = line[1] / fitted
        resolved |= {FLICKER, EXPONENT}
    flag = (
        "thesis_estimator: its straight line takes in white noise, so flicker reads high and the "
        "exponent low, by more than the error bars; use it for comparison only"
    )
    return _solution(bins, start, parameters, influence, resolved, flag)


def log_estimate(bins: Bins, start: Array) -> Solution:
    """Unweighted least squares on the logarithm of the bins that subtraction left positive."""
    import lmfit

    kept = bins.density > 0
    scale = np.maximum(start[:EXPONENT], 1e-3 * start[:EXPONENT].max())

    def values(varied: lmfit.Parameters) -> Array:
        white, flicker, exponent = varied.valuesdict().values()
        return np.array([*(scale * np.exp([white - 1, flicker - 1])), exponent])

    def residuals(varied: lmfit.Parameters) -> Array:
        return np.log(bins.model(values(varied))[kept] / bins.density[kept])

    parameters, influence, resolved = start, np.zeros((3, len(bins))), set()
    if kept.sum() > _FEWEST_BINS and scale.all():
        level = {"value": 1.0, "min": -30.0, "max": 30.0}
        exponent = {"value": 1.0, "min": EXPONENT_RANGE[0], "max": EXPONENT_RANGE[1]}
        varied = lmfit.create_params(white=level, flicker=level, exponent=exponent)
        with np.errstate(all="ignore"):
            parameters = values(lmfit.minimize(residuals, varied, calc_covar=False).params)
        model = bins.model(parameters)
        relative = bins.evaluate(parameters)[1] / model * kept
        influence = solve_scaled(relative @ relative.T, relative / model)
        resolved = {WHITE, FLICKER, EXPONENT}
    flag = (
        "log_estimator: least squares on logarithms reads low, by more than the error bars where "
        "the averages are few or the floor is high; use it for comparison only"
    )
    return _solution(bins, start, parameters, influence, resolved, flag)


def _solution(
    bins: Bins, start: Array, parameters: Array, influence: Array, resolved: set[int], flag: str
) -> Solution:
    model = bins.model(approach(bins, start, [WHITE, FLICKER, EXPONENT]))
    scatter = judge_scatter(bins, model, len(start))
    errors = errors_from_influence(bins, influence, bins.own_variance(model), scatter)
    for level, depending in ((WHITE, {WHITE}), (FLICKER, {FLICKER, EXPONENT})):
        if parameters[level] <= errors.sigma(level):
            resolved -= depending
    return Solution(parameters, errors, scatter, frozenset(resolved), (flag,))
