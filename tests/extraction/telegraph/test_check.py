from dataclasses import replace

import numpy as np
from scipy import signal

import fetnoise
from fetnoise.data import has_flag
from fetnoise.extraction import check_telegraph


def test_a_spectrum_that_the_times_do_not_explain_is_flagged():
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 0.1, 30_000)
    values = np.searchsorted(rng.exponential(50, 900).cumsum(), np.arange(30_000)) % 2 + noise
    fit = fetnoise.rtn(values, 1e4)
    assert not has_flag(fit.flags, "no_lorentzian", "lorentzian_mismatch")
    fit = replace(fit, fitted=None)
    assert has_flag(check_telegraph(fit, 2 * values, 30_000).flags, "lorentzian_mismatch")
    assert has_flag(check_telegraph(fit, noise, 30_000).flags, "no_lorentzian")


def switching(rng, mean, size):
    return np.searchsorted(rng.exponential(mean, 9000).cumsum(), np.arange(size)) % 2


def test_two_traps_are_checked_together():
    rng, size = np.random.default_rng(1), 100_000
    fast, slow = switching(rng, 20, size), 0.6 * switching(rng, 300, size)
    noise = rng.normal(0, 0.1, size)
    fit = fetnoise.rtn(fast + slow + noise, 1e4)
    assert len(fit.traps) == 2
    assert not has_flag(fit.flags, "no_lorentzian", "lorentzian_mismatch")
    for name in ("plateau", "corner_hz"):
        fitted, predicted = getattr(fit.fitted, name), getattr(fit.predicted, name)
        assert abs(fitted.value - predicted.value) < 3 * fitted.sigma < predicted.value
    bump = signal.lfilter([0.2], [1, -0.98], rng.normal(size=size))
    for values in (fast + noise, slow + noise, 1.3 * fast + slow + noise, fast + slow + bump):
        assert has_flag(check_telegraph(fit, values, size).flags, "lorentzian_mismatch")
