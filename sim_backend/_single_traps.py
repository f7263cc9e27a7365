"""Single traps: two-state Markov signals, and what a linear circuit makes of them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fetnoise.physics import Array
from ._node import Phasors
from ._noise import bin_frequencies
from ._options import Trap

_DWELLS_AT_ONCE = 4096
# Edges are placed and filtered on a finer grid, so that they fall between samples and alias.
_OVERSAMPLING = 8
_KERNEL_SIZES = [4**power for power in range(4, 11)]
_NEGLIGIBLE_TAIL = 1e-4


class Occupancy:
    """The share of each interval that a trap is filled for, less its long-run mean."""

    def __init__(self, trap: Trap, rate: float, rng: np.random.Generator) -> None:
        self._rng = rng
        filled = rng.random() < trap.occupancy
        states = (np.arange(_DWELLS_AT_ONCE) + filled) % 2
        self._dwells = rate * np.where(states, trap.emission_s, trap.capture_s)
        self._slopes = states - trap.occupancy
        # The switching times, in samples from the next one, and the integral up to each.
        self._times, self._areas = np.zeros(1), np.zeros(1)

    def take(self, count: int) -> Array:
        edges, areas, done = np.arange(count + 1.0), np.empty(count + 1), 0
        while True:
            reached = min(int(self._times[-1]), count) + 1
            areas[done:reached] = np.interp(edges[done:reached], self._times, self._areas)
            done = reached
            if done > count:
                self._times -= count
                return np.diff(areas)
            dwells = self._rng.exponential(self._dwells)
            self._times = self._times[-1] + np.cumsum(np.append(0.0, dwells))
            self._areas = self._areas[-1] + np.cumsum(np.append(0.0, dwells * self._slopes))


def trap_signal(traps: Sequence[Trap], rate: float, seed: int) -> Callable[[int], Array]:
    """A function that gives the next so many relative changes of the drain current.

    The same seed gives the same switching times.
    """
    seeds = np.random.default_rng(seed).integers(2**63, size=len(traps))
    sources = [
        (trap.step, Occupancy(trap, rate, np.random.default_rng(own)))
        for trap, own in zip(traps, seeds, strict=True)
    ]
    return lambda count: sum((-step * each.take(count) for step, each in sources), np.zeros(count))


def filtered_traps(
    traps: Sequence[Trap],
    response: Callable[[Array], Phasors],
    high_pass_hz: float,
    rate: float,
    block: int,
    seed: int,
) -> Iterator[Array]:
    """Blocks of the traps' signal, after a response that includes a first-order high-pass.

    That high-pass is too slow for a kernel, so it is taken out and applied as a recursion.
    """
    from scipy.signal import lfilter, oaconvolve

    fine = rate * _OVERSAMPLING
    kernel = _kernel(lambda f: response(f) * (1 + high_pass_hz / (1j * f)), fine)
    take = trap_signal(traps, fine, seed)
    # Kernels differ in length between channels, whose samples must still share one time axis.
    take((_KERNEL_SIZES[-1] - kernel.size) // 2)
    history, memory = take(kernel.size - 1), np.zeros(1)
    pole = np.exp(-2 * np.pi * high_pass_hz / rate)
    while True:
        signal = np.concatenate([history, take(block * _OVERSAMPLING)])
        history = signal[1 - kernel.size :]
        sampled = oaconvolve(signal, kernel, "valid")[::_OVERSAMPLING]
        passed, memory = lfilter([1, -1], [1, -pole], sampled, zi=memory)
        yield passed * (1 + pole) / 2


def _kernel(response: Callable[[Array], Phasors], rate: float) -> Array:
    """The shortest impulse response whose ends have died away."""
    for size in _KERNEL_SIZES:
        frequency = bin_frequencies(size, rate)
        frequency[0] = 1e-9 * frequency[1]
        # A sharp edge at half the rate would ring.
        taper = np.sin(np.pi / 2 * np.minimum(2 - 4 * frequency / rate, 1)) ** 2
        kernel = np.fft.fftshift(np.fft.irfft(response(frequency) * taper))
        if abs(kernel[-size // 4 :]).sum() <= _NEGLIGIBLE_TAIL * abs(kernel).sum():
            break
    return kernel
