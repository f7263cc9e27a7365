"""A stream at an eighth of its rate."""

from functools import cache

import numpy as np
import scipy

from fetnoise.data import Array

FACTOR = 8
# The share of the new rate up to which it is flat to 0.01 %, with aliases 80 dB down.
FLAT_UP_TO = 0.4

_FRAME = 208
# How many input samples the first output lies after the first input.
DELAY = _FRAME // 2


@cache
def _filter() -> list[Array]:
    """Two matrices, on a frame and on the next: BLAS is ten times as fast as a loop."""
    taps = scipy.signal.firwin(_FRAME + 1, 1 / FACTOR, window=("kaiser", 8.0))
    matrix = np.zeros((2 * _FRAME, _FRAME // FACTOR))
    for column in range(_FRAME // FACTOR):
        matrix[FACTOR * column :][: len(taps), column] = taps
    return np.split(matrix, 2)


class Decimator:
    """Gives only outputs whose every input is real, so there is no start-up transient."""

    def __init__(self) -> None:
        self._left_over = np.empty(0)

    def add(self, samples: Array) -> Array:
        samples = np.concatenate([self._left_over, samples])
        count = len(samples) // _FRAME
        frames = samples[: count * _FRAME].reshape(count, _FRAME)
        self._left_over = samples[max(0, count - 1) * _FRAME :].copy()
        own, following = _filter()
        return (frames[:-1] @ own + frames[1:] @ following).ravel()
