"""Bias, scatter and coverage of `fetnoise.rtn`, and how often it finds a trap in Gaussian noise.

python benchmarks/telegraph.py [REPEATS]
"""

import sys
from collections import Counter

import numpy as np
from scipy.signal import lfilter

import fetnoise
from fetnoise.data import flag_code, has_flag

TRANSITIONS = 2000
# Mean samples low and high, then the rms of white noise, 1/f noise and a random walk, in steps,
# and the time constant of a low-pass, in samples. The white noise is given after that low-pass.
CASES = {
    "white": (60, 30, 1 / 3, 0, 0, 0),
    "short dwells": (16, 8, 1 / 3, 0, 0, 0),
    "rare level": (300, 15, 1 / 3, 0, 0, 0),
    "1/f alone": (60, 30, 0, 1 / 3, 0, 0),
    "white, 1/f and drift": (60, 30, 0.236, 0.236, 3, 0),
    "twice that power": (60, 30, 1 / 3, 1 / 3, 3, 0),
    "low-pass": (300, 150, 1 / 3, 0, 0, 5),
    "low-pass, quiet": (300, 150, 1 / 30, 0, 0, 5),
}


def coloured(rng: np.random.Generator, size: int, exponent: float) -> np.ndarray:
    spectrum = np.fft.rfft(rng.normal(size=2 * size))
    noise = np.fft.irfft(spectrum / np.arange(1, size + 2) ** (exponent / 2))[:size]
    return noise / noise.std()


def trace(rng: np.random.Generator, case: tuple[float, ...]) -> np.ndarray:
    low, high, white, pink, walk, smoothing = case
    edges = np.cumsum(rng.exponential(np.tile([low, high], TRANSITIONS)))
    size = int(TRANSITIONS * (low + high) / 2)
    pole = np.exp(-1 / smoothing) if smoothing else 0.0
    noise = white * np.sqrt((1 + pole) / (1 - pole)) * rng.normal(size=size)
    filtered = lfilter([1 - pole], [1, -pole], np.searchsorted(edges, np.arange(size)) % 2 + noise)
    return filtered + pink * coloured(rng, size, 1) + walk * coloured(rng, size, 2)


def main(repeats: int) -> None:
    rng = np.random.default_rng(0)
    print("| Case | Bias | Scatter | Error bar | Within 10 % | Within 2σ | Step's bias | Flags |")
    for name, case in CASES.items():
        fits = [fetnoise.rtn(trace(rng, case), 1.0, captured="low") for _ in range(repeats)]
        flags = Counter(flag_code(flag) for fit in fits for flag in fit.flags)
        timed = [fit for fit in fits if fit.low_time_s]
        times = np.array(
            [[(t.value, t.sigma) for t in (f.low_time_s, f.high_time_s)] for f in timed]
        )
        values, sigmas = times.reshape(-1, 2, 2).transpose(2, 0, 1) / case[:2]
        errors = values - 1
        print(
            f"| {name} | {errors.mean():+.1%} | {errors.std():.1%} | {sigmas.mean():.1%} "
            f"| {np.sum(abs(errors) < 0.1)}/{2 * repeats} "
            f"| {np.sum(abs(errors) < 2 * sigmas)}/{2 * repeats} "
            f"| {np.mean([fit.step.value for fit in timed]) - 1:+.1%} | {dict(flags)} |",
            flush=True,
        )
    for exponent in (0, 1, 2):
        fits = [fetnoise.rtn(coloured(rng, 2**15, exponent), 1.0) for _ in range(repeats)]
        found = sum(not has_flag(fit.flags, "no_telegraph") for fit in fits)
        print(f"Gaussian 1/f^{exponent} noise: a trap in {found} of {repeats}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
