"""How far to average before decoding, and the error bars that follow.

Too little averaging lets correlated noise pass for transitions; too much loses short dwells. The
fit is repeated by octaves, and what changes from one to the next counts as an error.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fetnoise.data import Array
from ._model import Model, chain, dwell_times, refined, rescaled
from ._plateaus import Plateaus, plateaus
from ._search import LEAST_DWELL, LEAST_VALUES

ROUNDS = 40
# In noise: below this step, less averaging adds nothing and the fit crawls.
_LEAST_SEPARATION = 2.5
_CLEAR_SEPARATION = 3.5
_WHITE = 0.04
# Noise hides dwells of up to about three dead times, where a quiet trace loses those below one.
_DEAD_TIME_DOUBT = 1.5
_NUDGE = 0.02


@dataclass(frozen=True)
class Choice:
    model: Model
    plateaus: Plateaus
    # The mean times low and high, in values, corrected for the dwells that a filter hid.
    dwells: Array
    # Their relative error from lost and false transitions, which no longer record cures.
    dwell_error: float


def best_averaging(model: Model, samples: Array, finest: int) -> Choice:
    ladder = [model]
    while ladder[0].factor > finest and ladder[0].step > _LEAST_SEPARATION * ladder[0].noise:
        ladder.insert(0, refined(rescaled(ladder[0], samples, ladder[0].factor // 2), ROUNDS))
    while len(ladder) < 2 or ladder[-1] is model or _can_coarsen(ladder[-1]):
        ladder.append(refined(rescaled(ladder[-1], samples, ladder[-1].factor * 2), ROUNDS))
    # A far coarser or finer fit may have moved on to another trap, the drift or the noise.
    pairs = [pair for pair in pairwise(ladder) if abs(np.log(pair[0].step / model.step)) < 0.4]
    return min((_compared(*pair) for pair in pairs), key=lambda each: each.dwell_error)


def _can_coarsen(model: Model) -> bool:
    return bool(model.dwells.min() > 4 * LEAST_DWELL) and len(model.values) >= LEAST_VALUES


def _compared(fine: Model, coarse: Model) -> Choice:
    flat, separation = plateaus(fine), fine.step / fine.noise
    lost = flat.edge_time * float(np.sum(1 / fine.dwells))
    # In white noise the model makes no false transitions. In other noise they fade as the
    # levels part, and while the levels are close one octave removes only some of them.
    false = 0.0
    if abs(flat.correlation) > _WHITE:
        change = abs(np.log(2 * coarse.dwells / fine.dwells)).max()
        false = change * max(1.0, _CLEAR_SEPARATION / separation) ** 2
    dwell_error = float(np.hypot(false, _DEAD_TIME_DOUBT * lost))
    return Choice(fine, flat, fine.dwells / (1 + lost), dwell_error)


def dwell_covariance(model: Model) -> Array:
    """Of the logarithms of the dwell times, from the curvature of the likelihood."""
    ratio = model.ratio

    def score(leaving: Array) -> Array:
        counts = chain(leaving).expect(ratio)[1]
        return counts[[0, 1], [1, 0]] - np.diag(counts) * leaving / (1 - leaving)

    nudged, centre = model.leaving * np.exp(-_NUDGE * np.eye(2)), score(model.leaving)
    information = np.array([score(each) - centre for each in nudged]) / _NUDGE
    slopes = np.array([np.log(dwell_times(each) / model.dwells) for each in nudged]) / _NUDGE
    return slopes.T @ np.linalg.pinv((information + information.T) / 2) @ slopes
