import tracemalloc

import numpy as np
import pytest
from compare import approx
from scipy.signal import welch

from fetnoise.sim_backend._noise import ColouredNoise, with_aliases

SHAPES = {
    "white": np.ones_like,
    "flicker": lambda f: 1e-24 * (1 + 3e-3 / f),
    "steep": lambda f: f**-1.5,
    "lorentzian": lambda f: 1 / (1 + (f / 4e-3) ** 2),
}


def stream(density, samples, seed, block=2**16):
    noise = ColouredNoise(density, 1.0, samples, np.random.default_rng(seed))
    return np.concatenate([noise.take(min(block, samples - i)) for i in range(0, samples, block)])


def assert_octaves_match(ratio):
    """Each octave of Hann bins is within four standard errors; rows are independent estimates."""
    for low in 2 ** np.arange(3, int(np.log2(ratio.shape[1]))):
        band = ratio[:, low : 2 * low].mean(axis=1)
        assert band.mean() == approx(1, abs=4 * band.std() / np.sqrt(band.size)), low


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("samples", "records"), [(1024, 400), (2**13, 200), (2**18, 40)])
def test_the_spectrum_is_right_from_the_record_length_to_nyquist(shape, samples, records):
    # Blocks of an odd length would show any break between them.
    traces = np.array([stream(SHAPES[shape], samples, seed, 5001) for seed in range(records)])
    frequency, density = welch(traces.astype(float), nperseg=samples)
    assert_octaves_match(density / SHAPES[shape](frequency.clip(frequency[1])))


def test_the_level_is_right_to_three_parts_in_a_thousand():
    shape = SHAPES["flicker"]
    frequency, density = welch(stream(shape, 2**23, 0).astype(float), nperseg=4096)
    ratio = density[8:-1] / shape(frequency[8:-1])
    assert [half.mean() for half in np.array_split(ratio, 2)] == approx([1, 1], abs=0.003)


def test_the_noise_is_gaussian_and_steady_along_the_frames():
    trace = stream(np.ones_like, 2**22, 0).astype(float) / np.sqrt(0.5)
    variance = (trace.reshape(-1, 16, 512) ** 2).mean(axis=(0, 2))
    assert variance == approx(1, abs=4 * np.sqrt(2 / 2**18))
    assert np.mean(trace**4) / trace.var() ** 2 == approx(3, abs=4 * np.sqrt(24 / 2**22))


def test_an_endless_record_needs_little_memory():
    stream(np.ones_like, 10, 0)
    tracemalloc.start()
    noise = ColouredNoise(SHAPES["flicker"], 1.0, 10**12, np.random.default_rng(0))
    for _ in range(100):
        noise.take(2**16)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6


@pytest.mark.parametrize("rate", [100.0, 1e4, 3e4])
def test_aliases_of_one_pole_sum_to_the_closed_form(rate):
    corner, frequency = 2e3, np.linspace(0, rate / 2, 50)
    folded = with_aliases(lambda f: 1 / (1 + (f / corner) ** 2), rate)(frequency)
    a, angle = 2 * np.pi * corner / rate, 2 * np.pi * frequency / rate
    assert folded == approx(a / 2 * np.sinh(a) / (np.cosh(a) - np.cos(angle)), rel=0.003)
