from dataclasses import replace

import numpy as np
import pytest
from compare import approx
from scipy.integrate import quad

from fetnoise import physics


def bias(level, n=1.5, **changes):
    ideal = physics.SaturatedBias(
        level=level,
        temperature=300.0,
        n=n,
        square_current=level * 2e-7,
        efficiency=physics.ideal_efficiency(level, n, 300.0),
        threshold=0.5,
        thermal_factor=physics.ideal_thermal_factor(level, n),
        nf_v2um2=4e-10,
        exponent=1.0,
        oxide_capacitance=3e-3,
    )
    return replace(ideal, **changes)


def test_weak_inversion_needs_larsons_current():
    assert bias(1e-9).thermal_power(192.7e-9, 1.0) ** 0.5 == approx(50e-9, rel=2e-4)


def test_strong_inversion_is_the_square_law():
    strong = bias(1e5)
    assert strong.efficiency == approx(2 / (strong.gate_voltage - 0.5), rel=2e-3)
    assert strong.thermal_factor == approx(2 / 3 * 1.5, rel=2e-3)


@pytest.mark.parametrize("exponent", [0.8, 1.0, 1 + 1e-13, 1.3])
def test_flicker_power_is_the_integral_of_the_density(exponent):
    expected, _ = quad(lambda f: 4e-10 / (50 * 1e3) * (1e3 / f) ** exponent, 2, 5e3, epsabs=0)
    assert bias(1, exponent=exponent).flicker_power(50, 2, 5e3) / expected == approx(1)


def test_no_other_lengths_meet_the_budget_in_less_area():
    demand = physics.Demand(noise=2e-6, low=1, high=1e3, supply=2.5, thermal_share=0.4)
    best = physics.size_amplifier(bias(0.1), bias(20), demand, (1, 1))
    thermal, flicker = 2 * best.powers(1, 1e3).sum(axis=0) / 4e-12
    assert (thermal, flicker) == approx((0.4, 0.6))
    scales = np.geomspace(0.5, 2, 30)
    others = (
        replace(best, pair_length=a * best.pair_length, load_length=b * best.load_length)
        for a in scales
        for b in scales
    )
    least = min(each.area for each in others if 2 * each.powers(1, 1e3).sum() <= 4e-12)
    assert best.area <= least < 1.05 * best.area
