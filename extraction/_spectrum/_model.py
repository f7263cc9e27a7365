"""The noise model, and the bins that it is fitted to."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from numpy.typing import NDArray

from fetnoise.data import REFERENCE_HZ, Array
from .._correction._correct import Corrected

Mask = NDArray[np.bool_]

# Places in a parameter vector. Each Lorentzian then has a plateau and a corner frequency.
WHITE, FLICKER, EXPONENT, FIRST_BUMP = range(4)
EXPONENT_RANGE = (0.4, 3.0)

_SCATTER_BINS = 61
_BY_BIN = (
    *("index", "frequency", "total", "floor", "smooth_floor", "floor_variance", "averages"),
    *("log_ratio", "blend"),
)


def level_of(place: int) -> int:
    """The level without which a parameter means nothing: itself, or the one before it."""
    return place - 1 if place >= EXPONENT and place % 2 == 0 else place


@dataclass(frozen=True, eq=False)
class Bins:
    """The bins of a corrected spectrum that take part in a fit."""

    source: Corrected
    index: NDArray[np.intp]
    frequency: Array
    total: Array
    floor: Array
    smooth_floor: Array
    floor_variance: Array
    # 1 where the number is unknown: the residuals then give the scale.
    averages: Array
    # A window blends each bin with its neighbours: ln(f₀/f) of those, and their weights.
    log_ratio: Array
    blend: Array
    # Whether a floor of unknown size was subtracted before we got the spectrum.
    presubtracted: bool
    # Whether lmfit finishes every fit. If not, scipy finishes those that scoring leaves in doubt.
    thorough: bool
    _last: dict[bytes, tuple[Array, Array]] = field(default_factory=dict, init=False)
    _last_variance: list[Array] = field(default_factory=list, init=False)

    @classmethod
    def select(cls, source: Corrected, chosen: Mask, thorough: bool = False) -> Self:
        (index,) = chosen.nonzero()
        frequency, total, floor = source.frequency[index], source.total[index], source.floor[index]
        nodes, blend = _window_blend(source, index)
        averages = source.measured.averages
        presubtracted = bool(total.min() < 0)
        # The likelihood needs positive levels. A pedestal under both data and model changes nothing
        # else, since the weights are set apart from it.
        pedestal = total.min() * (-4 if presubtracted else 1e-9)
        return cls(
            source=source,
            index=index,
            frequency=frequency,
            total=total + pedestal,
            floor=floor + pedestal,
            smooth_floor=source.smooth_floor[index] + pedestal,
            floor_variance=source.floor_variance[index],
            averages=np.ones(len(index)) if averages is None else averages[index],
            log_ratio=np.log(REFERENCE_HZ / nodes),
            blend=blend,
            presubtracted=presubtracted,
            thorough=thorough,
        )

    def __len__(self) -> int:
        return len(self.index)

    @property
    def centre_log_ratio(self) -> Array:
        return self.log_ratio[len(self.log_ratio) // 2]

    @cached_property
    def flat(self) -> Array:
        """What each bin reads for white noise of level 1."""
        return self.blend.sum(axis=0)

    @cached_property
    def _moments(self) -> Array:
        """The weights that blend flicker noise, and those that blend its change with the slope."""
        return np.array([self.blend, self.blend * self.log_ratio])

    @cached_property
    def density(self) -> Array:
        return self.total - self.floor

    @cached_property
    def has_baseline(self) -> bool:
        return bool(np.count_nonzero(self.floor_variance))

    @property
    def scatter_known(self) -> bool:
        return self.source.measured.averages is not None and not self.presubtracted

    def without(self, dropped: Mask) -> Self:
        (keep,) = (~dropped).nonzero()
        arrays = {name: getattr(self, name).take(keep, -1) for name in _BY_BIN}
        return replace(self, **arrays)

    def model(self, parameters: Array) -> Array:
        """What each bin of `density` is expected to read."""
        return self.evaluate(parameters)[0]

    def evaluate(self, parameters: Array) -> tuple[Array, Array]:
        """The model, and its derivatives with one row for each parameter."""
        key = parameters.tobytes()
        if key not in self._last:
            gradient = np.empty((len(parameters), len(self.index)))
            gradient[WHITE] = self.flat
            slope = np.exp(parameters[EXPONENT] * self.log_ratio)
            np.einsum("kij,ij->kj", self._moments, slope, out=gradient[FLICKER:FIRST_BUMP])
            gradient[EXPONENT] *= parameters[FLICKER]
            model = parameters[:EXPONENT].dot(gradient[:EXPONENT])
            for place in range(FIRST_BUMP, len(parameters), 2):
                plateau, corner = parameters[place : place + 2]
                shape = 1 / (1 + (REFERENCE_HZ / corner * np.exp(-self.log_ratio)) ** 2)
                gradient[place] = (self.blend * shape).sum(axis=0)
                bend = (self.blend * shape * (1 - shape)).sum(axis=0)
                gradient[place + 1] = 2 * plateau / corner * bend
                model += plateau * gradient[place]
            self._last.clear()
            self._last[key] = model, gradient
        return self._last[key]

    def own_variance(self, model: Array) -> Array:
        """The scatter of the measured bins alone.

        It uses the smooth floor: weights that followed the floor's own scatter would bias the fit.
        """
        variance = np.square(model + self.smooth_floor) / self.averages
        if self.presubtracted:
            neighbours = np.ones(_SCATTER_BINS)
            neighbours[_SCATTER_BINS // 2] = 0
            squares = (self.density - model) ** 2 / variance
            local = scipy.ndimage.convolve1d(squares, neighbours / neighbours.sum(), mode="mirror")
            variance *= np.maximum(local, np.finfo(float).eps)
        return variance

    def variance(self, model: Array) -> Array:
        # A fit asks for this several times over with the model that `evaluate` keeps.
        if not (self._last_variance and self._last_variance[0] is model):
            self._last_variance[:] = model, self.own_variance(model) + self.floor_variance
        return self._last_variance[1]


def _window_blend(source: Corrected, index: NDArray[np.intp]) -> tuple[Array, Array]:
    """With a Hann window this gives the 1.11, 1.04, 1.02 that 1/f noise reads in bins 2 to 4."""
    spectrum, frequency = source.measured, source.frequency[index]
    if spectrum.smear is None or spectrum.resolution is None:
        return frequency[None], np.ones((1, len(index)))
    offsets = np.arange(1 - len(spectrum.smear), len(spectrum.smear))[:, None]
    nodes = frequency + offsets * spectrum.resolution[index]
    known = np.isfinite(source.transfer)
    transfer = np.interp(nodes, source.frequency[known], source.transfer[known])
    return nodes, spectrum.smear[abs(offsets)] * transfer / source.transfer[index]
