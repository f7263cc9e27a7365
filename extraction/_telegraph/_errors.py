"""How far to average before decoding, and the error bars that follow.

Too little averaging lets correlated noise pass for transitions; too much loses short dwells. The
fit is repeated by octaves, and what changes from one to the next counts as an error.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fetnoise.data import Array
from ._model import Model, dwell_times, refined, rescaled
from ._plateaus import Plateaus, echoes, plateaus
from ._search import LEAST_DWELL, LEAST_VALUES

ROUNDS = 40
# In noise: below this step, less averaging adds nothing and the fit crawls.
_LEAST_SEPARATION = 2.5
_CLEAR_SEPARATION = 3.5
_WHITE = 0.04
# Noise hides dwells of up to about three dead times, where a quiet trace loses those below one.
_DEAD_TIME_DOUBT = 1.5
_NUDGE = 0.02
# A relative error beyond which a time is withheld.
USELESS = 0.3


@dataclass(frozen=True)
class Choice:
    model: Model
    plateaus: Plateaus
    # Each trap's mean times low and high, in values, corrected for the dwells that a filter hid.
    dwells: Array
    # Their relative error from lost and false transitions, which no longer record cures.
    dwell_errors: Array


def best_averaging(model: Model, samples: Array, finest: int) -> Choice:
    ladder = [model]
    while ladder[0].factor > finest and _separations(ladder[0]).max() > _LEAST_SEPARATION:
        ladder.insert(0, refined(rescaled(ladder[0], samples, ladder[0].factor // 2), ROUNDS))
    while len(ladder) < 2 or ladder[-1] is model or _can_coarsen(ladder[-1]):
        ladder.append(refined(rescaled(ladder[-1], samples, ladder[-1].factor * 2), ROUNDS))
    # A far coarser or finer fit may have moved on to another trap, the drift or the noise.
    pairs = [
        each for each in pairwise(ladder) if abs(np.log(each[0].steps / model.steps)).max() < 0.4
    ]
    # One trap that no averaging resolves must not spoil the choice for the others.
    return min(
        (_compared(*pair) for pair in pairs),
        key=lambda each: (each.dwell_errors.clip(0, USELESS).sum(), each.dwell_errors.sum()),
    )


def _separations(model: Model) -> Array:
    return model.steps / model.noise


def _can_coarsen(model: Model) -> bool:
    return bool(model.dwells.min() > 4 * LEAST_DWELL) and len(model.values) >= LEAST_VALUES


def _compared(fine: Model, coarse: Model) -> Choice:
    flat = plateaus(fine)
    lost = flat.edge_times * np.sum(1 / fine.dwells, axis=1)
    # In white noise the model makes no false transitions. In other noise they fade as the
    # levels part, and while the levels are close one octave removes only some of them.
    false = echoes(fine)
    if abs(flat.correlation) > _WHITE:
        change = abs(np.log(2 * coarse.dwells / fine.dwells)).max(axis=1)
        false = np.hypot(false, change * np.maximum(1, _CLEAR_SEPARATION / _separations(fine)) ** 2)
    errors = np.hypot(false, _DEAD_TIME_DOUBT * lost)
    return Choice(fine, flat, fine.dwells / (1 + lost[:, None]), errors)


def dwell_covariances(model: Model) -> list[Array]:
    """Of the logarithms of each trap's two times, from the curvature of the joint likelihood."""
    chain, size = model.chain, model.leaving.size

    def score(leaving: Array) -> Array:
        stays, flips = replace(chain, leaving=leaving).posterior().stays_and_flips
        return (flips - stays * leaving / (1 - leaving)).ravel()

    nudged = model.leaving * np.exp(-_NUDGE * np.eye(size)).reshape(size, -1, 2)
    information = (np.array([score(each) for each in nudged]) - score(model.leaving)) / _NUDGE
    slopes = np.log(dwell_times(nudged) / model.dwells).reshape(size, size) / _NUDGE
    # Where the likelihood is flat or curves upwards, the times are not known at all.
    curvatures, directions = np.linalg.eigh((information + information.T) / 2)
    spread = slopes.T @ directions / np.sqrt(curvatures.clip(1e-2))
    return [each @ each.T for each in spread.reshape(-1, 2, size)]
