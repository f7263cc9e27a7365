import numpy as np
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import fetnoise
from fetnoise.dsp import Periodogram


@pytest.mark.parametrize("window", ["hann", "flattop", "boxcar"])
@pytest.mark.parametrize(("block", "overlap"), [(2048, 0.0), (256, 0.5), (125, 0.75)])
def test_scaling_is_scipys_at_every_bin_dc_and_nyquist_included(window, block, overlap):
    samples = np.random.default_rng(0).normal(3.0, 1.0, 50_000)
    ours = fetnoise.psd(samples, 1e6 / 3, block, overlap, window)
    frequency, density = signal.welch(samples, 1e6 / 3, window, block, int(block * overlap))
    np.testing.assert_allclose(ours.frequency, frequency)
    np.testing.assert_allclose(ours.density, density, rtol=1e-6, atol=1e-20)


@given(st.lists(st.integers(0, 5000), max_size=8), st.sampled_from([0.0, 0.5]))
def test_where_the_stream_is_cut_does_not_matter(cuts, overlap):
    samples = np.random.default_rng(1).normal(size=5000)
    average = Periodogram(1.0, 128, overlap)
    for piece in np.split(samples, sorted(cuts)):
        average.add(piece)
    whole = fetnoise.psd(samples, 1.0, 128, overlap)
    np.testing.assert_allclose(average.spectrum().density, whole.density, rtol=1e-9)


@pytest.mark.parametrize("overlap", [0.0, 0.5, 0.75])
def test_stated_averages_and_correlation_are_those_of_the_scatter(overlap):
    samples = np.random.default_rng(2).normal(size=20 << 16)
    spectrum = fetnoise.psd(samples, 2.0, 1 << 16, overlap)
    scatter = spectrum.density[5:-5] - 1
    assert 1 / scatter.var() == approx(spectrum.averages[10], rel=0.04)
    neighbours = np.corrcoef(scatter[1:], scatter[:-1])[0, 1]
    assert neighbours == approx(spectrum.correlation[0], abs=0.02)


@pytest.mark.parametrize(
    ("samples", "arguments", "cause"),
    [
        (np.zeros(100), {}, "shorter than one block"),
        (np.full(4096, np.nan), {}, "NaN"),
        (np.zeros((2, 4096)), {}, "one row"),
        (np.zeros(4096), {"window": "round"}, "unknown window"),
        (np.zeros(4096), {"overlap": 50}, "fraction"),
    ],
)
def test_bad_input_is_named(samples, arguments, cause):
    with pytest.raises(fetnoise.InputError, match=cause):
        fetnoise.psd(samples, 1e3, **arguments)


@pytest.mark.parametrize("kind", [np.float64, np.float32, np.int16, np.uint8])
def test_a_record_long_enough_for_threads_agrees_with_scipy_in_any_type(kind):
    samples = np.random.default_rng(3).normal(120, 20, 1 << 21).clip(0, 255).astype(kind)
    _, density = signal.welch(samples.astype(float), 1.0, nperseg=2048, noverlap=0)
    np.testing.assert_allclose(fetnoise.psd(samples, 1.0).density, density, rtol=1e-6)
