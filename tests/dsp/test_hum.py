"""Mains hum, alone and over a trap."""

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.data import has_flag
from fetnoise.dsp import find_hum

RATE = 5000.0
TIME = np.arange(100_000) / RATE


def hum(mains, peaks, wander=0.0):
    frequency = mains + wander * np.sin(2 * np.pi * TIME / 10)
    phase = 2 * np.pi * np.cumsum(frequency) / RATE
    return sum(peak * np.sin(n * phase + n) for n, peak in peaks.items())


def trap(random):
    """Mean times of 4 ms high and 12 ms low."""
    edges = np.cumsum(random.exponential([12e-3, 4e-3], (2000, 2)))
    return np.searchsorted(edges, TIME) % 2 + random.normal(0, 0.15, len(TIME))


@pytest.mark.parametrize(
    ("mains", "peaks", "wander"),
    [(50.3, {1: 1}, 0), (59.9, {1: 1, 3: 0.4, 5: 0.2, 11: 0.1}, 0.1), (49.8, {2: 1, 4: 0.3}, 0.05)],
)
def test_hum_is_named_and_followed(mains, peaks, wander):
    wave = hum(mains, peaks, wander)
    noise = np.random.default_rng(0).normal(0, 0.2, len(TIME))
    found = find_hum(1000 + TIME + wave + noise, RATE, "V")
    assert [line.harmonic for line in found.lines] == list(peaks)
    for line in found.lines:
        assert abs(line.rms.value - peaks[line.harmonic] / 2**0.5) < 4 * line.rms.sigma < 0.01
    assert abs(found.frequency_hz.value - mains) < 3 * found.frequency_hz.sigma < 0.01
    assert found.rms.value == approx(wave.std(), rel=0.01)
    assert np.std(found.wave - wave) < 0.03 * wave.std()


@pytest.mark.parametrize("length", [1500, 10_000, 100_000])
def test_noise_traps_and_other_tones_are_no_hum(length):
    random = np.random.default_rng(length)
    for _ in range(10):
        white = random.normal(size=len(TIME))
        for samples in (white, np.cumsum(white), trap(random), white + hum(77, {1: 1})):
            assert find_hum(samples[:length], RATE, "V") is None


def test_a_trap_under_hum_gives_what_it_gives_alone():
    samples = trap(np.random.default_rng(1))
    alone = fetnoise.rtn(samples, RATE)
    under = fetnoise.rtn(samples + hum(60.04, {1: 2, 2: 0.3, 3: 0.7}, 0.05), RATE)
    assert (alone.hum_hz, has_flag(alone.flags, "hum_removed")) == (None, False)
    assert has_flag(under.flags, "hum_removed")
    for name in ("step", "noise", "high_time_s", "low_time_s"):
        assert getattr(under, name).value == approx(getattr(alone, name).value, rel=0.01)


def test_hum_alone_is_no_trap():
    noise = np.random.default_rng(2).normal(0, 0.1, 20_000)
    found = fetnoise.rtn(hum(50.02, {1: 1, 3: 0.3})[:20_000] + noise, RATE)
    assert has_flag(found.flags, "no_telegraph")
    assert found.hum_hz.value == approx(50.02, rel=1e-3)


@pytest.mark.parametrize(
    ("every", "seen_hz"), [(10, [60.02, 180.06, 199.9, 79.86]), (64, [18.105, 23.81, 12.4, 29.515])]
)
def test_harmonics_above_half_the_rate_are_found_at_their_aliases(every, seen_hz):
    wave = hum(60.02, {1: 1, 3: 0.4, 5: 0.2, 7: 0.2})[::every]
    found = find_hum(wave + np.random.default_rng(3).normal(0, 0.05, len(wave)), RATE / every, "V")
    assert [line.harmonic for line in found.lines] == [1, 3, 5, 7]
    assert [line.frequency_hz for line in found.lines] == approx(seen_hz, rel=2e-3)
    assert np.std(found.wave - wave) < 0.05 * wave.std()
