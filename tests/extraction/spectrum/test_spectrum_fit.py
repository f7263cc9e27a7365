"""The fit against spectra drawn here from the gamma law, or made by filtering white noise."""

import numpy as np
import pytest
from compare import approx
from scipy import stats

import fetnoise
from fetnoise.data import Calibration, Point, Settings, Spectrum, flag_code
from fetnoise.extraction import correct, fit_corrected

FREQUENCY = np.arange(5, 700) * 162.76
WHITE = FLICKER = 4e-26


def true_density(frequency, flicker=FLICKER, exponent=1.0):
    return WHITE + flicker * (1e3 / frequency) ** exponent


def averaged(rng, density, averages):
    return density * rng.gamma(averages, 1 / averages, len(density))


def pulls(fits, truths):
    estimates = [(fit.white, fit.flicker, fit.exponent) for fit in fits]
    return np.array(
        [[(e.value - t) / e.sigma for e, t in zip(row, truths, strict=True)] for row in estimates]
    )


def assert_errors_hold(pulls):
    assert np.all(abs(pulls.mean(axis=0)) < 0.25 + 2 / np.sqrt(len(pulls)))
    np.testing.assert_allclose(pulls.std(axis=0), 1, atol=0.2)


def codes(fit):
    return {flag_code(flag) for flag in fit.flags}


def pink_trace(rng, samples, rate, flicker):
    frequency = np.fft.rfftfreq(samples, 1 / rate)[1:]
    scale = np.sqrt(true_density(frequency, flicker) * rate / 2)
    return np.fft.irfft(np.fft.rfft(rng.normal(size=samples)) * np.append(0, scale))


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("averages", [3, 1000])
def test_error_bars_hold_with_the_averages_stated_or_not(averages, stated):
    rng = np.random.default_rng(0)
    density = true_density(FREQUENCY, 30 * FLICKER, 1.1)
    fits = [
        fetnoise.fit_spectrum(
            FREQUENCY, averaged(rng, density, averages), averages if stated else None
        )
        for _ in range(150)
    ]
    assert_errors_hold(pulls(fits, (WHITE, 30 * FLICKER, 1.1)))
    assert sum("model_misfit" in codes(fit) for fit in fits) <= 3


def test_the_result_is_the_maximum_of_scipys_gamma_likelihood():
    density = averaged(np.random.default_rng(1), true_density(FREQUENCY, 9 * FLICKER), 20)
    fit = fetnoise.fit_spectrum(FREQUENCY, density, 20)
    best = np.array([fit.white.value, fit.flicker.value, fit.exponent.value])
    sigma = np.diag([fit.white.sigma, fit.flicker.sigma, fit.exponent.sigma])

    def likelihood(white, flicker, exponent):
        mean = white + flicker * (1e3 / FREQUENCY) ** exponent
        return stats.gamma.logpdf(density, 20, scale=mean / 20).sum()

    for step in (*sigma, *-sigma):
        assert likelihood(*best) > likelihood(*(best + 0.01 * step))


def test_a_noisy_baseline_gives_no_bias_and_counts_in_the_error():
    rng = np.random.default_rng(2)
    floor = 2e-26 + 1e-25 * (FREQUENCY / 4e4) ** 2
    device, counts = true_density(FREQUENCY, 20 * FLICKER), np.full(len(FREQUENCY), 30.0)
    fits, negative = [], 0
    for _ in range(150):
        total, baseline = (
            Spectrum(FREQUENCY, averaged(rng, d, 30), "sid", counts)
            for d in (device + floor, floor)
        )
        corrected = correct(Point(spectrum=total), Calibration(floor=baseline))
        negative += np.sum(corrected.density < 0)
        fits.append(fit_corrected(corrected, Settings()))
    assert negative > 150 * 50
    assert_errors_hold(pulls(fits, (WHITE, 20 * FLICKER, 1.0)))
    assert fits[0].white_budget.baseline > 0.3 * fits[0].white_budget.averaging


def test_negative_bins_of_a_subtracted_spectrum_are_kept():
    rng = np.random.default_rng(3)
    floor = np.full(len(FREQUENCY), 10 * WHITE)
    device = true_density(FREQUENCY, 60 * FLICKER)
    fits = [
        fetnoise.fit_spectrum(
            FREQUENCY, averaged(rng, device + floor, 50) - averaged(rng, floor, 50), 50
        )
        for _ in range(100)
    ]
    assert all("floor_already_subtracted" in codes(fit) for fit in fits)
    resolved = [fit for fit in fits if fit.white]
    assert len(resolved) > 90
    assert_errors_hold(pulls(resolved, (WHITE, 60 * FLICKER, 1.0)))


