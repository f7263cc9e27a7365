"""Mains hum, switching tones and bursts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from fetnoise.instruments import SampleBlock
from fetnoise.physics import Array
from ._circuit import DrainNode, Phasors

# Peak amperes into the drain node and peak volts in series with the buffer,
# by harmonic of the mains and by frequency in Hz.
_MAINS = {1: (20e-12, 3e-6), 2: (4e-12, 1e-6), 3: (10e-12, 2e-6), 5: (5e-12, 1e-6)}
_SWITCHING = {15_734.0: (20e-12, 2e-6), 41_300.0: (25e-12, 3e-6), 78_125.0: (15e-12, 4e-6)}
_VARIATION = 0.05
_ROW, _ROWS = 64, 16


@dataclass(frozen=True)
class Tones:
    """Steady sinusoids, with their phases at time zero."""

    frequency: Array
    phasors: Phasors

    def blocks(self, size: int, rate: float) -> Iterator[SampleBlock]:
        """Their sum, in one block after another."""
        # A tone is its phase at the start of a row times its advance along the row, so a product
        # of small matrices replaces a cosine for each sample.
        turn = 2j * np.pi * self.frequency / rate
        rows = np.arange(-(-size // (_ROW * _ROWS)) * _ROWS).reshape(-1, _ROWS, 1)
        starts = self.phasors * np.exp(turn * _ROW * rows)
        advance = np.exp(-turn * np.arange(_ROW)[:, None]).view(float).T.astype(np.float32, "C")
        for first in count(0, size):
            shifted = (starts * np.exp(turn * first)).view(float).astype(np.float32)
            yield (shifted @ advance).ravel()[:size]


class Bursts:
    """Noise that is on for `length` samples after each of a Poisson series of starts."""

    def __init__(
        self,
        noise: Callable[[int], SampleBlock],
        per_sample: float,
        length: int,
        rng: np.random.Generator,
    ) -> None:
        self._noise, self._per_sample, self._length, self._rng = noise, per_sample, length, rng
        self._on_until = 0

    def take(self, count: int) -> tuple[SampleBlock, list[int]]:
        """The next `count` values, and the places among them at which a burst starts."""
        starts = sorted(self._rng.integers(count, size=self._rng.poisson(self._per_sample * count)))
        on = np.arange(count) < self._on_until
        for start in starts:
            self._on_until = start + self._length
            on[start : self._on_until] = True
        self._on_until -= count
        return self._noise(count) * on, starts


def interference(
    node: DrainNode, mains_hz: float, rng: np.random.Generator, in_series: bool = True
) -> Tones:
    """The tones at the amplifier's input, in V, with the strengths and phases of one record."""
    frequency = np.array([*(mains_hz * harmonic for harmonic in _MAINS), *_SWITCHING])
    amperes, volts = np.transpose([*_MAINS.values(), *_SWITCHING.values()])
    strength = rng.normal(1.0, _VARIATION, frequency.size)
    phase = np.exp(2j * np.pi * rng.random(frequency.size))
    at_input = amperes * node.impedance(frequency) + volts * in_series
    return Tones(frequency, strength * phase * at_input)
