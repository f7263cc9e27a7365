"""A hidden two-state chain, given each sample's log-likelihood ratio of high against low.

Importing this loads scikit-learn, so it is imported only when needed.
"""

from typing import Any

import numpy as np
from hmmlearn.base import BaseHMM

from fetnoise.data import Array

# Certainty enough, and far from underflow.
_LARGEST_RATIO = 200.0


class Chain(BaseHMM):
    """`leaving` is the chance, for one sample, of leaving the low and the high state."""

    def __init__(self, leaving: Array) -> None:
        super().__init__(2, n_iter=1, params="t", init_params="", implementation="scaling")
        self.leaving = leaving
        self.startprob_ = leaving[::-1] / leaving.sum()
        self.transmat_ = np.array([[1 - leaving[0], leaving[0]], [leaving[1], 1 - leaving[1]]])

    def expect(self, ratio: Array) -> tuple[Array, Array]:
        """Each sample's chance of being high, and the expected count of each kind of step."""
        self.fit(ratio[:, None])
        return self._high, self._counts

    def path(self, ratio: Array) -> Array:
        """The most likely states: 1 for high."""
        return self.predict(ratio[:, None]).astype(float)

    def _get_n_fit_scalars_per_param(self) -> dict[str, int]:
        return {"s": 1, "t": 2}

    def _compute_log_likelihood(self, ratio: Array) -> Array:
        return ratio.clip(-_LARGEST_RATIO, _LARGEST_RATIO) * np.array([-0.5, 0.5])

    def _accumulate_sufficient_statistics(
        self, stats: Any, ratio: Array, lattice: Array, posteriors: Array, *passes: Array
    ) -> None:
        super()._accumulate_sufficient_statistics(stats, ratio, lattice, posteriors, *passes)
        self._high = posteriors[:, 1].copy()

    def _do_mstep(self, stats: Any) -> None:
        self._counts: Array = stats["trans"]