@pytest.mark.parametrize("bare_arrays", [False, True])
def test_hann_bins_are_correlated_and_the_lowest_are_bent(bare_arrays):
    """Independent bins would give pulls 1.39 times too wide, and unbent ones a steeper slope."""
    rng = np.random.default_rng(4)
    fits = []
    for _ in range(120):
        spectrum = fetnoise.psd(pink_trace(rng, 512 * 512, 1e5, 5 * FLICKER), 1e5, 512)
        given = (spectrum.frequency, spectrum.density, 512) if bare_arrays else (spectrum,)
        fits.append(fetnoise.fit_spectrum(*given))
    assert_errors_hold(pulls(fits, (WHITE, 5 * FLICKER, 1.0)))
    assert fits[0].band_low_hz == approx((5 if bare_arrays else 2) * 1e5 / 512)


def test_spurs_are_left_out_and_named():
    density = averaged(np.random.default_rng(5), true_density(FREQUENCY, 5 * FLICKER), 1000)
    clean = fetnoise.fit_spectrum(FREQUENCY, density, 1000)
    spurs = [1, 20, 21, 300, 600]
    density[spurs] *= [3, 100, 30, 1.4, 1e4]
    fit = fetnoise.fit_spectrum(FREQUENCY, density, 1000)
    assert set(FREQUENCY[spurs]) <= set(fit.spurs_hz)
    assert len(fit.spurs_hz) < 20
    assert fit.white.value == approx(clean.white.value, abs=clean.white.sigma)
    assert fit.flicker.value == approx(clean.flicker.value, abs=2 * fit.flicker.sigma)


def test_the_older_estimators_are_biased_as_known():
    rng = np.random.default_rng(6)
    frequency = np.arange(3, 700) * 162.76
    spectra = [averaged(rng, true_density(frequency), 1000) for _ in range(20)]
    thesis = [fetnoise.fit_spectrum(frequency, each, 1000, estimator="thesis") for each in spectra]
    assert np.mean([fit.white.value for fit in thesis]) == approx(1.01 * WHITE, rel=0.005)
    assert np.mean([fit.flicker.value for fit in thesis]) == approx(2.03 * FLICKER, rel=0.02)
    assert np.mean([fit.exponent.value for fit in thesis]) == approx(0.54, abs=0.03)
    # The mean logarithm of a gamma variable of shape M is low by about 1/(2M).
    density = true_density(frequency, 10 * FLICKER)
    logs = [
        fetnoise.fit_spectrum(frequency, averaged(rng, density, 5), 5, estimator="log")
        for _ in range(40)
    ]
    assert np.mean([fit.white.value for fit in logs]) == approx(0.9 * WHITE, rel=0.02)


def test_what_is_absent_gets_a_limit_and_a_flag_but_no_value():
    rng = np.random.default_rng(7)
    white = [
        fetnoise.fit_spectrum(FREQUENCY, averaged(rng, true_density(FREQUENCY, 0), 100), 100)
        for _ in range(100)
    ]
    assert sum(fit.flicker is not None for fit in white) <= 2
    assert white[0].flicker_limit < WHITE
    assert "flicker_unresolved" in codes(white[0])
    pink = fetnoise.fit_spectrum(FREQUENCY, averaged(rng, 1e-20 / FREQUENCY, 100), 100)
    assert (pink.white, pink.corner_hz) == (None, None)
    assert pink.white_limit < 1e-26
    assert pink.flicker.value == approx(1e-23, rel=0.05)


def test_a_roll_off_is_flagged_and_can_be_cut_away():
    rolled = true_density(FREQUENCY, 20 * FLICKER) / (1 + (FREQUENCY / 8e4) ** 8)
    density = averaged(np.random.default_rng(8), rolled, 1000)
    assert "model_misfit" in codes(fetnoise.fit_spectrum(FREQUENCY, density, 1000))
    cut = fetnoise.fit_spectrum(FREQUENCY, density, 1000, band=(0, 3e4))
    assert "model_misfit" not in codes(cut)
    assert cut.white.value == approx(WHITE, abs=4 * cut.white.sigma)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e26])
