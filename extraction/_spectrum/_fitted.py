"""One fit of a chosen set of parameters, with its errors."""

from dataclasses import dataclass

from fetnoise.data import Array, Flags
from ._covariance import Errors, propagate
from ._likelihood import maximise
from ._model import EXPONENT, FLICKER, WHITE, Bins, level_of
from ._scatter import Scatter, judge_scatter
from ._start import score_steps

# A level counts as seen when it stands this many standard deviations above zero.
_SIGNIFICANT = 3.0
# A last step of 0.3 standard deviations leaves about a hundredth of one.
_SETTLED = 0.1


@dataclass(frozen=True)
class Solution:
    parameters: Array
    errors: Errors
    scatter: Scatter
    # Which of white, flicker and exponent the data support.
    resolved: frozenset[int]
    flags: Flags = ()


def fit_parameters(bins: Bins, start: Array, unknown: list[int]) -> Solution:
    """A level that comes out as zero stays there, but still counts in the others' errors."""
    parameters, settled = score_steps(bins, start, unknown, _SETTLED)
    varied = [place for place in unknown if parameters[level_of(place)] > 0]

    def judged(values: Array) -> Scatter:
        return judge_scatter(bins, bins.model(values), len(unknown))

    scatter = judged(parameters) if settled and not bins.thorough else None
    # Under a misfit, short steps do not mean that the maximum is near.
    if (scatter is None or scatter.misfit) and 0 < len(varied) < len(bins):
        parameters, scatter = maximise(bins, parameters, varied), None
    scatter = scatter or judged(parameters)
    errors = propagate(bins, parameters, unknown, scatter)
    resolved = {p for p in (WHITE, FLICKER) if parameters[p] > _SIGNIFICANT * errors.sigma(p)}
    # Flicker noise may be significant at its best frequency, which need not be 1 kHz.
    if EXPONENT in varied and parameters[FLICKER] > _SIGNIFICANT * errors.sigma_given(
        FLICKER, EXPONENT
    ):
        resolved |= {FLICKER, EXPONENT}
    return Solution(parameters, errors, scatter, frozenset(resolved))
