"""The likelihood fit: which parts of the model the data support."""

from dataclasses import replace

from fetnoise.data import flag
from ._bins import Bins
from ._fitted import Solution, fit_parameters
from ._lorentzians import with_bumps
from ._model import BUILT_IN, EXPONENT_RANGE, NoiseModel

_UNMISTAKABLE = 10.0
_WIDEST_EXPONENT_ERROR = 0.3


def solve(bins: Bins, start: NoiseModel) -> Solution:
    best = with_bumps(bins, fit_parameters(bins, start, start.free))
    model = best.model
    inside = EXPONENT_RANGE.low < model.values["exponent"] < EXPONENT_RANGE.high
    sure = "exponent" in best.resolved and best.errors.sigma("exponent") < _WIDEST_EXPONENT_ERROR
    if (inside and sure) or "exponent" not in model.free:
        return best
    others = [name for name in model.free if name != "exponent"]
    if not inside and model.values["flicker"] > 0:
        edge = fit_parameters(bins, model, others)
        clear = edge.model.values["flicker"] > _UNMISTAKABLE * edge.errors.sigma("flicker")
        if clear or edge.scatter.misfit:
            return replace(best, resolved=frozenset(), flags=(flag("exponent_out_of_range"),))
    held = fit_parameters(bins, model.at({"exponent": 1.0}), others)
    # A user's bounds may leave 1 out, and then the exponent is flagged as lying on one.
    assumed = "flicker" in held.resolved and held.model.values["exponent"] == 1
    return replace(held, flags=(flag("exponent_assumed"),)) if assumed else held


def solve_flat(bins: Bins, start: NoiseModel) -> Solution:
    """White noise alone, as a resistor without bias has."""
    return fit_parameters(bins, BUILT_IN.at({"white": start.values["white"]}), ["white"])
