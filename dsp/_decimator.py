"""A stream at an eighth of its rate."""

import numpy as np
from scipy import signal

from fetnoise.data import Array

FACTOR = 8
# The share of the new rate up to which it is flat to 0.01 %, with aliases 80 dB down.
FLAT_UP_TO = 0.4

_FRAME = 208
_TAPS = signal.firwin(_FRAME + 1, 1 / FACTOR, window=("kaiser", 8.0))
# How many input samples the first output lies after the first input.
DELAY = _FRAME // 2
# The filter as two matrices, on a frame and on the next: BLAS is ten times as fast as a loop.
_MATRIX = np.zeros((2 * _FRAME, _FRAME // FACTOR))
for _column in range(_FRAME // FACTOR):
    _MATRIX[FACTOR * _column :][: len(_TAPS), _column] = _TAPS


class Decimator:
    """Gives only outputs whose every input is real, so there is no start-up transient."""

    def __init__(self) -> None:
        self._left_over = np.empty(0)

    def add(self, samples: Array) -> Array:
        samples = np.concatenate([self._left_over, samples])
        count = len(samples) // _FRAME
        frames = samples[: count * _FRAME].reshape(count, _FRAME)
        self._left_over = samples[max(0, count - 1) * _FRAME :].copy()
        return (frames[:-1] @ _MATRIX[:_FRAME] + frames[1:] @ _MATRIX[_FRAME:]).ravel()
