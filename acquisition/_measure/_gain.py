"""The amplifier's gain against frequency, measured with the stimulus."""

from functools import partial
from math import inf

import numpy as np

from fetnoise.data import Array, GainTable
from fetnoise.instruments import BenchError
from .._rig._rig import Rig
from ._capture import Capture
from ._tone import Route, Tone, respond

_FIRST_AMPLITUDE_V = 1e-3
_TARGET_PEAK = 0.5
_POINTS_PER_DECADE = 5
# Near the top, where the gain bends most, tones are evenly spaced: k periods in this cycle.
# A prime keeps them off the round fractions of a clock, where a spur would pass for the tone.
_CYCLE = 509
_SPACING = 8
_LONGEST_CYCLE = 4000
_SAMPLES_PER_TONE = 200_000
_FEWEST_CYCLES = 8
_WORST_ERROR = 0.05


def gain_frequencies(lowest: float, rate: float) -> Array:
    even = np.arange(_SPACING, 0.46 * _CYCLE, _SPACING) * rate / _CYCLE
    if lowest >= even[0]:
        return even
    count = int(np.ceil(_POINTS_PER_DECADE * np.log10(even[0] / lowest)))
    return np.concatenate([np.geomspace(lowest, even[0], count, endpoint=False), even])


def gain_tone(frequency: float, rate: float, amplitude: float) -> Tone:
    periods = round(frequency * _CYCLE / rate)
    if periods >= _SPACING:
        return Tone(rate, _CYCLE, _SAMPLES_PER_TONE // _CYCLE, amplitude, periods)
    samples = round(rate / frequency)
    # A second of a slow tone is enough, and its cycles are few.
    cycles = max(_FEWEST_CYCLES, min(_SAMPLES_PER_TONE // samples, int(frequency)))
    return Tone(rate, samples, cycles, amplitude)


def measure_gain(rig: Rig, lowest: float, limit_v: float = inf) -> GainTable:
    """The amplifier's output over the buffer's, from `lowest` to just below half the rate."""
    route = Route(partial(rig.stimulating, "load"), ("amplified", "drain"), limit_v)
    return sweep_tones(rig, route, _FIRST_AMPLITUDE_V, rig.plan.tone.load_amplitude_v, lowest)


def sweep_tones(
    rig: Rig, route: Route, first_v: float, most_v: float, lowest: float, highest: float = inf
) -> GainTable:
    """The ratio of the route's channels against frequency."""

    def accepted(rate: float) -> float:
        return Capture(rig.bench.digitiser, route.channels, rate).rate

    full_rate = accepted(rig.plan.spectrum.rate_hz)
    amplitude = min(first_v, most_v)
    rows = []
    # The first tone is measured twice: once to find an amplitude that fills the range.
    frequencies = gain_frequencies(lowest, full_rate)
    frequencies = frequencies[: max(2, np.searchsorted(frequencies, highest))]
    for frequency in (frequencies[len(frequencies) // 4], *frequencies):
        rate = accepted(min(full_rate, _LONGEST_CYCLE * frequency))
        response = respond(rig, route, gain_tone(frequency, rate, amplitude))
        ratios = response.ratios
        gain = abs(ratios.mean())
        # A slow tone has few parts, so the scatter of both quadratures is used. Half is in size.
        sigma = ratios.std(ddof=1) / np.sqrt(2 * len(ratios))
        if response.clipped or not sigma < _WORST_ERROR * gain:
            trouble = "clips" if response.clipped else "is lost in the noise"
            raise BenchError(
                f"the tone for the gain at {response.frequency:.4g} Hz {trouble}: check the "
                "stimulus, its path and the amplifier, or give calibration.gain_file"
            )
        rows.append((response.frequency, gain, sigma / gain))
        amplitude = response.amplitude * _TARGET_PEAK / response.peak
        amplitude = min(amplitude, most_v)
    frequency, gain_values, relative_sigma = np.array(rows[1:]).T
    return GainTable(frequency, gain_values, relative_sigma)


def gain_seconds(lowest: float, rate: float) -> float:
    tones = [gain_tone(frequency, rate, 0.0) for frequency in gain_frequencies(lowest, rate)]
    return sum((tone.cycles + 1) * tone.samples / rate for tone in tones)
