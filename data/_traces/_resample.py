"""A smooth curve with uneven steps, put on an even grid."""

from collections.abc import Iterator

import numpy as np

from .._records._values import Array
from ._channel import CHUNK_SAMPLES, Span, TraceChannel


def resampled_length(time: TraceChannel, stretch: Span, step: float) -> int:
    first, last = (float(time.read(at, at + 1)[0]) for at in (stretch[0], stretch[1] - 1))
    return int((last - first) / step + 1e-6)


def resample(
    time: TraceChannel, values: Iterator[Array], stretch: Span, step: float, length: int
) -> Iterator[Array]:
    """The mean, over each of `length` steps, of straight lines through a stretch's samples.

    Averaging keeps what lies in the densely sampled parts from aliasing.
    """
    t, y = np.empty(0), np.empty(0)
    origin = float(time.read(stretch[0], stretch[0] + 1)[0])
    done, open_area = 0, 0.0
    for span, more in zip(time.spans(stretch), values, strict=True):
        t = np.concatenate([t[-1:], (time.read(*span).astype(float) - origin) / step])
        y = np.concatenate([y[-1:], more])
        width = np.diff(t)
        area = np.cumsum(np.concatenate([[open_area], width * (y[1:] + y[:-1]) / 2]))
        reached, closed = length if span[1] == stretch[1] else int(t[-1]), 0.0
        for edge in range(done, reached, CHUNK_SAMPLES):
            edges = np.arange(edge + 1, min(edge + CHUNK_SAMPLES, reached) + 1)
            left = np.clip(np.searchsorted(t, edges) - 1, 0, len(width) - 1)
            into = edges - t[left]
            slope = (y[left + 1] - y[left]) / np.where(width[left] > 0, width[left], 1)
            areas = area[left] + into * (y[left] + slope * into / 2)
            yield np.diff(areas, prepend=closed)
            closed = areas[-1]
        done, open_area = reached, area[-1] - closed
