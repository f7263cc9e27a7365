"""Mains hum in a record: found in the spectrum, and followed in phase as the mains wander."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from fetnoise.data import Array, Estimate, Spectrum
from ._periodogram import Periodogram

_MAINS_HZ = (50.0, 60.0)
# How far the mains, or the recorder's clock, may be off.
_OFF_NOMINAL = 0.02
# The search starts from one of the first few harmonics, and then tries them all.
_LEADING_HARMONICS, _HARMONICS = 5, 40
# The mains stay within a bin of blocks this long. A shorter record has too few bins between lines.
_BLOCK_S, _SHORTEST_S = 2.0, 0.25
_FLANK_BINS = (3, 24)
# For one bin. A line must also double the level, which no slope or corner of the noise does.
_FALSE_ALARM, _LEAST_RATIO = 1e-7, 2.0
# The widths of the Gaussian means that follow the phase, and each harmonic's amplitude.
_PHASE_WIDTHS_S, _AMPLITUDE_WIDTH_S = (0.1, 1.0), 2.0
# The phase is averaged until the line has this many times the power of the noise.
_PHASE_CLARITY = 1000.0
_SLOT_S = 0.005


@dataclass(frozen=True, eq=False)
class Hum:
    # The fundamental's mean over the record, whether or not it is among the harmonics found.
    frequency_hz: Estimate
    harmonics: tuple[int, ...]
    rms: Estimate
    # The hum alone, sample by sample.
    wave: Array


@dataclass(frozen=True)
class _Line:
    harmonic: int
    frequency: float
    power: float
    # The density of the noise around it.
    floor: float


def find_hum(samples: Array, rate: float, unit: str) -> Hum | None:
    """The hum of 50 or 60 Hz mains in even samples at `rate` in Hz; None if none stands out."""
    duration = len(samples) / rate
    if duration < _SHORTEST_S or rate < 2 * _MAINS_HZ[0]:
        return None
    average = Periodogram(rate, min(len(samples), int(_BLOCK_S * rate)), 0.5)
    average.add(samples)
    spectrum = average.spectrum()
    families = [_family(spectrum, nominal) for nominal in _MAINS_HZ]
    lines = max(families, key=lambda family: sum(line.power for line in family))
    if not lines:
        return None
    record = _Record(samples, rate)
    phase, phase_error = _follow(record, _clearest(lines))
    wave, powers = np.zeros(len(samples)), []
    for line in lines:
        carrier = np.exp(1j * line.harmonic * phase)
        amplitude = record.amplitude(carrier, _AMPLITUDE_WIDTH_S)
        wave += (record.at_samples(amplitude) * carrier).real
        powers.append(float(np.mean(abs(amplitude) ** 2)) / 2)
    turn = 2 * np.pi * record.time[-1]
    floor = np.average([line.floor for line in lines], weights=powers)
    return Hum(
        Estimate(float((phase[-1] - phase[0]) / turn), float(2 * phase_error / turn), "Hz"),
        tuple(line.harmonic for line in lines),
        Estimate(sum(powers) ** 0.5, float(np.sqrt(floor / (2 * duration))), unit),
        wave,
    )


def _family(spectrum: Spectrum, nominal: float) -> list[_Line]:
    leading = [
        line
        for harmonic in range(1, _LEADING_HARMONICS + 1)
        if (line := _line(spectrum, harmonic, nominal, _OFF_NOMINAL))
    ]
    if not leading:
        return []
    clearest = _clearest(leading)
    mains = clearest.frequency / clearest.harmonic
    lines = (_line(spectrum, harmonic, mains, 2e-3) for harmonic in range(1, _HARMONICS + 1))
    return [line for line in lines if line]


def _clearest(lines: list[_Line]) -> _Line:
    return max(lines, key=lambda line: line.power / line.floor)


def _line(spectrum: Spectrum, harmonic: int, mains: float, tolerance: float) -> _Line | None:
    assert spectrum.averages is not None
    density, spacing = spectrum.density, float(spectrum.frequency[1])
    low, high = (round(harmonic * mains * (1 + side * tolerance) / spacing) for side in (-1, 1))
    near, far = _FLANK_BINS
    far = min(far, int(0.45 * mains / spacing), len(density) - 2 - high)
    if far <= near:
        return None
    peak = low + int(density[low : high + 1].argmax())
    distances = np.arange(near, far + 1)
    floor = float(density[[peak - distances, peak + distances]].mean())
    # Neighbouring bins are correlated, so each pair of the flanks counts as one.
    freedom = 2 * spectrum.averages[peak]
    chance = scipy.special.fdtri(freedom, freedom * len(distances), 1 - _FALSE_ALARM)
    if not density[peak] > floor * max(chance, _LEAST_RATIO) > 0:
        return None
    excess = np.maximum(density[peak - 2 : peak + 3] - floor, 0)
    centre = float(np.average(spectrum.frequency[peak - 2 : peak + 3], weights=excess))
    return _Line(harmonic, centre, float(excess.sum()) * spacing, floor)


class _Record:
    """Samples without their drift, and slow quantities that are kept once for each short slot."""

    def __init__(self, samples: Array, rate: float) -> None:
        self.time = np.arange(len(samples)) / rate
        slow, size = samples, round(0.1 * rate)
        # A tenth of a second holds whole cycles of either mains.
        for _ in range(2):
            slow = scipy.ndimage.uniform_filter1d(slow, size)
        self._fast = samples - slow
        slot = max(1, int(_SLOT_S * rate))
        self._slot_s, self._starts = slot / rate, np.arange(0, len(samples), slot)
        self._counts = np.diff(self._starts, append=len(samples)).astype(float)
        self._centres = (self._starts + (self._counts - 1) / 2) / rate

    def amplitude(self, carrier: NDArray[np.complex128], width_s: float) -> NDArray[np.complex128]:
        """For each slot, the complex amplitude of `carrier` in the samples around it."""
        sums = np.add.reduceat(self._fast * carrier.conj(), self._starts)
        width = width_s / self._slot_s
        bell = scipy.signal.windows.gaussian(2 * int(4 * width) + 1, width)
        total, weight = (scipy.signal.fftconvolve(x, bell, "same") for x in (sums, self._counts))
        return 2 * total / weight

    def at_samples(self, by_slot: NDArray[np.inexact]) -> NDArray[Any]:
        return np.asarray(np.interp(self.time, self._centres, by_slot))


def _follow(record: _Record, line: _Line) -> tuple[Array, float]:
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
