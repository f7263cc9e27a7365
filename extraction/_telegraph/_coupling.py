"""The droop after a trace's steps, from AC coupling or a filter's loading: measured and undone.

Behind a high-pass of corner ω the trace y obeys dy/dt = dx/dt − ω·y, where x is the signal. Traps,
Gaussian noise and random drift look the same when time runs backwards. A droop does not, so neither
they nor mistakes in decoding them pass for one.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fetnoise.data import Array, Estimate
from ._model import averaged

_MOST_VALUES = 2**19
# The share of the bins that is used. Higher up, the shape of the edges would count.
_BAND = 1 / 8
# The bins that the removal of the mean and the taper bend.
_BENT_BINS = 3
# The noise is taken as flat over a half octave, and over this many bins at least.
_FEWEST_BINS = 16
_TAPER = 0.25
# A droop counts from this many error bars, if it also takes this share of the traps' power.
SIGNIFICANT, _NEGLIGIBLE = 5.0, 2e-3
# A droop stops part of the way if that lowers χ² by this much, and leaves this much of a step.
_SHELF_EVIDENCE, _LEAST_SHELF = 50.0, 0.1


@dataclass(frozen=True)
class Droop:
    """The response (jf + zero) / (jf + zero + corner). Plain AC coupling has its zero at 0 Hz."""

    corner_hz: Estimate
    zero_hz: float = 0.0
    # The corner that would take a negligible share of the traps' power.
    negligible_hz: float = 0.0

    def applied(self, samples: Array, rate: float) -> Array:
        if not self.corner_hz.value:
            return samples
        corner, zero = np.pi / rate * np.array([self.corner_hz.value, self.zero_hz])
        zeros, poles = ([1 + each, each - 1] for each in (zero, zero + corner))
        return np.asarray(scipy.signal.lfilter(zeros, poles, samples - samples.mean()))

    def undone(self, samples: Array, rate: float) -> Array:
        """The samples as they were before the droop, but for their mean, which stays."""
        if not self.corner_hz.value:
            return samples
        corner, zero = np.pi / rate * np.array([self.corner_hz.value, self.zero_hz])
        # A mean behind the coupling is an offset, which would add up to a ramp.
        lost = scipy.signal.lfilter([corner] * 2, [1 + zero, zero - 1], samples - samples.mean())
        return samples + lost - lost.mean()


def measure_droop(samples: Array, switching: Array, rate: float) -> Droop | None:
    """The droop that fits best, given the traps' decoded part; None if that is too little."""
    factor = -(-len(samples) // _MOST_VALUES)
    count = scipy.fft.prev_fast_len(len(samples) // factor - 1, real=True) + 1
    trace, traps = (averaged(each, factor)[:count] for each in (samples, switching))
    if not np.ptp(traps) or _BAND * count / 2 < 2 * _FEWEST_BINS:
        return None
    equation = _Equation(trace, traps, rate / factor)
    plain, misfit = equation.settled(0.0)
    lowest, highest = equation.frequency[[0, -1]]
    zeros = np.geomspace(lowest, highest / 4, int(np.log2(highest / lowest)))
    best = int(np.argmin([equation.solve(zero)[1] for zero in zeros]))
    near = np.log(zeros[best]) + np.array([-0.8, 0.8])
    search = scipy.optimize.minimize_scalar(
        lambda log: equation.solve(np.exp(log))[1], bounds=near, options={"xatol": 0.02}
    )
    if misfit - search.fun > _SHELF_EVIDENCE:
        shelf = equation.settled(float(np.exp(search.x)))[0]
        corner = shelf.corner_hz.value
        if corner > 0 and shelf.zero_hz > _LEAST_SHELF * (shelf.zero_hz + corner):
            return shelf
    return plain


class _Equation:
    """The droop's differential equation, bin by bin, to weigh noise of any colour rightly."""

    def __init__(self, trace: Array, traps: Array, rate: float) -> None:
        length, size = len(trace) - 1, np.ptp(traps)
        bins = np.arange(_BENT_BINS, int(_BAND * length / 2))
        taper = scipy.signal.windows.tukey(length, _TAPER)
        self._change, self._level, self._jumps, self._state = (
            scipy.fft.rfft((each - each.mean()) * taper / size)[bins]
            for series in (trace, traps)
            for each in (np.diff(series) * rate / (2 * np.pi), (series[1:] + series[:-1]) / 2)
        )
        self._spacing = rate / length
        self.frequency = bins * self._spacing
        # The taper makes neighbouring bins share their noise.
        self._sharing = np.mean(taper**4) / np.mean(taper**2) ** 2
        self._rest = self._change - self._jumps
        self._noise = _local_mean(abs(self._rest) ** 2)

    def settled(self, zero: float) -> tuple[Droop, float]:
        """As `solve`, with the noise estimated from what this solution leaves."""
        for _ in range(3):
            self.solve(zero)
            self._noise = _local_mean(abs(self._rest) ** 2)
        return self.solve(zero)

    def solve(self, zero: float) -> tuple[Droop, float]:
        """The best droop with that zero, and its χ²."""
        turn = 1j * self.frequency
        passed = turn / (turn + zero)
        # The second term takes up a low-pass filter's delay.
        terms = np.array([self._jumps, turn / turn[-1].imag * self._jumps, -passed * self._level])
        # The trace's level holds noise, so the decoded state stands in as its instrumental
        # variable. That is filtered without a phase shift, to keep the symmetry in time.
        weighted = np.array([*terms[:2], -passed.real * self._state]).conj() / self._noise
        inverse = np.linalg.inv((weighted @ terms.T).real)
        solution = inverse @ (weighted @ self._change).real
        self._rest = self._change - solution @ terms
        pulls = inverse[2] @ (weighted * self._rest).real
        corner = Estimate(float(solution[2]), float(np.sqrt(pulls @ pulls * self._sharing)), "Hz")
        # A small corner takes power in proportion to itself and to the traps' correlation time.
        power = abs(self._state) ** 2
        negligible = _NEGLIGIBLE * power.sum() / power[:_FEWEST_BINS].mean() * self._spacing
        misfit = 2 * float(np.sum(abs(self._rest) ** 2 / self._noise)) / self._sharing
        return Droop(corner, zero, float(negligible * 2 / np.pi)), misfit


def _local_mean(power: Array) -> Array:
    starts = [0]
    while (start := max(starts[-1] + _FEWEST_BINS, int(starts[-1] * 2**0.5))) < 0.8 * len(power):
        starts.append(start)
    counts = np.diff(starts, append=len(power))
    # A trace without noise must still have weights.
    return np.repeat(np.add.reduceat(power, starts) / counts, counts) + 1e-20
