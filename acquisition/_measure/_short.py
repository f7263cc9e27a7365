"""Short, separate records. Nothing streams between them, so a slow caller overruns nothing."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, log2

import numpy as np

from fetnoise.data import Flags, Spectrum
from fetnoise.dsp import OVERLAP, Numbers, Periodogram, spliced_bins
from .._rig._retry import retried
from .._rig._rig import Rig
from ._capture import Capture
from ._noise import NoiseRecord

# Bins this fine tell 50 from 60 Hz, whatever block the plan has.
_FINE_HZ = 5.0
_SHORTEST_BLOCK = 512
# Higher up, bins are this many times wider and scatter less. They take over at this one of theirs.
_WIDER = 32
_FIRST_WIDE_BIN = 16
_FLOOR_RECORDS = 2
# Old records are dropped whole. Under a decaying weight a strong spur would linger for long.
_MEMORY_S = 1.5


@dataclass(frozen=True)
class Watch:
    """A bench that is ready to be watched, and how one short record of it is read."""

    read: Callable[[], NoiseRecord]
    floor: Spectrum | None
    current_a: float | None = None
    amperes_per_volt: float | None = None
    flags: Flags = ()

    def record(self) -> NoiseRecord:
        return retried(self.read)


class RecentAverage:
    """An average that forgets."""

    def __init__(self) -> None:
        self._records: deque[NoiseRecord] = deque()

    @property
    def seconds(self) -> float:
        return sum(record.seconds for record in self._records)

    def restart(self) -> None:
        self._records.clear()

    def add(self, record: NoiseRecord) -> Spectrum:
        """Returns the average, which is flagged while a flagged record is in it."""
        self._records.append(record)
        while self.seconds - self._records[0].seconds >= _MEMORY_S:
            self._records.popleft()
        spectra = [each.spectrum for each in self._records]
        assert record.spectrum.averages is not None
        return replace(
            record.spectrum,
            density=np.mean([each.density for each in spectra], axis=0),
            averages=record.spectrum.averages * len(spectra),
            flags=tuple(dict.fromkeys(flag for each in spectra for flag in each.flags)),
        )


def quick_floor(read: Callable[[], NoiseRecord]) -> Spectrum:
    average = RecentAverage()
    return [average.add(retried(read)) for _ in range(_FLOOR_RECORDS)][-1]


def short_record(rig: Rig, limit_v: float = inf) -> NoiseRecord:
    """About half a second of the amplifier's output. Bursts stay in: they are what is hunted."""
    capture = Capture(rig.bench.digitiser, ["amplified"], rig.plan.spectrum.rate_hz, limit_v)
    block = max(_SHORTEST_BLOCK, 2 ** round(log2(capture.rate / _FINE_HZ)))
    (samples,) = np.concatenate(list(capture.blocks(2 * block)), axis=1)
    fine, wide = (_spectrum(samples, capture.rate, size) for size in (block, block // _WIDER))
    # The last bin is at half the rate, and holds only half the information.
    below, above = slice(min(_FIRST_WIDE_BIN * _WIDER, block // 2)), slice(_FIRST_WIDE_BIN, -1)
    joined = spliced_bins(fine, below, wide, above)
    spectrum = replace(fine, **joined, flags=capture.flags)
    return NoiseRecord(spectrum, len(samples) / capture.rate, None)


def _spectrum(samples: Numbers, rate: float, block: int) -> Spectrum:
    average = Periodogram(rate, block, OVERLAP)
    average.add(samples)
    return average.spectrum()
