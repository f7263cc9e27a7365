"""The harmonics of the mains that stand out in a record's spectrum, aliased ones included."""

from dataclasses import dataclass

import numpy as np
import scipy

from fetnoise.data import Array, Spectrum
from ._periodogram import Periodogram

_MAINS_HZ = (50.0, 60.0)
# How far the mains, or the recorder's clock, may be off; and a harmonic from the clearest one.
_OFF_NOMINAL, _OFF_CLEAREST = 0.02, 2e-3
# The search starts from one of the first few harmonics, and then tries them all.
_LEADING_HARMONICS, _HARMONICS = 5, 40
# The aliases of harmonics beyond this one would lie too densely to be told apart.
_ALIASED_HARMONICS = 13
# The mains stay within a bin of blocks this long. A shorter record has too few bins between lines.
_BLOCK_S, _SHORTEST_S = 2.0, 0.25
# A line that is aliased to below this cannot be told from drift.
_LOWEST_HZ = 5.0
_FLANK_BINS = (3, 24)
# For one bin. A line must also double the level, which no slope or corner of the noise does.
_FALSE_ALARM, _LEAST_RATIO = 1e-7, 2.0


@dataclass(frozen=True)
class Line:
    harmonic: int
    # Before aliasing.
    frequency: float
    power: float
    # The density of the noise around it.
    floor: float


def mains_lines(samples: Array, rate: float) -> list[Line]:
    """The lines of 50 or 60 Hz mains, whichever has more power in the samples."""
    if len(samples) < _SHORTEST_S * rate or rate < 4 * _LOWEST_HZ:
        return []
    average = Periodogram(rate, min(len(samples), int(_BLOCK_S * rate)), 0.5)
    average.add(samples)
    spectrum = average.spectrum()
    families = [_family(spectrum, nominal, rate) for nominal in _MAINS_HZ]
    return max(families, key=lambda family: sum(line.power for line in family))


def clearest(lines: list[Line]) -> Line:
    return max(lines, key=lambda line: line.power / line.floor)


def folded(frequency: float, rate: float) -> float:
    """Where a frequency shows in samples at `rate`."""
    return abs(frequency - rate * round(frequency / rate))


def _family(spectrum: Spectrum, nominal: float, rate: float) -> list[Line]:
    # Of the aliases, only the fundamental's may lead, or almost any tone would pass for hum.
    tried = range(1, max(1, min(_LEADING_HARMONICS, int(rate / 2 / nominal))) + 1)
    leading = [line for n in tried if (line := _line(spectrum, rate, n, nominal, _OFF_NOMINAL))]
    if not leading:
        return []
    best = clearest(leading)
    mains, spacing = best.frequency / best.harmonic, float(spectrum.frequency[1])
    last = max(_ALIASED_HARMONICS, min(_HARMONICS, int(rate / 2 / mains)))
    found = filter(
        None, (_line(spectrum, rate, n, mains, _OFF_CLEAREST) for n in range(1, last + 1))
    )
    lines: list[Line] = []
    # A peak near the aliases of several harmonics belongs to the nearest, or else to the lowest.
    for line in sorted(found, key=lambda x: round(abs(x.frequency - x.harmonic * mains) / spacing)):
        shown = folded(line.frequency, rate)
        if all(abs(shown - folded(other.frequency, rate)) > 2 * spacing for other in lines):
            lines.append(line)
    return sorted(lines, key=lambda line: line.harmonic)


def _line(
    spectrum: Spectrum, rate: float, harmonic: int, mains: float, tolerance: float
) -> Line | None:
    assert spectrum.averages is not None
    density, spacing = spectrum.density, float(spectrum.frequency[1])
    expected = harmonic * mains
    shown = folded(expected, rate)
    low, high = (round((shown + side * tolerance * expected) / spacing) for side in (-1, 1))
    near, far = _FLANK_BINS
    far = min(far, int(0.45 * mains / spacing), len(density) - 2 - high, low - 2)
    if far <= near or shown < _LOWEST_HZ:
        return None
    peak = low + int(density[low : high + 1].argmax())
    distances = np.arange(near, far + 1)
    flanks = density[[peak - distances, peak + distances]]
    # Neighbouring bins are correlated, so each pair of the flanks counts as one.
    freedom = 2 * spectrum.averages[peak]
    chance = scipy.special.fdtri(freedom, freedom * len(distances), 1 - _FALSE_ALARM)
    least = max(chance, _LEAST_RATIO)
    # Another line in the flanks is no part of the noise.
    floor = float(flanks[flanks <= least * np.median(flanks)].mean())
    if not density[peak] > floor * least > 0 or density[peak] < density[peak - 2 : peak + 3].max():
        return None
    excess = np.maximum(density[peak - 2 : peak + 3] - floor, 0)
    centre = float(np.average(spectrum.frequency[peak - 2 : peak + 3], weights=excess))
    multiple = rate * round(expected / rate)
    frequency = multiple + float(np.copysign(centre, expected - multiple))
    return Line(harmonic, frequency, float(excess.sum()) * spacing, floor)
