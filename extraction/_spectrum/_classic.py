"""Two older estimators, kept so that results can be compared with earlier work. Both are biased."""

from dataclasses import replace

import numpy as np

from fetnoise.data import Array, flag
from ._bins import Bins
from ._covariance import Errors, covariance_by_source, solve_scaled
from ._fitted import Solution
from ._model import BUILT_IN, EXPONENT_RANGE, NoiseModel
from ._scatter import judge_scatter
from ._scoring import score_steps

_FLAT_ABOVE_HZ = 60e3
_SLOPE_BELOW_HZ = 1.5e3
_FEWEST_BINS = 3


def thesis_estimate(bins: Bins, start: NoiseModel) -> Solution:
    """Larson, section 7.3: the mean of the flat part, and a straight line through the low end."""
    density, log_ratio = bins.density, bins.centre_log_ratio
    values, influence = dict.fromkeys(start.values, 0.0), np.zeros((3, len(bins)))
    on_white, on_flicker, on_exponent = influence
    flat = bins.frequency > _FLAT_ABOVE_HZ
    if flat.sum() >= _FEWEST_BINS and density[flat].mean() > 0:
        values["white"], on_white[flat] = density[flat].mean(), 1 / flat.sum()
    low = (bins.frequency < _SLOPE_BELOW_HZ) & (density > 0)
    if low.sum() >= _FEWEST_BINS:
        line = np.linalg.pinv(np.column_stack([np.ones(low.sum()), log_ratio[low]]))
        log_level, values["exponent"] = line @ np.log(density[low])
        values["flicker"] = np.exp(log_level)
        fitted = values["flicker"] * np.exp(values["exponent"] * log_ratio[low])
        on_flicker[low], on_exponent[low] = values["flicker"] * line[0] / fitted, line[1] / fitted
    model = replace(BUILT_IN, values=values)
    return _solution(bins, start, model, influence, flag("thesis_estimator"))


def log_estimate(bins: Bins, start: NoiseModel) -> Solution:
    """Unweighted least squares on the logarithm of the bins that subtraction left positive."""
    import lmfit

    kept, levels = bins.density > 0, {name: start.values[name] for name in ("white", "flicker")}
    scale = {name: max(level, 1e-3 * max(levels.values())) for name, level in levels.items()}

    def model_at(varied: lmfit.Parameters) -> NoiseModel:
        found = {name: size * np.exp(varied[name].value - 1) for name, size in scale.items()}
        return start.at(found | {"exponent": varied["exponent"].value})

    def residuals(varied: lmfit.Parameters) -> Array:
        return np.log(bins.expected(model_at(varied))[kept] / bins.density[kept])

    model, influence = BUILT_IN, np.zeros((3, len(bins)))
    if kept.sum() > _FEWEST_BINS and all(scale.values()):
        level = {"value": 1.0, "min": -30.0, "max": 30.0}
        exponent = {"value": 1.0, "min": EXPONENT_RANGE.low, "max": EXPONENT_RANGE.high}
        varied = lmfit.create_params(white=level, flicker=level, exponent=exponent)
        with np.errstate(all="ignore"):
            model = model_at(lmfit.minimize(residuals, varied, calc_covar=False).params)
        expected, gradient = bins.evaluate(model)
        relative = gradient / expected * kept
        influence = solve_scaled(relative @ relative.T, relative / expected)
    return _solution(bins, start, model, influence, flag("log_estimator"))


def _solution(
    bins: Bins, start: NoiseModel, model: NoiseModel, influence: Array, warning: str
) -> Solution:
    """A level that could not be estimated is zero, and so is not resolved."""
    expected = bins.expected(score_steps(bins, start, start.free)[0])
    scatter = judge_scatter(bins, expected, len(start.free))
    parts = covariance_by_source(bins, influence, expected, scatter)
    errors = Errors(list(model.values), parts, influence)
    levels = {name: limits.level or name for name, limits in model.limits.items()}
    resolved = (name for name, level in levels.items() if model.values[level] > errors.sigma(level))
    return Solution(model, errors, scatter, frozenset(resolved), (warning,))
