"""The current and g_m at a place on a sweep, against a channel summed over slices."""

import numpy as np
import pytest
from channels import Channel

from fetnoise.data import Sweep
from fetnoise.extraction._sweep._cleaning import clean_sweep
from fetnoise.extraction._sweep._lookup import at_current, at_gate

# The first and the last are the sweep's own ends.
PLACES = np.array([0.3, 0.4, 0.503, 0.6, 0.75, 1.0, 1.4, 1.8])


def curves(channel, drain, step, noise, count):
    gates = np.arange(0.3, 1.801, step)
    current = np.array([channel.current(gate, drain) for gate in gates])
    rng = np.random.default_rng(0)
    return [
        clean_sweep(Sweep(gates, current * rng.normal(1, noise, gates.size))) for _ in range(count)
    ]


@pytest.mark.parametrize("by_gate", [True, False])
@pytest.mark.parametrize(
    ("theta", "drain", "step", "noise"),
    [
        (0.3, 0.05, 0.01, 1e-4),
        (1.0, 0.05, 0.01, 1e-3),
        (0, 1.8, 0.01, 1e-3),
    ],
)
def test_gm_is_unbiased_from_the_first_reading_to_the_last(theta, drain, step, noise, by_gate):
    channel = Channel(theta=theta)
    currents = [channel.current(gate, drain) for gate in PLACES]
    true = np.array([channel.transconductance(gate, drain) for gate in PLACES])
    look, places = (at_gate, PLACES) if by_gate else (at_current, currents)
    found = [[look(c, place) for place in places] for c in curves(channel, drain, step, noise, 12)]
    slopes = np.array([[(r.slope.value, r.slope.sigma) for r in row] for row in found])
    errors = slopes[..., 0] / true - 1
    # At the last reading of a noisy sweep, the mean of a dozen is itself uncertain.
    assert np.all(abs(errors.mean(axis=0)) < 0.01 + 2 * errors.std(axis=0) / np.sqrt(len(errors)))
    assert np.all(errors[:, 1:-1].std(axis=0) < 0.005)
    assert np.mean(abs(slopes[..., 0] - true) < 1.96 * slopes[..., 1]) > 0.8
    np.testing.assert_allclose([r.current.value for r in found[0]], currents, rtol=0.01)
    np.testing.assert_allclose([r.gate_voltage for r in found[0]], PLACES, atol=3e-3)


def test_coarse_steps_cost_accuracy_only_at_the_first_reading_and_the_error_shows_it():
    channel = Channel(theta=0.3)
    (curve,) = curves(channel, 0.05, 0.025, 1e-4, 1)
    first, *rest = (at_gate(curve, gate).slope for gate in PLACES)
    true = [channel.transconductance(gate, 0.05) for gate in PLACES]
    np.testing.assert_allclose([slope.value for slope in rest], true[1:], rtol=0.01)
    assert abs(first.value - true[0]) < 2 * first.sigma


def test_nothing_is_read_beyond_the_sweep():
    (curve,) = curves(Channel(), 0.05, 0.01, 1e-4, 1)
    assert [at_gate(curve, gate) for gate in (0.25, 1.82, np.nan)] == [None] * 3
    beyond = (0.0, 0.2 * curve.current[0], 1.05 * curve.current[-1], np.nan)
    assert [at_current(curve, current) for current in beyond] == [None] * 4
