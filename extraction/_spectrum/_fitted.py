"""One fit of a chosen set of parameters, with its errors."""

from dataclasses import dataclass

from fetnoise.data import Flags
from ._bins import Bins
from ._covariance import Errors, indistinct, propagate
from ._likelihood import maximise
from ._model import NoiseModel
from ._scatter import Scatter, judge_scatter
from ._scoring import score_steps

# A level counts as seen when it stands this many standard deviations above zero.
SIGNIFICANT = 3.0
# A last step of 0.3 standard deviations leaves about a hundredth of one.
_SETTLED, _SETTLED_UNDER_MISFIT = 0.1, 1e-5


@dataclass(frozen=True)
class Solution:
    model: NoiseModel
    errors: Errors
    scatter: Scatter
    # Which of white, flicker and exponent the data support.
    resolved: frozenset[str]
    flags: Flags = ()
    # Parameters of a customised model that the fit could not pin down.
    undetermined: tuple[str, ...] = ()


def fit_parameters(bins: Bins, model: NoiseModel, unknown: list[str]) -> Solution:
    """A parameter that ends on a bound, as a level may at zero, counts in the others' errors."""
    customised, settled = model.customised, False
    if not customised:
        model, settled = score_steps(bins, model, unknown, _SETTLED)
    scatter = judge_scatter(bins, bins.expected(model), len(unknown))
    # Under a misfit, only very short steps mean that the maximum is near.
    if not settled or scatter.misfit:
        if settled:
            model, settled = score_steps(bins, model, unknown, _SETTLED_UNDER_MISFIT)
        if not settled and 0 < len(unknown) < len(bins):
            model, settled = maximise(bins, model, unknown)
        scatter = judge_scatter(bins, bins.expected(model), len(unknown))
    errors, values = propagate(bins, model, unknown, scatter), model.values
    resolved = {n for n in ("white", "flicker") if values[n] > SIGNIFICANT * errors.sigma(n)}
    # Flicker noise may be significant at its best frequency, which need not be the reference.
    at_best = errors.sigma_given("flicker", "exponent")
    if "exponent" in unknown and values["flicker"] > SIGNIFICANT * at_best:
        resolved |= {"flicker", "exponent"}
    lost = (indistinct(bins, model, unknown) if settled else unknown) if customised else []
    return Solution(model, errors, scatter, frozenset(resolved), undetermined=tuple(lost))
