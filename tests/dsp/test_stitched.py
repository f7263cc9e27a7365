"""The stitched spectrum, against signals whose spectra are known in closed form."""

import tracemalloc

import numpy as np
import pytest
from compare import approx
from scipy import signal

import fetnoise
from fetnoise.dsp import Stitcher

RATE = 1e6 / 3
SAMPLES = 2_048_000


def pulls_by_octave(spectrum, true):
    """Each octave's mean level against the truth, in the standard errors that are stated."""
    kept = (spectrum.frequency > 4 * spectrum.resolution) & (spectrum.frequency < 0.49 * RATE)
    ratio, weight = spectrum.density[kept] / true(spectrum.frequency[kept]), spectrum.averages[kept]
    octave = np.log2(spectrum.frequency[kept] / spectrum.frequency[kept][0]).astype(int)
    total = np.bincount(octave, weight)
    return (np.bincount(octave, weight * ratio) / total - 1) * np.sqrt(
        total / (1 + 2 * spectrum.correlation.sum())
    )


def red(rng, pole=0.9):
    def density(frequency):
        return 2 / RATE / abs(1 - pole * np.exp(-2j * np.pi * frequency / RATE)) ** 2

    return signal.lfilter([1], [1, -pole], rng.normal(size=SAMPLES)), density


def telegraph(rng, dwell):
    return np.cumsum(rng.random(SAMPLES) < 1 / dwell) % 2.0


def test_every_octave_from_one_hertz_has_the_right_level_and_error():
    rng, pulls = np.random.default_rng(0), []
    for _ in range(8):
        samples, true = red(rng, 0.999)
        spectrum = fetnoise.psd(samples + 1e3, RATE, stitched=True)
        assert spectrum.bursts == 0
        pulls.append(pulls_by_octave(spectrum, true))
    assert spectrum.frequency[2] < 1.5
    assert np.all(np.diff(spectrum.frequency) > 0)
    assert np.std(pulls) == approx(1, abs=0.2)
    assert np.all(abs(np.mean(pulls, axis=0)) < 3.5 / np.sqrt(8))


def test_a_tone_keeps_its_power_and_leaves_no_alias_in_the_slower_stages():
    time = np.arange(SAMPLES) / RATE
    # It would fold to 5 kHz at the first decimation.
    folding = RATE / 8 - 5e3
    spectrum = fetnoise.psd(
        np.sin(2 * np.pi * 100 * time) + np.sin(2 * np.pi * folding * time), RATE, stitched=True
    )

    def power(near):
        close = abs(spectrum.frequency - near) < 8 * spectrum.resolution
        return spectrum.density[close] @ spectrum.resolution[close]

    assert (power(100), power(folding)) == approx((0.5, 0.5), rel=1e-3)
    assert power(5e3) < 1e-7


def test_pieces_of_any_size_and_a_look_on_the_way_change_nothing():
    samples, _ = red(np.random.default_rng(1))
    stitcher = Stitcher(RATE, 2048)
    for piece in np.split(samples, [1, 100, 30_000, 30_001, 700_000]):
        stitcher.add(piece)
        if len(piece) > 10_000:
            stitcher.spectrum()
    whole = fetnoise.psd(samples, RATE, stitched=True)
    np.testing.assert_allclose(stitcher.spectrum().density, whole.density, rtol=1e-8)


def test_memory_does_not_grow_with_the_record():
    piece, stitcher, held = np.random.default_rng(2).normal(size=1 << 18), Stitcher(RATE, 2048), []
    tracemalloc.start()
    for _ in range(40):
        stitcher.add(piece)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held) < piece.nbytes


@pytest.mark.parametrize("kind", ["noise", "tone"])
def test_bursts_are_counted_and_leave_no_trace(kind):
    rng = np.random.default_rng(3)
    samples, true = red(rng)
    for start in range(50_000, SAMPLES, 200_000):
        tone = np.sin(2 * np.pi * 1.5e3 * np.arange(3000) / RATE) * signal.windows.tukey(3000, 0.2)
        samples[start : start + 3000] += 30 * (rng.normal(size=3000) if kind == "noise" else tone)
    assert abs(pulls_by_octave(fetnoise.psd(samples, RATE), true)).max() > 30
    spectrum = fetnoise.psd(samples, RATE, stitched=True)
    assert spectrum.bursts == 10
    assert abs(pulls_by_octave(spectrum, true)).max() < 4


@pytest.mark.parametrize("dwell", [5, 30, 300, 3000, 100_000])
@pytest.mark.parametrize("step", [3, 30, 3000])
def test_telegraph_noise_is_no_burst(dwell, step):
    rng = np.random.default_rng(4)
    samples = signal.lfilter([0.3], [1, -0.7], step * telegraph(rng, dwell)) + rng.normal(
        size=SAMPLES
    )
    assert fetnoise.psd(samples, RATE, stitched=True).bursts == 0


def test_coarsely_quantised_noise_is_no_burst():
    samples = np.rint(np.random.default_rng(5).normal(0, 0.25, SAMPLES)).astype(np.int16)
    assert fetnoise.psd(samples, RATE, stitched=True).bursts == 0
