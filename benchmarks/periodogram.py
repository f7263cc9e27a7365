"""fetnoise.psd against scipy.signal.welch and the bare FFT, and the stitched spectrum's pace.

python benchmarks/periodogram.py
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft, signal

import fetnoise
from fetnoise.dsp import Stitcher

SAMPLES, BLOCK = 1 << 24, 2048


def best_seconds(*works: Callable[[], object]) -> list[float]:
    """The best of seven turns each, taken in rotation so that a slow spell hits them alike."""
    times = np.empty((7, len(works)))
    for turn, which in np.ndindex(times.shape):
        began = time.perf_counter()
        works[which]()
        times[turn, which] = time.perf_counter() - began
    return times.min(axis=0).tolist()


def stream(samples: np.ndarray) -> None:
    stitcher = Stitcher(1e6, BLOCK)
    for piece in np.split(samples, SAMPLES >> 16):
        stitcher.add(piece)
    stitcher.spectrum()


def main() -> None:
    noise = np.random.default_rng(0).normal(0, 3000, SAMPLES)
    for samples, exact in ((noise, np.float64), (noise.astype(np.int16), np.float32)):
        welch = partial(signal.welch, fs=1e6, nperseg=BLOCK, noverlap=0)
        ours, theirs, bare = best_seconds(
            partial(fetnoise.psd, samples, 1e6, BLOCK),
            partial(welch, samples),
            partial(fft.rfft, samples.astype(exact).reshape(-1, BLOCK)),
        )
        apart = abs(
            fetnoise.psd(samples, 1e6, BLOCK).density / welch(samples.astype(float))[1] - 1
        ).max()
        print(
            f"{samples.dtype}: {theirs / ours:.1f} times as fast as welch, {ours / bare:.2f} of "
            f"the time of one bare FFT call, and within {apart:.1e} of welch"
        )
    stitched, theirs = best_seconds(partial(stream, noise), partial(welch, noise))
    print(f"stitched: {SAMPLES / stitched / 1e6:.0f} MS/s, {theirs / stitched:.1f} of welch's pace")


if __name__ == "__main__":
    main()
