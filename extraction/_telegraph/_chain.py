"""Independent two-state chains as one hidden chain, whose state has a bit for each trap.

Ghahramani and Jordan, "Factorial hidden Markov models". With eight states at most, the exact
passes are cheap. They are hmmlearn's compiled ones, without its classes, which load scikit-learn.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from hmmlearn import _hmmc

from fetnoise.data import Array

# In natural logarithms: certainty enough, and far from underflow.
_LARGEST_RATIO = 200.0
# The passes take so many values at a time, which bounds their memory.
_BLOCK = 2**15


def state_bits(traps: int) -> Array:
    """A row for each trap and a column for each state: 1 where the trap is high."""
    return (np.arange(2**traps) >> np.arange(traps)[:, None] & 1).astype(float)


@dataclass(frozen=True, eq=False)
class Posterior:
    # The chance of each state (rows) at each value (columns).
    chances: Array
    # The expected number of moves from each state to each.
    moves: Array
    log_likelihood: float

    @property
    def bits(self) -> Array:
        return state_bits(len(self.moves).bit_length() - 1)

    @property
    def high(self) -> Array:
        """Each trap's chance of being high, at each value."""
        return self.bits @ self.chances

    @property
    def stays_and_flips(self) -> tuple[Array, Array]:
        """How often each trap (rows) kept, and left, its low and its high state (columns)."""
        sides = np.stack([1 - self.bits, self.bits], axis=1)
        counts = sides @ self.moves @ sides.transpose(0, 2, 1)
        return counts[:, [0, 1], [0, 1]], counts[:, [0, 1], [1, 0]]


@dataclass(frozen=True, eq=False)
class Chain:
    """`values` are sums of `steps`, in Gaussian noise whose inverse variances are `precision`."""

    values: Array
    precision: Array
    steps: Array
    # For one value, each trap's chance (rows) of leaving its low and its high state (columns).
    leaving: Array

    def posterior(self) -> Posterior:
        start, matrix = self._start_and_matrix()
        chances, moves, total = np.empty((len(start), len(self.values))), 0 * matrix, 0.0
        for block, logarithms, offset in self._blocks():
            fits = np.ascontiguousarray(np.exp(logarithms).T)
            likelihood, forward, scales = _hmmc.forward_scaling(start, matrix, fits)
            backward = _hmmc.backward_scaling(start, matrix, fits, scales)
            moves += matrix * (forward[:-1].T @ (fits * backward)[1:])
            chances[:, block] = (forward * backward).T / scales
            start, total = forward[-1] @ matrix, total + likelihood + offset
        total += len(self.values) / 2 * float(np.log(self.precision.max()))
        return Posterior(chances, moves, total)

    def paths(self) -> Array:
        """The most likely states, a row for each trap: 1 for high."""
        start, matrix = self._start_and_matrix()
        states = np.empty(len(self.values), int)
        for block, logarithms, _ in self._blocks():
            states[block] = _hmmc.viterbi(start, matrix, np.ascontiguousarray(logarithms.T))[1]
            start = matrix[states[block][-1]]
        return state_bits(len(self.steps))[:, states]

    def _start_and_matrix(self) -> tuple[Array, Array]:
        start, matrix = np.ones(2 ** len(self.steps)), np.ones((2 ** len(self.steps),) * 2)
        for bit, leaving in zip(state_bits(len(self.steps)).astype(int), self.leaving, strict=True):
            start *= leaving[1 - bit] / leaving.sum()
            chance = leaving[bit][:, None]
            matrix *= np.where(bit[:, None] == bit, 1 - chance, chance)
        return start, matrix

    def _blocks(self) -> Iterator[tuple[slice, Array, float]]:
        """The states' log-likelihoods less each value's best, and the sum of these."""
        levels = (self.steps @ state_bits(len(self.steps)))[:, None]
        for first in range(0, len(self.values), _BLOCK):
            block = slice(first, first + _BLOCK)
            logarithms = (self.values[block] - levels) ** 2 * (self.precision[block] / -2)
            best = logarithms.max(axis=0)
            logarithms -= best
            yield block, np.maximum(logarithms, -_LARGEST_RATIO, out=logarithms), float(best.sum())
