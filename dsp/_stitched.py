"""One record, every decade: periodograms of a stream and of ever slower copies of it."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array, Spectrum
from ._bursts import BurstGate
from ._decimator import DELAY, FACTOR, FLAT_UP_TO, Decimator
from ._periodogram import Numbers, Periodogram

_Bins = slice | NDArray[np.bool_]

# The squares of Hann windows add up to a constant at this overlap, so no sample counts less.
OVERLAP = 2 / 3
_PIECE = 1 << 16
# With this many blocks' worth of samples, the ends of the record cost a stage little.
_AMPLE_BLOCKS = 6
_FEWEST_BLOCKS = 3
_SHORTEST_BLOCK = 64
# Where the next stage is short of blocks, a stage serves down to this many bins above its first.
_LOWEST_BIN = 3
# A long block is kept if no more than this share of it was bridged.
_MOST_BRIDGED = 0.02


class Stitcher:
    """As `Periodogram`, down to a few cycles in the record, and without bursts of interference."""

    def __init__(self, rate: float, block: int, window: str = "hann") -> None:
        self.block = block
        self._rate, self._window = rate, window
        self._stages = [_Stage(rate, block, window)]

    def add(self, samples: Numbers) -> None:
        for start in range(0, len(samples), _PIECE):
            self._pass_down(samples[start : start + _PIECE].astype(float, copy=False), last=False)

    def pause(self) -> None:
        """Start a new stream, so that no block holds samples from both."""
        self._pass_down(np.empty(0), last=True)
        for stage in self._stages:
            stage.pause()

    def with_block(self, block: int) -> "Stitcher":
        """An empty one that is otherwise the same."""
        return Stitcher(self._rate, block, self._window)

    def spectrum(self) -> Spectrum:
        """The spectrum so far; more samples may follow."""
        finished = deepcopy(self)
        finished._pass_down(np.empty(0), last=True)
        top, *slower = finished._stages
        joined = top.average.spectrum()
        for stage in slower:
            if (lower := stage.spectrum()) is None:
                break
            # A burst that only this stage saw is still in the faster one's lowest bins.
            ample = stage.average.blocks * (1 - OVERLAP) >= _AMPLE_BLOCKS or stage.gate.bursts > 0
            joined = _join(lower, joined, ample)
        return replace(joined, bursts=sum(stage.gate.bursts for stage in finished._stages))

    def _pass_down(self, samples: Array, last: bool) -> None:
        bridged = np.empty((0, 2))
        for stage in self._stages:
            samples, bridged = stage.add(samples, bridged, last)
            if not (len(samples) or len(bridged) or last):
                break
            if stage is self._stages[-1] and len(samples):
                self._stages.append(stage.slower())


class _Stage:
    def __init__(self, rate: float, block: int, window: str) -> None:
        self.average = Periodogram(rate, block, OVERLAP, window)
        self.gate = BurstGate()
        self._window = window
        self._decimator = Decimator()
        # Stretches of this stage's stream, as first and last sample.
        self._bridged = np.empty((0, 2))
        # Its first samples, in case they are all: shorter blocks can then still use them.
        self._head: Array | None = np.empty(0)
        # The same from before each pause, with what was bridged in them.
        self._earlier_heads: list[tuple[Array, Array]] = []

    def pause(self) -> None:
        self.average.pause()
        bursts, self.gate = self.gate.bursts, BurstGate()
        self.gate.bursts = bursts
        self._decimator = Decimator()
        if self._head is not None and self.average.blocks < _FEWEST_BLOCKS:
            self._earlier_heads.append((self._head, self._bridged))
            self._head = np.empty(0)
        else:
            self._head = None
        self._bridged = np.empty((0, 2))

    def slower(self) -> "_Stage":
        return _Stage(self.average.rate / FACTOR, self.average.block, self._window)

    def add(self, samples: Array, bridged: Array, last: bool) -> tuple[Array, Array]:
        """Returns the same two things for the next stage."""
        samples, own = self.gate.add(samples, last)
        bridged = np.vstack([bridged, *own])
        self._bridged = np.vstack([self._bridged, bridged])
        _add_clean(self.average, samples, self._bridged)
        if self._head is None:
            self._bridged = self._bridged[self._bridged[:, 1] > self.average.position]
        else:
            short = len(self._head) + len(samples) < _FEWEST_BLOCKS * self.average.block
            self._head = np.concatenate([self._head, samples]) if short else None
        return self._decimator.add(samples), (bridged - DELAY) / FACTOR

    def spectrum(self) -> Spectrum | None:
        average = self.average
        if self._head is not None:
            heads = [*self._earlier_heads, (self._head, self._bridged)]
            block = average.block
            while block and sum(len(head) // block for head, _ in heads) < _FEWEST_BLOCKS:
                block //= 2
            # Bins no finer than the faster stage's would add nothing.
            if block < max(_SHORTEST_BLOCK, 2 * average.block // FACTOR):
                return None
            average = Periodogram(average.rate, block, OVERLAP, self._window)
            for head, bridged in heads:
                _add_clean(average, head, bridged)
                average.pause()
        return average.spectrum() if average.blocks else None


def _add_clean(average: Periodogram, samples: Array, bridged: Array) -> None:
    def clean(starts: NDArray[np.intp]) -> NDArray[np.bool_]:
        first, last = bridged.T[..., None]
        inside = np.minimum(last, starts + average.block) - np.maximum(first, starts)
        return np.maximum(inside, 0).sum(axis=0) <= _MOST_BRIDGED * average.block

    average.add(samples, clean if len(bridged) else None)


def _join(lower: Spectrum, upper: Spectrum, ample: bool) -> Spectrum:
    """Finer bins isolate spurs better, so they serve wherever they cost no information."""
    assert lower.rate and upper.resolution is not None and upper.smear is not None
    width = upper.resolution[0]
    highest = int(FLAT_UP_TO * lower.rate / width)
    edge = ((highest if ample else min(highest, len(upper.smear) + _LOWEST_BIN)) - 0.5) * width
    below, above = lower.frequency < edge * (1 - 1e-9), upper.frequency > edge
    return replace(upper, **spliced_bins(lower, below, upper, above))


def spliced_bins(lower: Spectrum, below: _Bins, upper: Spectrum, above: _Bins) -> dict[str, Any]:
    """The fields that run bin by bin, from some bins of each spectrum."""
    return {
        name: np.concatenate([getattr(lower, name)[below], getattr(upper, name)[above]])
        for name in ("frequency", "density", "averages", "resolution")
    }
