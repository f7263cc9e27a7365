"""An average that forgets."""

from collections import deque
from dataclasses import replace

import numpy as np

from fetnoise.data import Spectrum
from ._noise import NoiseRecord

# Old records are dropped whole. Under a decaying weight a strong spur would linger for long.
_MEMORY_S = 1.5


class RecentAverage:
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
