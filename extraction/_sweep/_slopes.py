"""Slopes of a noisy curve: the steepest that the data supports, and the one at a given place."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial import polynomial

from fetnoise.data import Array
from ._cleaning import CleanSweep
from ._noise import jumps

# A stretch is ranked by its slope less this many errors, beyond what luck alone would bring.
_CAUTION = 1.8
# The best of many stretches is still a lucky one, so its error is widened.
_SELECTION = 2.0
# Averaging loses about this share of a slope even where the noise hides the loss.
_LEAST_ROUNDING = 1e-3


@dataclass(frozen=True)
class Tangent:
    """A straight line through the points first to last, which passes (x, y)."""

    slope: float
    sigma: float
    x: float
    y: float
    first: int
    last: int

    @property
    def root(self) -> float:
        return self.x - self.y / self.slope


@dataclass(frozen=True, eq=False)
class _Lines:
    """Weighted straight lines through stretches of a curve."""

    x: Array
    y: Array
    sigma: Array
    # How y moves with the error that all the points share.
    shared: Array
    # Steps in y, such as a change of range leaves, after each point.
    kinks: Array

    def fit(self, starts: Array, width: int) -> tuple[Array, Array, Array, Array]:
        """Each stretch's slope, that slope's error, and its centre in x and y."""
        index = starts.astype(int)[:, None] + np.arange(width)
        x, y, sigma = self.x[index], self.y[index], self.sigma[index]
        weight = sigma**-2
        weight /= weight.sum(1, keepdims=True)
        x_mean, y_mean = (weight * x).sum(1), (weight * y).sum(1)
        offset = x - x_mean[:, None]
        lever = weight * offset / (weight * offset**2).sum(1, keepdims=True)
        variance = (
            ((lever * sigma) ** 2).sum(1)
            + (lever * self.shared[index]).sum(1) ** 2
            + ((lever.cumsum(1) * self.kinks[index]) ** 2).sum(1)
        )
        return (lever * (y - y_mean[:, None])).sum(1), np.sqrt(variance), x_mean, y_mean


def _kinks(x: Array, y: Array, sigma: Array) -> Array:
    """The step in y after each point, where it stands out from the noise or stands alone."""
    size = np.append(np.abs(jumps(x, y)), 0.0)
    neighbours = scipy.ndimage.maximum_filter(
        size, footprint=[1, 1, 1, 0, 1, 1, 1], mode="constant"
    )
    # A kink raises the noise estimate around itself, so a lone one needs less proof.
    return np.where(size > np.where(size > 2 * neighbours, 3.0, 5.0) * sigma, size, 0.0)


def _rounding(lines: _Lines, first: int, width: int) -> float:
    """How far averaging over a stretch may have lowered the slope's peak."""
    last_start = lines.x.size - width
    at_end = last_start - first < width / 2
    (slope,), (error,), _, _ = lines.fit(np.array([first]), width)
    if width >= 5:
        # Its steepest half shows most of the loss, or half of it if the slope rises to the end.
        half = (width + 1) // 2
        parts, errors, _, _ = lines.fit(np.linspace(first, first + width - half, 3), half)
        return max(float((parts - errors).max() - slope), 0.0) * (2 if at_end else 1.5)
    # Too short to divide: a peak loses a small part of the drop to the stretches on either side.
    starts = np.clip([first - width + 1, first + width - 1], 0, last_start)
    beside, errors, _, _ = lines.fit(starts, width)
    drop = np.maximum(slope - beside - np.hypot(error, errors), 0)
    return float(drop[0] / 2 if at_end else drop.mean() / 8)


def steepest(curve: CleanSweep, y: Array, per_ampere: Array) -> Tangent:
    """The largest dy/dV, for y a function of the current whose derivative is per_ampere.

    A line's slope is an average of the derivative, and so cannot exceed its peak but by error.
    Stretches of every width therefore compete on the lower confidence bound of their slope.
    """
    x, sigma = curve.gate_voltage, curve.noise * per_ampere
    kinks = _kinks(x, y, sigma)
    for step in curve.steps:
        kinks[step.first : step.last] = abs(step.size_a) * per_ampere[step.first]
    lines = _Lines(x, y, sigma, curve.leakage_sigma * per_ampere, kinks)
    candidates = []
    width = 2 + x.size // 50
    while width <= x.size:
        starts = np.append(np.arange(0, x.size - width, max(width // 5, 1)), x.size - width)
        slope, error, _, _ = lines.fit(starts, width)
        luck = np.sqrt(2 * np.log(x.size / width))
        bound = slope - (_CAUTION + luck) * error
        candidates.append((bound.max(), int(starts[bound.argmax()]), width))
        width = max(width + 1, int(1.4 * width))
    _, first, width = max(candidates)

    slope, error, x_mean, y_mean = lines.fit(np.array([first]), width)
    rounding = max(_rounding(lines, first, width), _LEAST_ROUNDING * abs(slope[0]))
    return Tangent(
        slope=float(slope[0]),
        sigma=float(np.hypot(_SELECTION * error[0], rounding)),
        x=float(x_mean[0]),
        y=float(y_mean[0]),
        first=first,
        last=first + width - 1,
    )


def _voltage_at(curve: CleanSweep, log_current: Array) -> Array:
    return np.interp(log_current, np.maximum.accumulate(np.log(curve.current)), curve.gate_voltage)


def secant(curve: CleanSweep, log_current: Array, span: float) -> Array:
    """The mean g_m/I_D over a span of ln I_D that starts at each current."""
    run = _voltage_at(curve, log_current + span) - _voltage_at(curve, log_current)
    return span / np.maximum(run, 1e-9)


@dataclass(frozen=True)
class LogSlope:
    """g_m/I_D in 1/V, its error, and its rate of change with ln I_D."""

    value: float
    sigma: float
    trend: float


def log_slope(curve: CleanSweep, log_current: float) -> LogSlope:
    """g_m/I_D at a current within the curve, from polynomials through a factor e either way."""
    voltage = curve.gate_voltage
    low, centre, high = _voltage_at(curve, log_current + np.array([-1.0, 0.0, 1.0]))
    distance = np.abs(voltage - centre)
    reach = max(min(centre - low, high - centre), (high - low) / 3, np.sort(distance)[:7].max())
    near = distance <= reach
    x = (voltage[near] - centre) / reach
    current = curve.current[near]
    weight = current / curve.noise[near]
    y = np.log(current) - log_current

    def fit(degree: int) -> LogSlope:
        design = polynomial.polyvander(x, degree)
        solver = np.linalg.pinv(design * weight[:, None])
        terms = solver @ (y * weight)
        spare = x.size - degree - 1
        misfit = np.sum(((design @ terms - y) * weight) ** 2) / spare if spare > 2 else 1.0
        shared = solver[1] @ (weight * curve.leakage_sigma / current)
        sigma = np.sqrt(solver[1] @ solver[1] * max(misfit, 1.0) + shared**2)
        trend = 2 * terms[2] / terms[1] if terms[1] > 0 else 0.0
        # The polynomial reaches the current a little off centre.
        return LogSlope((terms[1] - trend * terms[0]) / reach, sigma / reach, trend / reach)

    cubic, quintic = fit(3), fit(5)
    gap = abs(cubic.value - quintic.value)
    best = cubic if gap < 2 * quintic.sigma else quintic
    return LogSlope(float(best.value), float(np.hypot(best.sigma, gap / 3)), float(best.trend))
