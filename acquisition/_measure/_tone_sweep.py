"""Which tones a gain is measured with, in what order, and for how long."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from fetnoise.data import Array
from ._tone import Tone

_POINTS_PER_DECADE = 5
# Near the top, where the gain bends most, tones are evenly spaced: k periods in this cycle.
# A prime keeps them off the round fractions of a clock, where a spur would pass for the tone.
_CYCLE = 509
_SPACING = 8
# These fill the first steps, which are too wide on a logarithmic axis to interpolate across.
_BETWEEN = (10, 13, 20)
_LONGEST_CYCLE = 4000
_SAMPLES_PER_TONE = 200_000
_FEWEST_CYCLES = 8
_FEWEST_PARTS = 2
# An error of this share of another adds about a thousandth to it.
_NEGLIGIBLE = 0.05
# Where the gain is this uncertain anyway, every second tone is close enough to interpolate.
_ROUGH = 0.003
# The quieter channel need be no better than this share of the noisier one's error.
_QUIETER = 0.2


@dataclass(frozen=True)
class ToneSweep:
    lowest: float
    highest: float = inf
    # The gain's relative error at a frequency from all but the tones' scatter, if there is any.
    # Tones are then shortened, or left out, where the gain would be known no better for them.
    other_error: Callable[[float], float] | None = None

    def frequencies(self, rate: float) -> Array:
        every = np.union1d(np.arange(_SPACING, 0.46 * _CYCLE, _SPACING), _BETWEEN) * rate / _CYCLE
        if self.lowest < every[0]:
            count = int(np.ceil(_POINTS_PER_DECADE * np.log10(every[0] / self.lowest)))
            every = np.append(np.geomspace(self.lowest, every[0], count, endpoint=False), every)
        return every[: max(2, np.searchsorted(every, self.highest))]

    def order(
        self, frequencies: Array, rate: float, flat: Callable[[int, int], bool]
    ) -> Iterator[int]:
        """The places of the tones to measure. `flat` is asked about two that have been given.

        Below the evenly spaced tones, a stretch of up to a decade is halved until it is flat.
        """
        if not self.other_error:
            yield from range(len(frequencies))
            return
        slow = int(np.sum(frequencies[:-1] < (_SPACING - 0.5) * rate / _CYCLE))
        decades = [*range(0, slow, _POINTS_PER_DECADE), slow]
        yield from decades
        stretches = list(pairwise(decades))
        while stretches:
            low, high = stretches.pop()
            if high - low > 1 and not flat(low, high):
                yield (middle := (low + high) // 2)
                stretches += [(low, middle), (middle, high)]
        last = len(frequencies) - 1
        for place in range(slow + 1, last + 1):
            if (last - place) % 2 == 0 or self.other_error(frequencies[place]) < _ROUGH:
                yield place

    def parts(self, tone: Tone, noise: Array) -> list[int]:
        """How many of a tone's parts each channel needs.

        `noise` is each channel's relative error in a single sample.
        """
        whole = noise / np.sqrt(tone.parts * tone.part_samples)
        frequency = tone.rate * tone.periods / tone.samples
        negligible = _NEGLIGIBLE * self.other_error(frequency) if self.other_error else 0.0
        wanted = max(negligible, _QUIETER * whole.max())
        shares = np.minimum((whole / wanted) ** 2, 1.0) if wanted else np.ones(2)
        return [max(_FEWEST_PARTS, round(share * tone.parts)) for share in shares]

    def seconds(self, rate: float, noise: Array, flat_below: float = 0.0) -> float:
        """On a multiplexed board. One with simultaneous inputs is quicker."""

        def tone_seconds(frequency: float, first: bool = False) -> float:
            tone = gain_tone(frequency, tone_rate(frequency, rate), 0.0)
            parts = tone.parts if first else sum(self.parts(tone, noise))
            return (parts + 2) * tone.part_samples / tone.rate

        every = self.frequencies(rate)
        places = self.order(every, rate, lambda _, high: bool(every[high] < flat_below))
        trial = tone_seconds(every[len(every) // 4], first=True)
        return trial + sum(tone_seconds(every[place]) for place in places)


def tone_rate(frequency: float, full_rate: float) -> float:
    return min(full_rate, _LONGEST_CYCLE * frequency)


def gain_tone(frequency: float, rate: float, amplitude: float) -> Tone:
    periods = round(frequency * _CYCLE / rate)
    if periods >= _SPACING:
        return Tone(rate, _CYCLE, _SAMPLES_PER_TONE // _CYCLE, amplitude, periods)
    samples = round(rate / frequency)
    # A second of a slow tone is enough, and its cycles are few.
    cycles = max(_FEWEST_CYCLES, min(_SAMPLES_PER_TONE // samples, int(frequency)))
    return Tone(rate, samples, cycles, amplitude)
