"""Seeded traces, spectra and sweeps of a transistor alone, each with its true values."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from fetnoise.physics import Array
from ._noise import ColouredNoise
from ._options import Trap
from ._single_traps import trap_signal
from ._sources import meter_noise
from ._transistor import SWEEP_END_V, Transistor
from ._truth import Truth

_CHUNK = 2**16
# As a share of the rate: a faster trap's steps would alias.
_FASTEST_STEPS = 0.01


@dataclass(frozen=True)
class SyntheticTrace:
    """The drain current's departure from its DC value, in A, sampled at `rate` in Hz."""

    samples: Array
    rate: float
    truth: Truth


@dataclass(frozen=True)
class SyntheticSpectrum:
    """Drain current noise in A²/Hz, against frequency in Hz."""

    frequency: Array
    density: Array
    averages: float
    truth: Truth


@dataclass(frozen=True)
class SyntheticSweep:
    """Signed drain current in A against gate voltage in V, and the true n and I_T."""

    gate_voltage: Array
    drain_current: Array
    drain_voltage: float
    n: float
    threshold_current_a: float
    body_voltage: float = 0.0


def synthetic_trace(
    transistor: Transistor,
    drain_current: float,
    drain_voltage: float,
    *,
    samples: int,
    rate: float,
    seed: int,
    traps: Sequence[Trap] = (),
    body_voltage: float = 0.0,
) -> SyntheticTrace:
    """Gaussian drain current noise, as recorded through an ideal anti-alias filter.

    The steps of `traps` are averaged over each sampling period, and are no part of `truth`.
    The transistor's own random traps are part of it, and the largest of them show as steps too.
    Currents are in A, voltages in V from the source, and `rate` in Hz.
    """
    if not (samples >= 1 and 0 < rate < inf):
        raise ValueError(f"samples and rate must be positive, not {samples} and {rate}")
    truth = transistor.truth(drain_current, drain_voltage, body_voltage)
    gaussian, own_traps = truth.part_steps(drain_current, _FASTEST_STEPS * rate)
    trace = np.empty(samples)
    noise = ColouredNoise(gaussian.density, rate, trace.size, np.random.default_rng(seed))
    steps = trap_signal([*traps, *own_traps], rate, seed)
    for first in range(0, samples, _CHUNK):
        count = min(_CHUNK, samples - first)
        trace[first : first + count] = noise.take(count) + drain_current * steps(count)
    return SyntheticTrace(trace, rate, truth)


def synthetic_spectrum(
    transistor: Transistor,
    drain_current: float,
    drain_voltage: float,
    *,
    frequency: ArrayLike,
    averages: float,
    seed: int,
    body_voltage: float = 0.0,
) -> SyntheticSpectrum:
    """The mean of `averages` periodograms: independent bins, gamma-distributed about the truth."""
    hertz = np.array(frequency, dtype=float)
    if not np.all(np.isfinite(hertz) & (hertz > 0)):
        raise ValueError("every frequency must be finite and above zero; leave out the DC bin")
    if not 1 <= averages < inf:
        raise ValueError(f"averages must be 1 or more, not {averages}")
    truth = transistor.truth(drain_current, drain_voltage, body_voltage)
    density = np.random.default_rng(seed).gamma(averages, truth.density(hertz) / averages)
    return SyntheticSpectrum(hertz, density, averages, truth)


def synthetic_sweep(
    transistor: Transistor, drain_voltage: float, *, seed: int, body_voltage: float = 0.0
) -> SyntheticSweep:
    """0 to ±4 V in 10 mV steps, with junction leakage and a source-measure unit's noise."""
    n = transistor.n(drain_voltage, body_voltage)
    threshold = transistor.threshold_current_a(drain_voltage, body_voltage)
    gate = np.linspace(0.0, transistor.sign * SWEEP_END_V, 401)
    current = transistor.drain_current(gate, drain_voltage, body_voltage)
    current += meter_noise(current, np.random.default_rng(seed))
    return SyntheticSweep(gate, current, drain_voltage, n, threshold, body_voltage)
