"""Gaussian noise of any smooth spectrum, as an unbroken stream in constant memory.

Random spectra become frames, which overlap under a sine window so that the variance is steady.
What is too slow for a frame comes from the same generator at a sixteenth of the rate.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import irfft

from fetnoise.physics import Array

# A one-sided power density, as a function of frequencies above zero.
Density = Callable[[Array], Array]
Singles = NDArray[np.float32]

_FRAME = 2**14
_HOP = _FRAME // 2
_WINDOW = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME).astype(np.float32)
_DECIMATION = 16
# As fractions of the rate: far enough from DC, and wide enough, for a frame to resolve it.
_CROSSOVER = (1 / 512, 1 / 128)
_TAPS = 8
# Lagrange weights (tap, phase) between the two middle taps. They leave no image of a slow signal.
_INTERPOLATOR = np.linalg.solve(
    np.vander(np.arange(_TAPS) - 3.0).T, np.vander(np.arange(_DECIMATION) / _DECIMATION, _TAPS).T
).astype(np.float32)

_IMAGES = 6
_FAR_POINTS = 200
_BANDWIDTH_HZ = 1e7


class ColouredNoise:
    """`samples` values whose spectrum is `density`, from 1/duration up to half the rate."""

    def __init__(
        self, density: Density, rate: float, samples: int, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        if samples <= _FRAME // 4:
            # One periodic frame will do, if the record is too short to see it wrap round.
            size = max(256, 4 << (samples - 1).bit_length())
            self._ready = self._frames(_amplitudes(density, rate, size), 1)[0, :samples]
            return

        def fast_share(frequency: Array) -> Array:
            low, high = _CROSSOVER
            return np.sin(np.pi / 2 * np.clip((frequency / rate - low) / (high - low), 0, 1)) ** 2

        self._amplitudes = _amplitudes(lambda f: density(f) * fast_share(f), rate, _FRAME)
        self._slow = ColouredNoise(
            lambda f: density(f) * (1 - fast_share(f)),
            rate / _DECIMATION,
            -(-samples // _HOP) * _HOP // _DECIMATION + _TAPS - 1,
            rng,
        )
        self._slow_tail = self._slow.take(_TAPS - 1)
        self._tail = (self._frames(self._amplitudes, 1)[0] * _WINDOW)[_HOP:]
        self._ready = np.empty(0, np.float32)

    def take(self, count: int) -> Singles:
        """The next `count` values."""
        if count > self._ready.size:
            more = self._hops(-(-(count - self._ready.size) // _HOP))
            self._ready = np.concatenate([self._ready, more]) if self._ready.size else more
        taken, self._ready = self._ready[:count], self._ready[count:]
        return taken

    def _hops(self, count: int) -> Singles:
        slow = np.concatenate([self._slow_tail, self._slow.take(count * _HOP // _DECIMATION)])
        self._slow_tail = slow[1 - _TAPS :]
        hops = sliding_window_view(slow, _TAPS).reshape(count, -1, _TAPS).copy() @ _INTERPOLATOR
        hops = hops.reshape(count, _HOP)
        frames = self._frames(self._amplitudes, count)
        frames *= _WINDOW
        hops += frames[:, :_HOP]
        hops[0] += self._tail
        hops[1:] += frames[:-1, _HOP:]
        self._tail = frames[-1, _HOP:]
        return hops.ravel()

    def _frames(self, amplitudes: Singles, count: int) -> Singles:
        # Box–Muller on raw bits, in single precision: thrice as fast as drawing normal deviates.
        bits = self._rng.bit_generator.random_raw(count * amplitudes.size).view(np.uint32)
        radius, angle = (bits >> 1).view(np.int32).astype(np.float32).reshape(2, count, -1)
        radius += 1
        radius *= 2.0**-31
        np.sqrt(-np.log(radius, out=radius), out=radius)
        radius *= amplitudes
        angle *= 2 * np.pi * 2.0**-31
        spectra = np.empty(radius.shape, np.complex64)
        np.multiply(radius, np.cos(angle), out=spectra.real)
        np.multiply(radius, np.sin(angle), out=spectra.imag)
        return np.asarray(irfft(spectra, norm="forward", overwrite_x=True), np.float32)


def bin_frequencies(size: int, rate: float) -> Array:
    return np.arange(size // 2 + 1, dtype=float) * (rate / size)


def _amplitudes(density: Density, rate: float, size: int) -> Singles:
    """The rms size of each Fourier coefficient of a frame."""
    frequency = bin_frequencies(size, rate)
    frequency[0] = frequency[1] / 2
    power = density(frequency) * rate / (2 * size)
    power[[0, -1]] *= 2  # these two lose their imaginary half
    return np.sqrt(power).astype(np.float32)


def with_aliases(density: Density, rate: float) -> Density:
    """The density after sampling, which folds everything up to 10 MHz below half the rate."""
    grid = bin_frequencies(256, rate)
    centres = rate * np.arange(1, _IMAGES + 1)[:, None]
    folded = density(np.concatenate([centres - grid, centres + grid])).sum(axis=0)
    # The further images add up to a flat floor.
    edge = (_IMAGES + 0.5) * rate
    if edge < _BANDWIDTH_HZ:
        log_step = np.log(_BANDWIDTH_HZ / edge) / _FAR_POINTS
        far = edge * np.exp(log_step * (np.arange(_FAR_POINTS) + 0.5))
        folded += 2 / rate * log_step * (density(far) @ far)
    return lambda frequency: density(frequency) + np.interp(frequency, grid, folded)
