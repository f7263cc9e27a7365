"""The estimator alone, on a long channel's closed-form terms. ngspice's are in test_unified_fit."""

import numpy as np
import pytest
from compare import approx

from fetnoise.extraction._spice._unified._choice import choose_fit
from fetnoise.extraction._spice._unified._levels import Basis, Levels

TRUE, KIT, ALL = np.array([1.0, 3.0, 4.0]), (2.0, 1.0, 0.5), (0, 1, 2)
STEPPED = [0.02, 0.025, 0.04, 0.1, 0.25, 0.45, 0.7, 1.0]


def basis(densities, kit=KIT):
    """Carrier densities are shares of the highest."""
    n = np.asarray(densities, float)
    terms = np.array([n**0, n, n**2]).T
    return Basis(terms, 1 + (n / 0.02) ** 2, np.tile(kit, (len(n), 1)), 0 * n)


def noise(parameters, densities):
    n, (a, b, c) = np.asarray(densities), parameters
    return 1 / (1 / (a + b * n + c * n**2) + 1 / (a * (1 + (n / 0.02) ** 2)))


def fitted(densities, *, true=TRUE, kit=KIT, dies=1, within=0.0, between=0.0, seed=0):
    rng, every = np.random.default_rng(seed), np.tile(densities, dies)
    die = np.repeat(np.arange(dies), len(densities))
    value = noise(true, every) * rng.normal(1, 0.015, len(die))
    value *= rng.lognormal(-(within**2) / 2, within, len(die))
    value *= rng.lognormal(-(between**2) / 2, between, dies)[die]
    levels = Levels(value, 0.015 * value, 0 * value, die)
    return choose_fit(levels, basis(every, kit), basis(np.linspace(0.02, 1, 21), kit))


@pytest.mark.parametrize(
    "lot", [{"within": 0.05}, {"dies": 40, "within": 0.7, "between": 0.7}], ids=["one", "small"]
)
def test_errors_cover_and_the_fit_gives_the_arithmetic_mean(lot):
    fits = [fitted(STEPPED, seed=seed, **lot) for seed in range(60)]
    assert all(fit.free == ALL for fit in fits)
    away = np.array([abs(f.values - TRUE) / np.sqrt(np.diag(f.covariance)) for f in fits])
    # Of 60 fits, 68 % ± 6 % lie within one error. A fit of logarithms reads 0.61 on the small lot.
    assert (away < 1).mean(axis=0) == approx([0.68] * 3, abs=0.18)
    mean = np.mean([noise(f.values, STEPPED) / noise(TRUE, STEPPED) for f in fits])
    assert mean == approx(1, abs=0.05)


def test_micropower_points_fix_noia_alone():
    fit = fitted([0.02, 0.0205, 0.021, 0.023, 0.026], kit=(2.0, 3.0, 4.0))
    assert fit.free == (0,)
    assert fit.values == approx([1.0], rel=0.03)


def test_many_dies_at_one_bias_fix_one_parameter():
    assert len(fitted([0.3], dies=50, between=0.1).free) == 1


def test_a_quiet_point_at_full_gate_voltage_does_not_take_noia_away():
    fit = fitted([1.0], true=(1.0, 1.0, 1.0), kit=(1.0, 1.0, 6.0))
    assert fit.free == (2,)
    assert fit.values == approx([1.0], rel=0.15)


def test_two_points_far_apart_fix_two_parameters_and_near_ones_fix_one():
    assert fitted([0.02, 0.04], kit=(2.0, 3.0, 5.0)).free == (0,)
    fit = fitted([0.02, 0.8], kit=(2.0, 3.0, 40.0))
    assert fit.free == (0, 2)
    assert fit.values == approx([1.0, 4.0], rel=0.15)


def test_noise_that_falls_with_the_gate_stays_positive_beyond_the_points():
    measured = [0.02, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5]
    fit = fitted(measured, true=(1.0, -1.5, 0.0), kit=(1.0, 0.0, 0.0), dies=3)
    every = basis([1.0], (1.0, 0.0, 0.0)).parameters(fit.free, fit.values)[0]
    assert fit.bounded
    assert np.polyval(every[::-1], np.linspace(0, 1, 500)).min() > 0
    assert noise(every, measured) == approx(noise((1.0, -1.5, 0.0), measured), rel=0.15)
