import numpy as np
import pytest
from compare import approx
from scipy import linalg, signal

import fetnoise
from fetnoise.data import flag_code
from fetnoise.extraction._telegraph._model import dwell_times

RATE = 1e4


def telegraph(rng, low, high, size):
    """0 and 1 at each sample, from exponential dwell times given in samples."""
    edges = np.cumsum(rng.exponential(np.tile([low, high], 20 + int(2 * size / (low + high)))))
    return np.searchsorted(edges, np.arange(size)) % 2.0


def coloured(rng, size, exponent):
    spectrum = np.fft.rfft(rng.normal(size=2 * size))
    noise = np.fft.irfft(spectrum / np.arange(1, size + 2) ** (exponent / 2))[:size]
    return noise / noise.std()


def noisy(seed, low=60, high=30, size=30_000, noise=0.2):
    rng = np.random.default_rng(seed)
    return telegraph(rng, low, high, size) + noise * rng.normal(size=size)


def codes(fit):
    return {flag_code(flag) for flag in fit.flags} - {"unknown_polarity"}


def assert_times(fit, low, high, within=0.1):
    for found, true in ((fit.low_time_s, low / RATE), (fit.high_time_s, high / RATE)):
        assert abs(found.value - true) < min(within * true, 3 * found.sigma)


def test_dwell_times_come_from_the_matrix_logarithm():
    generator = linalg.logm([[0.9, 0.1], [0.3, 0.7]])
    np.testing.assert_allclose(dwell_times(np.array([0.1, 0.3])), -1 / np.diag(generator))


def test_2000_transitions_at_three_times_the_noise():
    fit = fetnoise.rtn(5 + 2 * noisy(0, size=90_000, noise=1 / 3), RATE)
    assert_times(fit, 60, 30)
    assert not codes(fit)
    plateau, corner = 4 * 2**2 / (90 * 0.05**2) / RATE, 0.05 * RATE / (2 * np.pi)
    truths = [(fit.low, 5), (fit.high, 7), (fit.step, 2), (fit.noise, 2 / 3)]
    for each in (fit.predicted, fit.fitted):
        truths += [(each.plateau, plateau), (each.corner_hz, corner)]
    for found, true in (*truths, (fit.transitions, 2000)):
        assert abs(found.value - true) < 3 * found.sigma < 0.3 * true
    assert np.mean((fit.view.samples - fit.view.decoded) ** 2) < 0.7**2
    assert fit.view.histogram_counts.sum() == 90_000


def test_error_bars_match_the_scatter():
    pulls = []
    for seed in range(30):
        fit = fetnoise.rtn(noisy(seed, 30, 15, 6000, 1 / 3), RATE)
        truths = ((fit.low_time_s, 30 / RATE), (fit.high_time_s, 15 / RATE), (fit.step, 1))
        pulls.append([(found.value - true) / found.sigma for found, true in truths])
    assert np.std(pulls, axis=0) == approx(1, abs=0.4)
    assert np.mean(pulls, axis=0) == approx(0, abs=0.6)


def test_flicker_noise_and_drift():
    rng = np.random.default_rng(1)
    drift = 0.2 * coloured(rng, 90_000, 1) + np.linspace(0, 20, 90_000)
    assert_times(fetnoise.rtn(noisy(2, size=90_000) + drift, RATE), 60, 30)


def test_a_band_limited_trace():
    trace = signal.lfilter(*signal.butter(4, 0.2), noisy(3, 200, 100, 300_000, 0.6))
    fit = fetnoise.rtn(trace, RATE)
    assert_times(fit, 200, 100)
    assert fit.step.value == approx(1, abs=0.03)


def test_rounded_edges_are_no_level_and_no_smaller_step():
    fit = fetnoise.rtn(signal.lfilter([0.2], [1, -0.8], noisy(16, 300, 150, 200_000, 0.1)), RATE)
    assert_times(fit, 300, 150, within=0.15)
    assert (codes(fit), fit.step.value) == (set(), approx(1, abs=0.01))