def test_a_noise_free_spectrum_comes_back_exactly_at_any_scale(scale):
    density = scale * true_density(FREQUENCY, 3 * FLICKER, 0.87)
    fit = fetnoise.fit_spectrum(FREQUENCY, density, width=10, length=2, gm=1e-5)
    assert fit.white.value == approx(scale * WHITE, rel=1e-5)
    assert fit.exponent.value == approx(0.87, rel=1e-5)
    assert fit.corner_hz.value == approx(1e3 * 3 ** (1 / 0.87), rel=1e-4)
    assert fit.nf_v2um2.value == approx(20 * 1e3 * scale * 3 * FLICKER / 1e-10, rel=1e-5)


@pytest.mark.parametrize(
    ("density", "code"),
    [
        (np.zeros(695), "too_few_bins"),
        (np.full(695, -150.0), "no_noise"),
        (FREQUENCY**-5.0, "exponent_out_of_range"),
    ],
)
def test_what_is_no_such_noise_gives_no_numbers(density, code):
    fit = fetnoise.fit_spectrum(FREQUENCY, density)
    assert (fit.white, fit.flicker, fit.exponent) == (None, None, None)
    assert code in codes(fit)


@pytest.mark.parametrize("seed", range(4))
def test_no_odd_spectrum_crashes_the_fit_or_gives_a_number_that_is_none(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        count = int(10 ** rng.uniform(0.5, 3.3))
        low = 10 ** rng.uniform(-3, 4)
        frequency = rng.choice([np.linspace, np.geomspace])(
            low, low * 10 ** rng.uniform(0.1, 6), count
        )
        density = 10 ** rng.uniform(-30, 0) * (
            rng.choice([0, 1]) + (frequency / low / 30) ** rng.uniform(-4, 1)
        )
        density /= 1 + (frequency / rng.choice(frequency)) ** rng.choice([0, 0, 2, 8])
        averages = rng.choice([1, 10, 1e4])
        density = averaged(rng, density, averages) - rng.choice([0, 0, 1]) * np.median(density)
        density[rng.integers(count, size=3)] *= rng.choice([0, 1, 1e6])
        estimator = rng.choice(["likelihood", "likelihood", "thesis", "log"])
        fit = fetnoise.fit_spectrum(
            frequency, density, rng.choice([averages, None]), estimator=estimator
        )
        for estimate in filter(None, (fit.white, fit.flicker, fit.exponent, fit.corner_hz)):
            assert np.isfinite([estimate.value, estimate.sigma]).all()
        assert fit.flags or (fit.white and fit.flicker)


WIDE = np.geomspace(2, 1e5, 400)


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("corner", [60.0, 4e3])
def test_a_traps_bump_does_not_pass_for_flicker_noise(corner, stated):
    rng = np.random.default_rng(9)
    plateau = 6 * true_density(corner, 10 * FLICKER)
    density = true_density(WIDE, 10 * FLICKER) + plateau / (1 + (WIDE / corner) ** 2)
    fits = [
        fetnoise.fit_spectrum(WIDE, averaged(rng, density, 200), 200 if stated else None)
        for _ in range(60)
    ]
    assert all(len(fit.lorentzians) == 1 and "lorentzian" in codes(fit) for fit in fits)
    assert_errors_hold(pulls(fits, (WHITE, 10 * FLICKER, 1.0)))
    found = [fit.lorentzians[0] for fit in fits]
    assert np.mean([each.corner_hz.value for each in found]) == approx(corner, rel=0.02)
    assert np.mean([each.plateau.value for each in found]) == approx(plateau, rel=0.02)


def test_two_traps_are_told_apart():
    bumps = sum(8 * true_density(c, 10 * FLICKER) / (1 + (WIDE / c) ** 2) for c in (30, 3000))
    density = averaged(np.random.default_rng(10), true_density(WIDE, 10 * FLICKER) + bumps, 1000)
    fit = fetnoise.fit_spectrum(WIDE, density, 1000)
    assert [each.corner_hz.value for each in fit.lorentzians] == approx([30, 3000], rel=0.1)
    assert fit.flicker.value == approx(10 * FLICKER, abs=3 * fit.flicker.sigma)


@pytest.mark.parametrize("stated", [True, False])
def test_a_second_trap_does_not_hide_the_first(stated):
    rng = np.random.default_rng(0)
    for _ in range(10):
        corners = 10 ** rng.uniform([1.3, 3], [2, 4])
        bumps = sum(5 * true_density(c, 10 * FLICKER) / (1 + (WIDE / c) ** 2) for c in corners)
        density = averaged(rng, true_density(WIDE, 10 * FLICKER) + bumps, 1000)
        fit = fetnoise.fit_spectrum(WIDE, density, 1000 if stated else None)
        assert [each.corner_hz.value for each in fit.lorentzians] == approx(corners, rel=0.1)
        assert fit.flicker.value == approx(10 * FLICKER, abs=4 * fit.flicker.sigma)


@pytest.mark.parametrize(("averages", "flicker"), [(2, 10), (30, 0), (30, 1), (1000, 100)])
def test_pure_white_and_flicker_noise_gets_no_lorentzian(averages, flicker):
    rng, density = np.random.default_rng(11), true_density(WIDE, flicker * FLICKER)
    fits = [
        fetnoise.fit_spectrum(WIDE, averaged(rng, density, averages), averages) for _ in range(150)
    ]
    assert np.mean([bool(fit.lorentzians) for fit in fits]) <= 0.02


def test_merged_spans_with_different_unstated_averages_keep_their_error_bars():
    rng = np.random.default_rng(12)
    frequency = np.concatenate(
        [np.arange(5, 150) * 1.0, np.arange(15, 400) * 10.0, np.arange(40, 800) * 100.0]
    )
    averages = np.select([frequency < 150, frequency < 4000], [5, 60], 1000)
    density = true_density(frequency, 5 * FLICKER)
    fits = [
        fetnoise.fit_spectrum(frequency, density * rng.gamma(averages, 1 / averages))
        for _ in range(100)
    ]
    assert_errors_hold(pulls(fits, (WHITE, 5 * FLICKER, 1.0)))
    assert np.mean([0 if fit.spurs_hz is None else len(fit.spurs_hz) for fit in fits]) < 2


def test_a_plateau_at_the_low_end_is_a_trap_and_not_a_dip():
    frequency = np.arange(2, 2000) * 5.0
    density = true_density(frequency) + 2000 * WHITE / (1 + (frequency / 25) ** 2)
    fit = fetnoise.fit_spectrum(frequency, averaged(np.random.default_rng(13), density, 2000), 2000)
    assert fit.lorentzians[0].corner_hz.value == approx(25, rel=0.05)
    assert fit.band_low_hz == 10


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("poles", [1, 2])
@pytest.mark.parametrize("bandwidth", [1e3, 3e3, 1e4])
@pytest.mark.parametrize("corner", [100, 1e3, 6e4])
def test_an_amplifiers_roll_off_never_passes_for_the_device(corner, bandwidth, poles, stated):
    frequency = np.geomspace(10, 1e5, 200)
    density = WHITE * (1 + corner / frequency) / (1 + (frequency / bandwidth) ** 2) ** poles
    measured = averaged(np.random.default_rng(0), density, 100)
    fit = fetnoise.fit_spectrum(frequency, measured, 100 if stated else None)
    assert codes(fit) & {"model_misfit", "lorentzian"}
    if "model_misfit" in codes(fit):
        assert "excess_scatter" not in codes(fit)
        assert (fit.white_limit, fit.flicker_limit) == (None, None)


def test_a_trap_in_the_lowest_bins_is_not_dropped_as_a_spur_or_a_windows_doing():
    rng, frequency = np.random.default_rng(0), np.arange(1, 100) * 64.0
    density = true_density(frequency) + 20 * WHITE / (1 + (frequency / 250) ** 2)
    for _ in range(20):
        fit = fetnoise.fit_spectrum(frequency, averaged(rng, density, 1000))
        assert fit.band_low_hz <= frequency[1]
        assert codes(fit) & {"model_misfit", "lorentzian"}


@pytest.mark.parametrize(
    ("exponent", "unusual"), [(0.5, True), (0.7, False), (1.5, False), (2, True)]
)
def test_a_slope_far_from_one_is_given_with_a_warning(exponent, unusual):
    density = true_density(FREQUENCY, 300 * FLICKER, exponent)
    fit = fetnoise.fit_spectrum(FREQUENCY, averaged(np.random.default_rng(0), density, 1000), 1000)
    assert fit.exponent.value == approx(exponent, abs=0.02)
    assert ("exponent_unusual" in codes(fit)) == unusual
