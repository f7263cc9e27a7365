"""NOIA, NOIB and NOIC from flicker levels at 1 Hz, as the arithmetic mean over devices.

The residuals are measured/model − 1 and not logarithms, which would read low on small devices.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fetnoise.data import Array
from ..._stats._random_effects import Observed, Regression, Rows, regress
from .._ngspice import unified_flicker

NAMES = ("noia", "noib", "noic")
Free = tuple[int, ...]

# NOIB and NOIC must leave this share of NOIA's term, so that it is positive between the biases too.
_LEAST_SHARE = 0.05
_WIDEST_STEP, _SETTLED, _MOST_STEPS = 4.0, 1e-5, 40


@dataclass(frozen=True)
class Basis:
    """A row for each bias: a, b and c in `terms`, w, and its bin's NOIA, NOIB and NOIC in `kit`."""

    terms: Array
    weak: Array
    kit: Array
    # The flicker noise of a subcircuit's other parts.
    other: Array

    @property
    def density(self) -> Array:
        """b/a, which is the channel's mean carrier density as the noise weighs it."""
        return np.asarray(abs(self.terms[:, 1] / self.terms[:, 0]))

    def parameters(self, free: Free, values: Array) -> Array:
        every = self.kit.copy()
        every[:, free] = values
        return every

    def noise(self, free: Free, values: Array) -> Array:
        noia, noib, noic = self.parameters(free, values).T
        a, b, c = self.terms.T
        return unified_flicker(noia, noib, noic, a, b, c, self.weak) + self.other

    def parts(self, free: Free, values: Array) -> tuple[Array, Array]:
        """The noise of strong and of weak inversion, which BSIM joins like parallel resistors."""
        every = self.parameters(free, values)
        return (every * self.terms).sum(axis=1), every[:, 0] * self.weak

    def slopes(self, free: Free, values: Array) -> Array:
        """d ln(noise)/d(parameter), with a column for each free one."""
        strong, weak = self.parts(free, values)
        slopes = self.terms * ((weak / (strong + weak)) ** 2)[:, None]
        slopes[:, 0] += self.weak * (strong / (strong + weak)) ** 2
        return np.asarray(slopes[:, free] / self.noise(free, values)[:, None])


@dataclass(frozen=True)
class Levels:
    """Measured levels. `own` errors are absolute, and those that all points share are relative."""

    value: Array
    own: Array
    shared: Array
    device: Rows

    def relative_error(self, model: Array) -> Array:
        """A die's weight must not depend on whether it happens to be loud or quiet.

        So a quiet one keeps its error relative to itself, unless the floor has made that unusual.
        """
        of_itself = self.own / np.maximum(self.value, self.own)
        usual = np.minimum(of_itself, np.median(of_itself))
        return np.asarray(np.maximum(self.own / np.maximum(self.value, model), usual))


@dataclass(frozen=True)
class LevelFit:
    free: Free
    values: Array
    covariance: Array
    # The relative scatter beyond the points' errors, if there are points enough to show it.
    spread: float | None
    # Whether the best fit would have given negative noise at some bias.
    bounded: bool

    def predicted_sigma(self, basis: Basis) -> Array:
        """The relative error of the noise at each bias."""
        slopes = basis.slopes(self.free, self.values)
        return np.asarray(np.sqrt(abs(np.einsum("ij,jk,ik->i", slopes, self.covariance, slopes))))


def fit_levels(levels: Levels, at: Basis, whole_range: Basis, free: Free) -> LevelFit | None:
    """Gauss-Newton steps that keep the noise positive. None if the held ones do not allow that."""
    noia = float(np.mean(abs(levels.value) * (1 / at.terms[:, 0] + 1 / at.weak)))
    # In these units, each parameter matters about as much as NOIA at the highest gate voltage.
    unit = (noia / (abs(whole_range.terms) / whole_range.terms[:, :1]).max(axis=0))[list(free)]
    rows, least = _positivity((at, whole_range), free, unit, noia)
    start = _nearest_allowed(np.equal(free, 0) * 1.0, np.eye(len(free)), rows, least)
    if start is None:
        return None
    values = start * unit
    for _ in range(_MOST_STEPS):
        step = _linearised(levels, at, free, values, unit)
        best = values / unit + step.coefficients
        allowed = _nearest_allowed(best, step.covariance, rows, least)
        if allowed is None:
            return None
        now, then = (
            np.concatenate([*at.parts(free, each), *whole_range.parts(free, each)])
            for each in (values, allowed * unit)
        )
        change = then / now - 1
        reach = max(change.max() / (_WIDEST_STEP - 1), change.min() / (1 / _WIDEST_STEP - 1), 1)
        values = values + (allowed * unit - values) / reach
        if abs(change).max() < _SETTLED:
            break
    covariance = step.covariance * np.outer(unit, unit)
    return LevelFit(free, values, covariance, step.spread, bounded=allowed is not best)


def _linearised(levels: Levels, at: Basis, free: Free, values: Array, unit: Array) -> Regression:
    model = at.noise(free, values)
    sigma = np.hypot(levels.relative_error(model), levels.shared)
    observed = Observed(levels.value / model - 1, sigma, levels.device, levels.shared)
    return regress(observed, *(at.slopes(free, values) * unit).T, constant=False)


def _positivity(
    bases: tuple[Basis, ...], free: Free, unit: Array, noia: float
) -> tuple[Array, Array]:
    """The noise is positive at every bias where rows·values ≥ least, for values in `unit`."""
    terms, kit = (np.concatenate([getattr(b, name) for b in bases]) for name in ("terms", "kit"))
    margin = terms / terms[:, :1] - [_LEAST_SHARE, 0, 0]
    only_noia = np.broadcast_to([1.0, 0, 0], margin.shape)
    rows, held = np.concatenate([margin, only_noia]) / noia, np.concatenate([kit, kit])
    held[:, free] = 0
    return rows[:, free] * unit, _SETTLED - (rows * held).sum(axis=1)


def _nearest_allowed(best: Array, covariance: Array, rows: Array, least: Array) -> Array | None:
    """The likeliest values with rows·values ≥ least, which is `best` itself if it is allowed.

    This is least-distance programming, from Lawson and Hanson, "Solving Least Squares Problems".
    """
    short = least - rows @ best
    if short.max() <= 0:
        return best
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(abs(variances))
    length = np.linalg.norm(rows @ root, axis=1)
    movable = length > 0
    if (short[~movable] > 0).any():
        return None
    whitened, short = (rows[movable] @ root).T / length[movable], short[movable] / length[movable]
    system, target = np.vstack([whitened, short / short.max()]), np.eye(len(best) + 1)[-1]
    weights, distance = scipy.optimize.nnls(system, target)
    if distance < _SETTLED:
        return None
    residual = system @ weights - target
    return np.asarray(best - root @ residual[:-1] / residual[-1] * short.max())