def test_dwells_near_a_filters_time_are_flagged_and_their_error_bars_cover_it():
    fit = fetnoise.rtn(signal.lfilter([0.2], [1, -0.8], noisy(0, 100, 50, noise=0.1)), RATE)
    assert "short_dwells" in codes(fit)
    assert fit.high_time_s.relative_sigma > 0.1
    assert_times(fit, 100, 50, within=0.3)


def test_a_record_too_short_for_a_spectrum_has_no_check():
    steps = np.repeat(np.arange(12) % 2, [300, 90, 500, 200, 60, 400, 150, 700, 80, 250, 350, 120])
    fit = fetnoise.rtn(steps + np.random.default_rng(10).normal(0, 0.2, steps.size), RATE)
    assert (codes(fit), fit.fitted) == ({"few_transitions", "no_lorentzian"}, None)


def test_glitches_are_no_level():
    trace = noisy(4, size=90_000)
    trace[5000::20_000] += 300
    assert_times(fetnoise.rtn(trace, RATE), 60, 30)


def test_a_trace_without_noise():
    assert_times(fetnoise.rtn(noisy(5, size=90_000, noise=0), RATE), 60, 30)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_gaussian_noise_has_no_trap(exponent):
    fit = fetnoise.rtn(coloured(np.random.default_rng(6), 30_000, exponent), RATE)
    assert (codes(fit), fit.step, fit.high_time_s) == ({"no_telegraph"}, None, None)


def test_nor_has_a_gaussian_lorentzian_hum_or_a_constant():
    white = np.random.default_rng(7).normal(size=20_000)
    hum = np.sin(np.arange(20_000) / 30) + 0.1 * white
    for trace in (signal.lfilter([1], [1, -0.95], white), hum, np.ones(1000)):
        assert codes(fetnoise.rtn(trace, RATE)) == {"no_telegraph"}


def test_few_transitions_give_levels_alone():
    steps = np.repeat([0.0, 1, 0, 1], [3000, 1000, 4000, 2000])
    fit = fetnoise.rtn(steps + np.random.default_rng(10).normal(0, 0.2, steps.size), RATE)
    assert (codes(fit), fit.high_time_s, fit.transitions.value) == ({"few_transitions"}, None, 3)
    assert fit.step.value == approx(1, abs=0.03)


def test_dwells_near_the_sampling_period_give_no_times():
    fit = fetnoise.rtn(noisy(11, 2, 1, noise=0.05), RATE)
    assert (codes(fit), fit.high_time_s) == ({"unresolved_dwells"}, None)


def test_a_square_wave_is_no_trap():
    # At a harmonic of the mains it would be taken out as hum.
    trace = np.arange(30_000) // 65 % 2 + np.random.default_rng(12).normal(0, 0.05, 30_000)
    assert "not_exponential" in codes(fetnoise.rtn(trace, RATE))


def test_a_lorentzian_that_the_trap_does_not_explain_is_flagged():
    slow = signal.lfilter([1], [1, -0.98], np.random.default_rng(13).normal(size=100_000))
    fit = fetnoise.rtn(noisy(14, 200, 10, 100_000, 0.05) + 0.03 * slow, RATE)
    assert "lorentzian_mismatch" in codes(fit)


@pytest.mark.parametrize(
    ("offset", "unit", "told", "captured"),
    [
        (9, "A", None, "low"),
        (-9, "A", None, "high"),
        (9, "V", "high", "high"),
        (-0.3, "A", None, None),
        (9, "V", None, None),
    ],
)
def test_the_filled_trap_has_the_smaller_current(offset, unit, told, captured):
    fit = fetnoise.rtn(offset + noisy(15, size=5000), RATE, unit=unit, captured=told)
    times = {"high": (fit.low_time_s, fit.high_time_s), "low": (fit.high_time_s, fit.low_time_s)}
    assert (fit.capture_s, fit.emission_s) == times.get(captured, (None, None))
    assert any(flag.startswith("unknown_polarity") for flag in fit.flags) == (captured is None)


@pytest.mark.parametrize(
    ("samples", "rate"), [([1.0] * 10, 1), ([np.nan] * 999, 1), ([[1.0] * 999], 1), ([1] * 999, 0)]
)
def test_bad_input(samples, rate):
    with pytest.raises(fetnoise.InputError):
        fetnoise.rtn(samples, rate)
