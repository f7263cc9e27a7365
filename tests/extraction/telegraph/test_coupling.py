"""Traps behind AC coupling. The circuits are not made with the filter that undoes them."""

import numpy as np
import pytest
from compare import approx
from scipy import signal

import fetnoise
from fetnoise.data import has_flag

RATE, SIZE = 1e4, 40_000


def trap(seed, low=300, high=150, noise=0.1):
    random = np.random.default_rng(seed)
    edges = random.exponential([low, high], (2000, 2)).cumsum()
    return np.searchsorted(edges, np.arange(SIZE)) % 2 + random.normal(0, noise, SIZE)


def drooping(samples, corner_hz, share=1.0):
    """Less `share` of the voltage on a capacitor, which is read in the middle of each sample."""
    kept = np.exp(-2 * np.pi * corner_hz / RATE)
    centred = samples - samples.mean()
    return centred - share * signal.lfilter([(1 - kept) / 2] * 2, [1, -kept], centred)


def assert_as_with_dc(fit, direct, within=0.01):
    assert len(fit.traps) == 1
    assert fit.step.value == approx(direct.step.value, rel=within)
    for name in ("high_time_s", "low_time_s"):
        assert getattr(fit, name).value == approx(getattr(direct, name).value, rel=0.03)


@pytest.fixture(scope="module")
def direct():
    return fetnoise.rtn(trap(0), RATE)


def test_a_stated_corner_is_undone_without_a_flag(direct):
    fit = fetnoise.rtn(drooping(trap(0), 10) + 3, RATE, coupling_hz=10)
    assert_as_with_dc(fit, direct)
    assert (fit.coupling_hz.value, fit.flags) == (10, direct.flags)


@pytest.mark.parametrize(("corner", "stated"), [(1, None), (10, None), (5, 0), (5, 10)])
def test_an_unknown_or_misstated_corner_is_measured(direct, corner, stated):
    fit = fetnoise.rtn(drooping(trap(0), corner), RATE, coupling_hz=stated)
    assert has_flag(fit.flags, "ac_coupled")
    assert abs(fit.coupling_hz.value - corner) < 3 * fit.coupling_hz.sigma < 0.1 * corner
    assert_as_with_dc(fit, direct)


def test_a_step_that_sags_to_half_keeps_its_size(direct):
    fit = fetnoise.rtn(drooping(trap(0), 12, 0.5), RATE)
    assert (has_flag(fit.flags, "steps_sag"), fit.coupling_hz) == (True, None)
    assert_as_with_dc(fit, direct, within=0.02)


def test_drift_flicker_noise_and_a_low_pass_are_no_droop():
    white = np.random.default_rng(1).normal(size=SIZE)
    flicker = np.fft.irfft(np.fft.rfft(white) / np.arange(1, SIZE // 2 + 2) ** 0.5)
    for samples in (
        trap(2) + 0.15 * flicker / flicker.std(),
        trap(3) + 0.005 * white.cumsum(),
        trap(4) + 3 * np.exp(-np.arange(SIZE) / 1e4),
        signal.lfilter([0.2], [1, -0.8], trap(5)),
        signal.lfilter(*signal.butter(4, 0.1), trap(6)),
    ):
        # Without decoded steps no droop would be sought.
        flags = fetnoise.rtn(samples, RATE).flags
        assert not has_flag(flags, "no_telegraph", "ac_coupled", "steps_sag")


@pytest.mark.parametrize("corner", [-1, np.nan, RATE])
def test_an_impossible_corner_is_refused(corner):
    with pytest.raises(fetnoise.InputError, match="AC coupling"):
        fetnoise.rtn(trap(0), RATE, coupling_hz=corner)
