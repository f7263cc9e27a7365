"""Traces with known traps, for the benchmarks of several traps. Times are in samples."""

import runpy
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from telegraph import coloured

import fetnoise
from fetnoise.data import Array, TelegraphFit

RATE, NANOAMPERE = 1e4, 1e-9


class Trap(NamedTuple):
    """The step is in nA. A time that was withheld is NaN."""

    step: float
    high: float
    low: float


@dataclass(frozen=True)
class Case:
    """A trace in amperes, and its true traps."""

    samples: Array
    traps: tuple[Trap, ...]


FIXED_TRAPS = (Trap(1.0, 20, 60), Trap(0.55, 300, 150), Trap(1.7, 900, 1400))


def switching(rng: np.random.Generator, size: int, trap: Trap) -> Array:
    """The trap's share of the current, from dwells in continuous time and a stationary start."""
    starts_high = rng.random() < trap.high / (trap.high + trap.low)
    means = [trap.high, trap.low] if starts_high else [trap.low, trap.high]
    edges = np.cumsum(rng.exponential(np.tile(means, int(2 * size / sum(means)) + 100)))
    return trap.step * ((np.searchsorted(edges, np.arange(size)) + starts_high) % 2)


def drawn(
    rng: np.random.Generator,
    traps: Sequence[Trap],
    *,
    noise: float = 0.15,
    pink: float = 0.1,
    hum: float = 0.0,
    mains_hz: float = 50.03,
    harmonic: float = 0.0,
    samples: int = 400_000,
) -> Case:
    """White `noise` and `pink` are rms, `hum` a peak, in nA; the third `harmonic` is a share."""
    phase = 2 * np.pi * (mains_hz * np.arange(samples) / RATE + rng.random())
    total = sum(switching(rng, samples, trap) for trap in traps) + 1000
    total += noise * rng.normal(size=samples) + pink * coloured(rng, samples, 1)
    total += hum * (np.sin(phase) + harmonic * np.sin(3 * phase))
    return Case(total * NANOAMPERE, tuple(traps))


def fixed_case(generator: Path | None, count: int, seed: int, **levels: float) -> Case:
    """The first `count` fixed traps, drawn here or by the function `traps` of another script."""
    if generator is None:
        return drawn(np.random.default_rng(seed), FIXED_TRAPS[:count], **levels)
    with TemporaryDirectory() as folder:
        truth = runpy.run_path(str(generator))["traps"](folder, count=count, seed=seed, **levels)
        samples = np.load(Path(folder) / "trace.npy")
    traps = [
        Trap(each["step"] / NANOAMPERE, each["high_time_s"] * RATE, each["low_time_s"] * RATE)
        for each in truth["traps"]
    ]
    return Case(samples, tuple(traps))


def random_case(count: int, seed: int) -> Case:
    """Steps, times, noise and hum drawn at random. Nothing keeps two traps apart."""
    rng = np.random.default_rng([count, seed])

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    traps = []
    for _ in range(count):
        time, skew = between(15, 600), between(0.5, 2)
        traps.append(Trap(between(0.5, 2.5), time * skew, time / skew))
    return drawn(
        rng,
        traps,
        noise=between(0.05, 0.3),
        pink=between(0.02, 0.15),
        hum=between(0.1, 1) * rng.integers(2),
        mains_hz=rng.choice([50, 60]) + rng.uniform(-0.1, 0.1),
        harmonic=rng.uniform(0, 0.4),
        samples=100_000,
    )


def analyse(samples: Array) -> TelegraphFit:
    return fetnoise.rtn(samples, RATE, unit="A")


def fitted_traps(fit: TelegraphFit, part: str = "value") -> list[Trap]:
    """Each trap's values, or with `part="sigma"` their error bars."""
    return [
        Trap(
            getattr(trap.step, part) / NANOAMPERE,
            *(getattr(time, part, np.nan) * RATE for time in (trap.high_time_s, trap.low_time_s)),
        )
        for trap in fit.traps
    ]


def paired(found: Sequence[Trap], true: Sequence[Trap]) -> Array:
    """A row for each true trap: the index of the nearest found one, each used once, or -1."""
    logs = np.log(np.reshape(found, (1, -1, 3)) / np.reshape(true, (-1, 1, 3)))
    # Steps are known about ten times better than times.
    rows, columns = linear_sum_assignment(np.nansum(abs(logs) * [10, 1, 1], axis=2))
    partners = np.full(len(true), -1)
    partners[rows] = columns
    return partners


def in_order(found: Sequence[Trap], partners: Array) -> Array:
    """The found traps in the order of the true ones, with NaN for those that were missed."""
    return np.array([*found, [np.nan] * 3])[partners]
