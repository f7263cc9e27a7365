"""Finding bursts of interference in a stream, and bridging them.

A burst swings to and fro many times within a short segment. Gaussian noise has hardly any large
steps, and telegraph noise has one for each transition, so neither is taken for a burst.
"""

import numpy as np
from numpy.typing import NDArray

from fetnoise.data import Array

SEGMENT = 256
# The typical step is judged on at least this many segments.
_FEWEST_SEGMENTS = 32
_LARGE = 4.0
# Smaller steps than this share of a segment's largest are a filter ringing after it.
_RINGING = 0.3
_FEWEST_SWINGS = 12
_LEARNING = 0.25


class BurstGate:
    def __init__(self) -> None:
        self.bursts = 0
        self._waiting = np.empty(0)
        self._position = 0
        self._typical_step: float | None = None
        self._last_level: float | None = None
        self._in_burst = False

    def add(self, samples: Array, last: bool = False) -> tuple[Array, list[tuple[int, int]]]:
        """The samples that are ready, and the stretches of the stream that were bridged in them."""
        samples = np.concatenate([self._waiting, samples])
        count = len(samples) // SEGMENT
        if count < (_FEWEST_SEGMENTS if not last else 1 if self._typical_step else 8):
            self._waiting = samples[:0] if last else samples
            return (samples if last else samples[:0]), []
        segments = samples[: count * SEGMENT].reshape(count, SEGMENT)
        found = self._find(segments)
        # A burst's edges may be too short to show in the segments on either side.
        bridged = np.convolve(np.append(self._in_burst, found), [1, 1, 1], "same")[1:] > 0
        # The last segment waits, since the next one may yet turn out to be a burst.
        ready = count if last else count - 1
        self._waiting = samples[len(samples) if last else ready * SEGMENT :].copy()
        starts = np.diff(found[:ready], prepend=self._in_burst) & found[:ready]
        self.bursts += int(starts.sum())
        self._in_burst = bool(found[ready - 1])
        stretches = self._bridge(segments[:ready], bridged[:ready])
        self._position += ready * SEGMENT
        return samples[: len(samples) - len(self._waiting)], stretches

    def _find(self, segments: Array) -> NDArray[np.bool_]:
        steps = segments[:, 1:] - segments[:, :-1]
        largest = np.maximum(steps.max(axis=1), -steps.min(axis=1))
        # Coarsely quantised samples can have a median step of zero.
        typical = 1.48 * float(np.median(abs(steps[:, ::16]))) or float(np.median(largest))
        known = self._typical_step or typical
        self._typical_step = known + _LEARNING * (min(typical, 2 * known) - known)
        swings = np.zeros(len(segments), int)
        rows = np.flatnonzero(largest > _LARGE * self._typical_step)
        least = np.maximum(_LARGE * self._typical_step, _RINGING * largest[rows])
        row, column = np.nonzero(abs(steps[rows]) > least[:, None])
        rising = steps[rows[row], column] > 0
        turns = (rising[1:] != rising[:-1]) & (row[1:] == row[:-1])
        swings[rows] = np.bincount(row[1:][turns], minlength=len(rows))
        # A fast trap swings in every segment, and sets the level that a burst must pass.
        usual = float(np.median(swings)) if typical < 2 * known else 0.0
        return swings > usual + 6 * np.sqrt(usual) + _FEWEST_SWINGS

    def _bridge(self, segments: Array, bridged: NDArray[np.bool_]) -> list[tuple[int, int]]:
        """Straight lines between the means on either side keep the low frequencies going."""
        stretches = []
        edges = np.flatnonzero(np.diff(bridged, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            before = segments[first - 1].mean() if first else self._last_level
            after = segments[end].mean() if end < len(segments) else before
            after = np.median(segments) if after is None else after
            line = np.linspace(after if before is None else before, after, (end - first) * SEGMENT)
            segments[first:end] = line.reshape(-1, SEGMENT)
            stretches.append((self._position + first * SEGMENT, self._position + end * SEGMENT))
        self._last_level = float(segments[-1].mean())
        return stretches
