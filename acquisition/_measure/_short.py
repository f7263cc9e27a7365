"""Short, separate records. Nothing streams between them, so a slow caller overruns nothing."""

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
from ._recent import RecentAverage

# Bins this fine tell 50 from 60 Hz, whatever block the plan has.
_FINE_HZ = 5.0
_SHORTEST_BLOCK = 512
# Higher up, bins are this many times wider and scatter less. They take over at this one of theirs.
_WIDER = 32
_FIRST_WIDE_BIN = 16
_FLOOR_RECORDS = 2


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
