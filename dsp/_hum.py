"""Mains hum in a record: its harmonics, followed in phase as the mains wander."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from fetnoise.data import Array, Estimate, HumLine
from ._mains_lines import Line, clearest, folded, mains_lines

# The widths of the Gaussian means that follow the phase, and each harmonic's amplitude.
_PHASE_WIDTHS_S, _AMPLITUDE_WIDTH_S = (0.1, 1.0), 2.0
# The phase is averaged until the line has this many times the power of the noise.
_PHASE_CLARITY = 1000.0
_SLOT_S = 0.005


@dataclass(frozen=True, eq=False)
class Hum:
    # The fundamental's mean over the record, whether or not it is among the harmonics found.
    frequency_hz: Estimate
    lines: tuple[HumLine, ...]
    rms: Estimate
    # The hum alone, sample by sample.
    wave: Array


def find_hum(samples: Array, rate: float, unit: str) -> Hum | None:
    """The hum of 50 or 60 Hz mains in even samples at `rate` in Hz; None if none stands out."""
    lines = mains_lines(samples, rate)
    if not lines:
        return None
    record = _Record(samples, rate)
    phase, phase_error = _follow(record, clearest(lines))
    turn = 2 * np.pi * record.time[-1]
    mains = float((phase[-1] - phase[0]) / turn)
    wave, named = np.zeros(len(samples)), []
    for line in lines:
        carrier = np.exp(1j * line.harmonic * phase)
        amplitude = record.amplitude(carrier, _AMPLITUDE_WIDTH_S) / record.gain(line.frequency)
        wave += (record.at_samples(amplitude) * carrier).real
        size = float(np.sqrt(np.mean(abs(amplitude) ** 2) / 2))
        rms = Estimate(size, float(np.sqrt(line.floor * rate / (2 * len(samples)))), unit)
        named.append(HumLine(line.harmonic, float(folded(line.harmonic * mains, rate)), rms, unit))
    total = float(np.linalg.norm([each.rms.value for each in named]))
    error = float(np.linalg.norm([each.rms.value * each.rms.sigma for each in named])) / total
    frequency = Estimate(mains, float(2 * phase_error / turn), "Hz")
    return Hum(frequency, tuple(named), Estimate(total, error, unit), wave)


class _Record:
    """Samples without their drift, and slow quantities that are kept once for each short slot."""

    def __init__(self, samples: Array, rate: float) -> None:
        self.time = np.arange(len(samples)) / rate
        # A tenth of a second holds whole cycles of either mains. An odd size shifts no phase.
        slow, size = samples, round(0.1 * rate) | 1
        self._rate, self._size = rate, size
        for _ in range(2):
            slow = scipy.ndimage.uniform_filter1d(slow, size)
        self._fast = samples - slow
        slot = max(1, int(_SLOT_S * rate))
        self._slot_s, self._starts = slot / rate, np.arange(0, len(samples), slot)
        self._counts = np.diff(self._starts, append=len(samples)).astype(float)
        self._centres = (self._starts + (self._counts - 1) / 2) / rate

    def gain(self, frequency: float) -> float:
        """What taking out the drift leaves of a line: less than all, if it is aliased far down."""
        return 1 - float(scipy.special.diric(2 * np.pi * frequency / self._rate, self._size)) ** 2

    def amplitude(self, carrier: NDArray[np.complex128], width_s: float) -> NDArray[np.complex128]:
        """For each slot, the complex amplitude of `carrier` in the samples around it."""
        sums = np.add.reduceat(self._fast * carrier.conj(), self._starts)
        width = width_s / self._slot_s
        bell = scipy.signal.windows.gaussian(2 * int(4 * width) + 1, width)
        total, weight = (scipy.signal.fftconvolve(x, bell, "same") for x in (sums, self._counts))
        return 2 * total / weight

    def at_samples(self, by_slot: NDArray[np.inexact]) -> NDArray[Any]:
        return np.asarray(np.interp(self.time, self._centres, by_slot))


def _follow(record: _Record, line: Line) -> tuple[Array, float]:
    """The fundamental's phase at each sample, and its error, in radians."""
    # A Gaussian mean of width w passes noise in a band of 1 / (2 √π w).
    noise = line.floor / line.power / (2 * np.sqrt(np.pi))
    width = float(np.clip(_PHASE_CLARITY * noise, *_PHASE_WIDTHS_S))
    phase = 2 * np.pi * line.frequency * record.time
    # A short mean catches the wander first; the others take up what it lagged by, at the ends too.
    for each in (max(_PHASE_WIDTHS_S[0], width / 2), width, width):
        amplitude = record.amplitude(np.exp(1j * phase), each)
        phase += record.at_samples(np.unwrap(np.angle(amplitude)))
    return phase / line.harmonic, float(np.sqrt(noise / width)) / line.harmonic
