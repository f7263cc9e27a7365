"""A sweep in the linear region gives the same device as one in saturation, or says why not."""

import numpy as np
import pytest
from channels import Channel
from compare import approx

from fetnoise.data import Sweep, has_flag
from fetnoise.extraction._sweep._fit import fit_sweep


def fitted(channel, drain, stated=True):
    gates = np.linspace(0, 2, 201)
    current = np.array([channel.current(gate, drain) for gate in gates])
    current += np.random.default_rng(0).normal(0, np.hypot(1e-4 * current, 1e-13))
    drain_v = drain if stated else None
    return fit_sweep(
        Sweep(gate_voltage=gates, drain_current=current, drain_voltage_v=drain_v, temperature_k=300)
    )


@pytest.mark.parametrize("drain", [0.01, 0.05, 0.2, 2.0])
def test_the_specific_current_does_not_depend_on_the_drain_voltage(drain):
    found = fitted(Channel(), drain).specific_current_a
    assert found.value == approx(Channel().specific_current, rel=0.04)


def test_an_unknown_drain_voltage_in_the_linear_region_gives_no_specific_current():
    fit = fitted(Channel(), 0.05, stated=False)
    assert fit.specific_current_a is None
    assert has_flag(fit.flags, "linear_region_assumed")


@pytest.mark.parametrize("theta", [0, 0.1, 0.3, 1])
def test_the_error_of_beta_covers_mobility_reduction(theta):
    channel = Channel(theta=theta)
    fit = fitted(channel, 0.05)
    assert abs(fit.beta_a_per_v2.value - channel.beta) < 1.96 * fit.beta_a_per_v2.sigma
    assert has_flag(fit.flags, "mobility_reduced") == (theta > 0)
