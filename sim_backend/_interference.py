"""Mains hum and switching tones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from fetnoise.instruments import SampleBlock
from fetnoise.physics import Array
from ._node import DrainNode, Phasors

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
