"""The current that flows beside the channel: junction and gate-induced leakage, or an offset."""

from dataclasses import dataclass

import numpy as np
import scipy

from fetnoise.data import Array
from ._readings import despiked, off_level

# How far the leakage may stray from its fitted form once the channel hides it.
_HIDDEN_SHARE = 0.2
# How closely two exponentials can be expected to follow the foot of the curve.
_MODEL_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Leakage:
    current: Array
    # One error common to all the readings, in amperes.
    sigma: float
    # The scatter about the fit, where that is more than the floor that it was given.
    floor: float


def fit_leakage(voltage: Array, current: Array, floor: float) -> Leakage:
    """Fit the foot of the curve as the channel's exponential plus a slower one of either sign."""
    none = Leakage(np.zeros_like(current), 0.0, floor)
    smooth = despiked(current)
    level = max(off_level(current), 3 * floor)
    foot = int(np.flatnonzero(smooth <= 2 * level)[-1])
    top = foot + int(np.argmax(smooth[foot:] >= 10 * level))
    if top == foot:
        return none
    rise = np.log(smooth[top] / max(smooth[foot] - smooth.min(), level))
    e_fold = (voltage[top] - voltage[foot]) / rise
    start = min(int(np.searchsorted(voltage, voltage[foot] - 8 * e_fold)), max(foot - 4, 0))
    # Leakage slows the first doubling of the current. Without that sign or an off state,
    # the bend of the channel's own curve would pass for leakage.
    starts_on = smooth.min() > 2 * floor and voltage[foot] - voltage[0] < 1.3 * e_fold
    if starts_on or top - start < 3:
        return none

    x = (voltage - voltage[foot]) / e_fold
    near = slice(start, top + 1)
    scatter = np.hypot(floor, _MODEL_TOLERANCE * smooth[near])
    guess = [np.log(smooth[top] / level) - x[top], 1.0, smooth.min() / level, 0.0]
    (_, _, size, rate), size_sigma, misfit = _two_exponentials(
        x[near], current[near] / level, scatter / level, guess
    )
    leakage = level * size * np.exp(np.clip(rate * x.clip(x[start], x[top]), -30, 30))
    sigma = level * float(np.hypot(size_sigma * max(misfit, 1), _HIDDEN_SHARE * size))
    noise_limited = floor > _MODEL_TOLERANCE * level
    return Leakage(leakage, sigma, floor * max(misfit, 1) if noise_limited else floor)


def _two_exponentials(
    x: Array, y: Array, sigma: Array, guess: list[float]
) -> tuple[Array, float, float]:
    """Fit y = exp(a + b·x) + c·exp(d·x): the parameters, c's error and the rms misfit."""
    # Loose priors, b = 1 ± 0.5, c ± 1 and d = 0 ± 0.1, keep a short or noisy foot well posed.
    prior = np.array([[0, 2.0, 0, 0], [0, 0, 1.0, 0], [0, 0, 0, 10.0]])

    def terms(p: Array) -> tuple[Array, Array]:
        return np.exp(np.minimum(p[0] + p[1] * x, 50)), np.exp(np.minimum(p[3] * x, 50))

    def residuals(p: Array) -> Array:
        channel, leak = terms(p)
        return np.concatenate([(channel + p[2] * leak - y) / sigma, prior @ (p - guess)])

    def jacobian(p: Array) -> Array:
        channel, leak = terms(p)
        return np.vstack(
            [(np.array([channel, x * channel, leak, p[2] * x * leak]) / sigma).T, prior]
        )

    best, covariance, *_ = scipy.optimize.leastsq(
        residuals, guess, Dfun=jacobian, full_output=True, ftol=1e-4, maxfev=40
    )
    misfit = float(np.sqrt(np.sum(residuals(best) ** 2) / (x.size - 1)))
    if covariance is None:
        return np.array(guess), 1.0, 1.0
    return best, float(np.sqrt(abs(covariance[2, 2]))), misfit
