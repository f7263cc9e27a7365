"""The amplifier's gain against frequency, measured with the stimulus."""

from dataclasses import dataclass
from functools import partial
from math import hypot, inf

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array, GainTable
from fetnoise.instruments import BenchError
from .._rig._rig import Rig
from ._capture import Capture
from ._tone import Heard, Route, Tone, listen
from ._tone_sweep import ToneSweep, gain_tone, tone_rate

_FIRST_AMPLITUDE_V = 1e-3
_TARGET_PEAK = 0.5
_WORST_ERROR = 0.05
# Gains that differ by less than this share, and twice their error, count as equal.
_FLAT = 2e-4


@dataclass(frozen=True)
class _Row:
    frequency: float
    gain: float
    relative_sigma: float
    # Each channel's relative error, times the root of the number of its samples.
    noise: Array
    # The amplitude that would have filled the range as far as is wanted.
    filling_v: float

    def agrees_with(self, other: "_Row") -> bool:
        allowed = _FLAT + 2 * hypot(self.relative_sigma, other.relative_sigma)
        return abs(self.gain / other.gain - 1) < allowed


def measure_gain(rig: Rig, lowest: float, limit_v: float = inf) -> GainTable:
    """The amplifier's output over the buffer's, from `lowest` to just below half the rate."""
    route = Route(partial(rig.stimulating, "load"), ("amplified", "drain"), limit_v)
    most_v = rig.plan.tone.load_amplitude_v
    return sweep_tones(rig, route, _FIRST_AMPLITUDE_V, most_v, ToneSweep(lowest))


def sweep_tones(
    rig: Rig, route: Route, first_v: float, most_v: float, sweep: ToneSweep
) -> GainTable:
    """The ratio of the route's channels against frequency."""

    def accepted(rate: float) -> float:
        return Capture(rig.bench.digitiser, route.channels, rate).rate

    def measure(frequency: float, last: _Row | None) -> _Row:
        """The last tone tells what amplitude fills the range, and how noisy each channel is."""
        rate = accepted(tone_rate(frequency, full_rate))
        tone = gain_tone(frequency, rate, min(last.filling_v if last else first_v, most_v))
        parts = sweep.parts(tone, last.noise) if last else [tone.parts // 2] * 2
        return _row(listen(rig, route, tone, parts), tone)

    full_rate = accepted(rig.plan.spectrum.rate_hz)
    frequencies = sweep.frequencies(full_rate)
    rows: dict[int, _Row] = {}
    last = measure(frequencies[len(frequencies) // 4], None)
    for place in sweep.order(frequencies, full_rate, lambda a, b: rows[a].agrees_with(rows[b])):
        last = rows[place] = measure(frequencies[place], last)
    table = [(row.frequency, row.gain, row.relative_sigma) for _, row in sorted(rows.items())]
    frequency, gain, relative_sigma = np.array(table).T
    return GainTable(frequency, gain, relative_sigma)


def _row(heard: Heard, tone: Tone) -> _Row:
    first, second = heard.phasors
    with np.errstate(divide="ignore", invalid="ignore"):
        gain, each = abs(first.mean() / second.mean()), [_error(first), _error(second)]
        # Noise that both channels share cancels only within one record.
        error = _error(heard.ratios) if heard.together else hypot(*each)
    if heard.clipped or not error < _WORST_ERROR:
        trouble = "clips" if heard.clipped else "is lost in the noise"
        raise BenchError(
            f"the tone for the gain at {heard.frequency:.4g} Hz {trouble}: check the "
            "stimulus, its path and the amplifier, or give calibration.gain_file"
        )
    samples = np.array([len(first), len(second)]) * tone.part_samples
    filling_v = heard.amplitude * _TARGET_PEAK / heard.peak
    return _Row(heard.frequency, gain, error, each * np.sqrt(samples), filling_v)


def _error(parts: NDArray[np.complex128]) -> float:
    """A slow tone has few parts, so the scatter of both quadratures is used. Half is in size."""
    return float(parts.std(ddof=1) / np.sqrt(2 * len(parts)) / abs(parts.mean()))


def gain_seconds(lowest: float, rate: float) -> float:
    """For `measure_gain`, where the buffer's channel is far noisier than the amplifier's."""
    return ToneSweep(lowest).seconds(rate, np.array([0.0, 1.0]))
