import numpy as np
import pytest
from compare import approx
from numpy.testing import assert_allclose
from scipy import optimize, stats

from fetnoise.extraction._stats._random_effects import Observed, pool, regress


def dense_reml(design, values, sigmas, group):
    """Restricted maximum likelihood with the whole covariance matrix."""

    def solve(scatters):
        within, between = np.exp(scatters)
        whole = np.diag(sigmas**2 + within) + between * (group == group[:, None])
        weighted = np.linalg.solve(whole, design).T
        covariance = np.linalg.inv(weighted @ design)
        found = covariance @ weighted @ values
        rest = values - design @ found
        volume = np.linalg.slogdet(whole)[1] - np.linalg.slogdet(covariance)[1]
        return volume + rest @ np.linalg.solve(whole, rest), found, covariance

    best = optimize.minimize(lambda x: solve(x)[0], [-3, -3], method="Nelder-Mead", tol=1e-9)
    return solve(best.x)[1:]


@pytest.mark.parametrize("groups", [3, 12])
def test_a_balanced_design_gives_the_answer_of_restricted_maximum_likelihood(groups):
    rng = np.random.default_rng(0)
    group, x = np.repeat(np.arange(groups), 4), np.tile(np.linspace(-2, 2, 4), groups)
    y = 1 + 2 * x + rng.normal(0, 0.2, len(x)) + rng.normal(0, 0.6, groups)[group]
    sigma = np.full(len(x), 0.02)
    fit = regress(Observed(y, sigma, group), x, widened=False)
    found, covariance = dense_reml(np.vander(x, 2, increasing=True), y, sigma, group)
    assert_allclose(fit.coefficients, found, rtol=1e-6)
    assert_allclose(np.diag(fit.covariance), np.diag(covariance), rtol=1e-4)


def test_uneven_groups_and_errors_stay_within_half_an_error_bar_of_it():
    rng = np.random.default_rng(0)
    for _ in range(10):
        group, x, sigma = rng.integers(0, 12, 60), rng.normal(size=60), rng.uniform(0.02, 0.1, 60)
        y = x + rng.normal(0, np.hypot(sigma, 0.1)) + rng.normal(0, 0.3, 12)[group]
        fit = regress(Observed(y, sigma, group), x, widened=False)
        found, covariance = dense_reml(np.vander(x, 2, increasing=True), y, sigma, group)
        assert (abs(fit.coefficients - found) < np.sqrt(np.diag(covariance)) / 2).all()


def test_precise_values_pool_to_their_mean_and_its_standard_error():
    values = np.array([1.0, 2.0, 4.5, 7.0])
    found = pool(np.append(values, np.nan), np.full(5, 1e-3))
    assert found.constant("V").value == approx(values.mean())
    assert found.constant("V").sigma == approx(stats.sem(values))
    assert found.spread == approx(np.sqrt(values.var(ddof=1) - 1e-6))


def test_one_value_has_its_own_error_and_no_spread():
    found = pool(np.array([3.0]), np.array([0.5]), np.array([0.3]))
    assert (found.constant("").sigma, found.shared) == approx((0.5, 0.3))
    assert found.spread is None
    assert pool(np.array([np.nan]), np.array([0.5])) is None


def test_widened_errors_cover_with_three_groups():
    rng, group, covered = np.random.default_rng(0), np.repeat(np.arange(3), 2), []
    for _ in range(1000):
        values = rng.normal(0, 0.01, 6) + rng.normal(0, 1, 3)[group]
        mean = regress(Observed(values, np.full(6, 0.01), group)).constant("")
        covered.append(abs(mean.value) < mean.sigma)
    # Three standard deviations of a share of 1,000. Plain errors would cover 58 %.
    assert np.mean(covered) == approx(0.683, abs=0.045)
