from dataclasses import replace

import numpy as np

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
