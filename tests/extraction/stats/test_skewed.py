import numpy as np
import pytest
import scipy
from compare import approx
from trapped import draw_traps, population_nf, total_nf

from fetnoise.extraction._stats._skewed import percentile, relative_spread, skewed_mean


@pytest.fixture(scope="module", params=[False, True], ids=["equal steps", "uneven steps"])
def population(request):
    """The totals of dies with half a trap for each decade, and their true mean."""
    rng = np.random.default_rng(0)
    totals = [total_nf(draw_traps(rng, 0.5, 0.1, request.param), 0.1) for _ in range(20_000)]
    return np.array(totals), population_nf(0.5, 0.1, request.param)


def test_the_interval_of_the_mean_covers_the_population_of_few_traps(population):
    totals, truth = population
    means = [skewed_mean(lot) for lot in totals.reshape(-1, 50)]
    assert np.mean([each.low <= truth <= each.high for each in means]) > 0.9
    assert 0.85 < np.mean([abs(each.value - truth) < 1.96 * each.sigma for each in means]) < 0.99


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_the_intervals_of_percentiles_cover(population, share):
    totals, _ = population
    truth = np.quantile(totals, share)
    found = [percentile(lot, share) for lot in totals.reshape(-1, 50)]
    assert np.mean([each.low <= truth <= each.high for each in found]) > 0.92


@pytest.mark.parametrize(("share", "fewest"), [(0.5, 6), (0.1, 36), (0.9, 36)])
def test_too_few_values_give_no_percentile(share, fewest):
    values = np.arange(fewest, dtype=float)
    assert percentile(values[1:], share) is None
    found = percentile(values, share)
    bounds = scipy.stats.quantile_test(values, p=share).confidence_interval()
    assert (found.low, found.high) == (bounds.low, bounds.high)


def test_a_symmetric_sample_gets_students_interval():
    values = np.array([1.0, 2, 3, 4, 5])
    found, bounds = skewed_mean(values), scipy.stats.ttest_1samp(values, 0).confidence_interval()
    assert [found.low, found.high] == approx([bounds.low, bounds.high], rel=1e-3)


def test_the_mean_is_not_weighted_and_no_surer_than_its_values():
    found = skewed_mean(np.array([1.0, 3.0]), np.array([0.01, 4.0]))
    assert found.value == 2
    assert found.sigma == approx(2, rel=1e-3)


def test_the_spread_leaves_out_the_errors_of_measurement():
    rng = np.random.default_rng(0)
    errors = np.full(5000, 0.4)
    found = relative_spread(rng.gamma(4, 0.25, 5000) + rng.normal(0, errors), errors)
    assert found.value == approx(0.5, abs=3 * found.sigma)
    assert found.sigma < 0.02
    assert relative_spread(np.linspace(1, 1.1, 5000), errors) is None
