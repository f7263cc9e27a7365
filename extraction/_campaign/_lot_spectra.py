"""Lots' mean and percentile spectra, from their points' scaled ones."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fetnoise.data import Array, PointResult
from .._stats._skewed import percentile, skewed_mean
from ._conditions import Condition
from ._pooled_noise import PERCENTILES
from ._scaled_spectrum import BANDS_PER_DECADE
from ._trend_points import Fields

FEWEST_DIES = 2
# Which dies lose a band can depend on their noise, so the rest would give a biased level there.
_LEAST_COVERED = 0.95


def lot_spectra(lots: Sequence[Condition], points: Iterable[PointResult]) -> list[Fields]:
    """Each lot's spectra, from one pass over the points. Only a sum for each die and band stays."""
    if not lots:
        return []
    sums = [_Sums(lot) for lot in lots]
    rows = [lot.points["row"].astype(np.intp) for lot in lots]
    lot_of = np.full(max(each.max() for each in rows) + 1, -1)
    for number, own in enumerate(rows):
        lot_of[own] = number
    for point in points:
        if point.point_row < len(lot_of) and (number := lot_of[point.point_row]) >= 0:
            sums[number].add(point)
    return [each.statistics() for each in sums]


class _Sums:
    """Of one lot, with a row for each die and a column for each band."""

    def __init__(self, lot: Condition) -> None:
        dies, self._die = np.unique(lot.noise["die"], return_inverse=True)
        self._devices = lot.noise["device"].astype(np.intp)
        self._common = float(lot.points["nf_common"].mean())
        self._bands = range(0)
        self._levels = np.zeros((len(dies), 0), np.float32)
        self._counts = np.zeros((len(dies), 0), np.uint16)

    def add(self, point: PointResult) -> None:
        if point.scaled_spectrum is None or not point.scaled_from_hz:
            return
        first = round(BANDS_PER_DECADE * math.log10(point.scaled_from_hz))
        self._make_room(range(first, first + len(point.scaled_spectrum)))
        die, start = self._die[self._devices.searchsorted(point.device_row)], first - self._bands[0]
        columns = slice(start, start + len(point.scaled_spectrum))
        self._levels[die, columns] += point.scaled_spectrum
        self._counts[die, columns] += 1

    def statistics(self) -> Fields:
        """Those of each band that nearly all dies cover."""
        dies = np.count_nonzero(self._counts, axis=0)
        (columns,) = np.nonzero(dies >= max(_LEAST_COVERED * dies.max(initial=0), FEWEST_DIES))
        if not len(columns):
            return {}
        means = [skewed_mean(self._of(at)).with_shared_error(self._common) for at in columns]
        fields = {
            "frequency_hz": 10 ** ((self._bands[0] + columns) / BANDS_PER_DECADE),
            "mean_spectrum": np.array([each.value for each in means]),
            "mean_spectrum_error": np.array([each.sigma for each in means]),
        }
        for name, share in PERCENTILES.items():
            found = [percentile(self._of(at), share) for at in columns]
            if any(found):
                fields[f"{name}_spectrum"] = np.array([at.value if at else np.nan for at in found])
        return fields

    def _of(self, column: np.integer) -> Array:
        """The level of each die that covers the band: the mean of its points."""
        covers = self._counts[:, column] > 0
        return self._levels[covers, column].astype(float) / self._counts[covers, column]

    def _make_room(self, bands: range) -> None:
        old = self._bands or range(bands.start, bands.start)
        self._bands = range(min(old.start, bands.start), max(old.stop, bands.stop))
        if self._bands != old:
            added = (0, 0), (old.start - self._bands.start, self._bands.stop - old.stop)
            self._levels, self._counts = np.pad(self._levels, added), np.pad(self._counts, added)
