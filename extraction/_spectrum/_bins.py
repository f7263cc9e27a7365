"""The bins that a model is fitted to, and how far each may scatter."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from numpy.typing import NDArray

from fetnoise.data import Array
from .._correction._correct import Corrected
from ._model import Grid, NoiseModel

Mask = NDArray[np.bool_]

_SCATTER_BINS = 61
_BY_BIN = ("index", "frequency", "total", "floor", "smooth_floor", "floor_variance", "averages")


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
    # A window blends each bin with its neighbours.
    grid: Grid
    # Whether a floor of unknown size was subtracted before we got the spectrum.
    presubtracted: bool
    # A fit asks several times over about the same model, so the last answers are kept.
    _evaluated: dict[NoiseModel, tuple[Array, Array]] = field(default_factory=dict, init=False)
    _last_variance: list[Array] = field(default_factory=list, init=False)

    @classmethod
    def select(cls, source: Corrected, chosen: Mask, reference_hz: float) -> Self:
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
            grid=Grid(np.log(reference_hz / nodes), blend, reference_hz),
            presubtracted=presubtracted,
        )

    def __len__(self) -> int:
        return len(self.index)

    @property
    def centre_log_ratio(self) -> Array:
        return self.grid.log_ratio[len(self.grid.log_ratio) // 2]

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
        log_ratio, weight = self.grid.log_ratio.take(keep, 1), self.grid.weight.take(keep, 1)
        return replace(self, grid=Grid(log_ratio, weight, self.grid.reference_hz), **arrays)

    def expected(self, model: NoiseModel) -> Array:
        """What each bin of `density` is expected to read."""
        return self.evaluate(model)[0]

    def evaluate(self, model: NoiseModel) -> tuple[Array, Array]:
        if model not in self._evaluated:
            self._evaluated.clear()
            self._evaluated[model] = model.evaluate(self.grid)
        return self._evaluated[model]

    def own_variance(self, expected: Array) -> Array:
        """The scatter of the measured bins alone.

        It uses the smooth floor: weights that followed the floor's own scatter would bias the fit.
        """
        variance = np.square(expected + self.smooth_floor) / self.averages
        if self.presubtracted:
            neighbours = np.ones(_SCATTER_BINS)
            neighbours[_SCATTER_BINS // 2] = 0
            squares = (self.density - expected) ** 2 / variance
            local = scipy.ndimage.convolve1d(squares, neighbours / neighbours.sum(), mode="mirror")
            variance *= np.maximum(local, np.finfo(float).eps)
        return variance

    def variance(self, expected: Array) -> Array:
        if not (self._last_variance and self._last_variance[0] is expected):
            self._last_variance[:] = expected, self.own_variance(expected) + self.floor_variance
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
