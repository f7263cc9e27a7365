"""A user's `lmfit.Model` as one more component, and the model that a fit starts from."""

import math
from typing import Any

import numpy as np

from fetnoise.data import Array, InputError, Settings
from ._model import BUILT_IN, Grid, Limits, NoiseModel, Values

_RELATIVE_STEP = 1e-6


class UserComponent:
    label = "your model"

    def __init__(self, model: Any) -> None:
        if len(getattr(model, "independent_vars", ())) < 1:
            raise InputError("model must be an lmfit.Model whose first argument is the frequency")
        self._model, self._parameters = model, model.make_params()
        own = {name: each for name, each in self._parameters.items() if not each.expr}
        self.start = {name: float(each.value) for name, each in own.items()}
        self._limits = {}
        for name, each in own.items():
            if name in BUILT_IN.values or not math.isfinite(each.value):
                raise InputError(f"the model's {name} needs a starting value and a name of its own")
            low, high = (each.min, each.max) if each.vary else (each.value, each.value)
            self._limits[name] = Limits(low, high, by_user=True)

    def limits(self) -> dict[str, Limits]:
        return self._limits

    def evaluate(self, values: Values, grid: Grid) -> tuple[Array, list[Array]]:
        density, slopes = self._density(values, grid), []
        for name, limits in self._limits.items():
            step = _RELATIVE_STEP * (abs(values[name]) or abs(self.start[name]) or 1.0)
            low, high = max(values[name] - step, limits.low), min(values[name] + step, limits.high)
            below, above = (self._density({**values, name: end}, grid) for end in (low, high))
            slopes.append((above - below) / (high - low or 1.0))
        return density, slopes

    def _density(self, values: Values, grid: Grid) -> Array:
        for name in self._limits:
            self._parameters[name].value = values[name]
        frequency = {self._model.independent_vars[0]: grid.frequency.ravel()}
        density = np.broadcast_to(self._model.eval(self._parameters, **frequency), grid.weight.size)
        return grid.read(density.reshape(grid.weight.shape))


def chosen_model(settings: Settings, added: Any = None) -> NoiseModel:
    """White and flicker noise, the user's `lmfit.Model` if any, and the user's constraints."""
    if added is None and not settings.constraints:
        return BUILT_IN
    if settings.estimator != "likelihood":
        raise InputError("only the likelihood estimator can fix, bound or add parameters")
    model = BUILT_IN if added is None else BUILT_IN.plus(own := UserComponent(added), own.start)
    return model.customise(settings.constraints)
