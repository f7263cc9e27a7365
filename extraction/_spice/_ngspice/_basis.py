"""BSIM's unified flicker noise at one bias, as four numbers that four trial cards reveal."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fetnoise.data import Array, Noise
from ._values import CardBasis, CardNoise, LeftOut

# With a carrier density near 1e15 per m², these three add about as much as each other.
_A, _B, _C = 1e41, 1e26, 1e10
_CHECK = (0.3 * _A, 0.05 * _B, 2 * _C)
# NOIA alone, with NOIB, with NOIC, with so much NOIB that only w is left, and all three as a check.
TRIALS = tuple(
    Noise(*values) for values in [(_A, 0, 0), (_A, _B, 0), (_A, 0, _C), (_A, 1e20 * _B, 0), _CHECK]
)
_AGREEMENT = 5e-3
# Where strong inversion's term is this far above w, rounding hides it and it has no effect.
_HIDDEN = 1e12


def unified_flicker(
    noia: ArrayLike,
    noib: ArrayLike,
    noic: ArrayLike,
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    w: ArrayLike,
) -> Array:
    """S in A²/Hz at 1 Hz, from 1/S = 1/(NOIA·a + NOIB·b + NOIC·c) + 1/(NOIA·w).

    Both terms fall as 1/f**EF, so the basis holds for any EF.
    """
    strong = np.multiply(noia, a) + np.multiply(noib, b) + np.multiply(noic, c)
    weak = np.multiply(noia, w)
    return np.asarray(strong * weak / (strong + weak), dtype=float)


def solve_basis(kit: CardNoise, trials: Sequence[CardNoise]) -> CardBasis | LeftOut:
    """The basis from the noise with each of `TRIALS`, if it predicts the last of them."""
    *levels, weak, check = own = [each.flicker - each.other_flicker for each in trials]
    if min(own) <= 0:
        return LeftOut("the card has no flicker noise at this bias")
    alone, with_b, with_c = (1 / max(1 / s - 1 / weak, 1 / (_HIDDEN * weak)) for s in levels)
    basis = alone / _A, (with_b - alone) / _B, (with_c - alone) / _C, weak / _A
    if not math.isclose(unified_flicker(*_CHECK, *basis), check, rel_tol=_AGREEMENT):
        return LeftOut("the card's flicker noise does not follow the unified model at this bias")
    return CardBasis(kit, *basis)
