"""Traces of several traps, made from exponential dwell times rather than from the fitted chain."""

from itertools import permutations, product

import numpy as np
import pytest
from compare import approx
from hmmlearn.hmm import GaussianHMM
from scipy.signal import lfilter

from fetnoise.data import flag_code
from fetnoise.extraction import fit_telegraph
from fetnoise.extraction._telegraph._chain import Chain

SIZE = 30_000


def switching(rng, high, low, size=SIZE):
    edges = np.cumsum(rng.exponential(np.tile([low, high], 20 + int(2 * size / (low + high)))))
    return np.searchsorted(edges, np.arange(size)) % 2.0


def trace(traps, noise=0.15, size=SIZE):
    """`traps` are steps with their mean samples high and low."""
    rng = np.random.default_rng(1000)
    values = sum(step * switching(rng, high, low, size) for step, high, low in traps)
    return values + rng.normal(0, noise, size)


def fitted(values):
    return fit_telegraph(values - 100, 1.0, "A")


def codes(result):
    return {flag_code(flag) for flag in result.flags}


def agrees(trap, step, high, low):
    times = ((trap.high_time_s, high), (trap.low_time_s, low))
    return abs(trap.step.value / step - 1) < 0.05 and all(
        abs(found.value - true) < 3 * found.sigma < true for found, true in times
    )


def assert_finds(fit, traps):
    assert len(fit.traps) == len(traps)
    assert any(
        all(agrees(found, *true) for found, true in zip(fit.traps, order, strict=True))
        for order in permutations(traps)
    )


def test_the_joint_chain_is_hmmlearns_own_model_of_four_levels():
    values, steps = trace([(1, 20, 30), (0.5, 90, 60)], 0.4, 40_000), np.array([1.0, 0.5])
    chain = Chain(
        values, np.full(len(values), 1 / 0.16), steps, np.array([[0.03, 0.05], [0.02, 0.01]])
    )
    peer = GaussianHMM(4, "spherical", init_params="")
    peer.means_ = np.array([[0.5 * slow + fast] for slow, fast in product((0, 1), repeat=2)])
    peer.covars_, peer.startprob_ = np.full(4, 0.16), np.kron([1 / 3, 2 / 3], [5 / 8, 3 / 8])
    peer.transmat_ = np.kron([[0.98, 0.02], [0.01, 0.99]], [[0.97, 0.03], [0.05, 0.95]])
    likelihood, chances = peer.score_samples(values[:, None])
    posterior = chain.posterior()
    assert posterior.log_likelihood - len(values) / 2 * np.log(2 * np.pi) == approx(likelihood)
    assert abs(posterior.chances.T - chances).mean() < 1e-4
    assert np.mean([1, 2] @ chain.paths() != peer.predict(values[:, None])) < 1e-3


@pytest.mark.parametrize(
    "traps",
    [
        [(1, 20, 60), (0.55, 300, 150)],
        [(1, 20, 60), (1, 300, 150)],
        [(1, 50, 80), (0.6, 60, 70), (1.9, 70, 40)],
        [(1, 40, 60), (0.6, 200, 150), (1.6, 300, 200)],
    ],
    ids=["two", "equal steps", "like speeds", "one step is the sum of two"],
)
def test_each_trap_has_its_step_and_times(traps):
    fit = fitted(trace(traps))
    assert_finds(fit, traps)
    assert not codes(fit)
    clearest = fit.traps[0]
    assert (fit.step, fit.high_time_s) == (clearest.step, clearest.high_time_s)
    assert fit.high.value - fit.low.value == approx(clearest.step.value)
    assert clearest.high_time_s.relative_sigma < fit.traps[-1].high_time_s.relative_sigma
    assert all(each.emission_s == each.high_time_s for each in fit.traps)
    assert np.std(fit.view.samples - fit.view.decoded) < 0.17
    for trap, view in zip(fit.traps, fit.view.traps, strict=True):
        assert 2 * view.high_counts.sum() == approx(trap.transitions.value, rel=0.15)


def test_twin_traps_have_steps_but_no_times():
    fit = fitted(trace([(1, 60, 70), (1, 60, 70)]))
    assert [each.step.value for each in fit.traps] == approx([1, 1], rel=0.05)
    assert (codes(fit), fit.high_time_s, fit.traps[1].low_time_s) == ({"traps_alike"}, None, None)


def test_a_trap_with_few_transitions_has_a_step_alone():
    slow = np.repeat([0, 2, 0, 2, 0], [5000, 7000, 4000, 9000, 5000])
    fast, rare = fitted(trace([(1, 20, 60)]) + slow).traps
    assert agrees(fast, 1, 20, 60)
    assert (codes(rare), rare.high_time_s, rare.transitions.value) == ({"few_transitions"}, None, 4)
    assert rare.step.value == approx(2, rel=0.05)


def test_the_tail_of_a_filtered_edge_is_no_trap():
    traps = [(1, 30, 60), (0.55, 300, 150)]
    assert_finds(fitted(lfilter([0.5], [1, -0.5], trace(traps, 0.05))), traps)


def test_a_settling_baseline_is_no_trap():
    traps = [(1, 300, 150)]
    fit = fitted(trace(traps, 0.1, 40_000) + 3 * np.exp(-np.arange(40_000) / 1e4))
    assert_finds(fit, traps)
    assert not codes(fit)


NO_SUMS = {
    "three levels": lambda a, b, c, d: b * (1 + 0.6 * a),
    "a trap gates another": lambda a, b, c, d: b * (1 + a),
    "a step depends on another trap": lambda a, b, c, d: a + 2 * b + 0.4 * a * b,
    "times depend on another trap": lambda a, b, c, d: np.where(b, a, c) + 1.7 * b,
    "four traps": lambda a, b, c, d: a + 0.6 * b + 1.9 * c + 2.9 * d,
}


@pytest.mark.parametrize("name", NO_SUMS)
def test_levels_that_are_no_sum_are_flagged(name):
    rng = np.random.default_rng(1001)
    states = [switching(rng, *times) for times in ((20, 30), (300, 200), (90, 120), (500, 400))]
    fit = fitted(NO_SUMS[name](*states) + rng.normal(0, 0.1, SIZE))
    assert (codes(fit), fit.traps, fit.step) == ({"more_levels"}, (), None)


@pytest.mark.parametrize("noise", [0.003, 0.02, 0.06])
def test_samples_that_straddle_the_edges_of_a_clean_trace_are_no_further_trap(noise):
    """A bench averages each sample over its period, so it may lie anywhere between two levels."""
    traps, finer = [(1.0, 35, 45), (0.4, 100, 200)], 16
    fine = trace([(step, high * finer, low * finer) for step, high, low in traps], 0, SIZE * finer)
    values = fine.reshape(-1, finer).mean(axis=1) + np.random.default_rng(0).normal(0, noise, SIZE)
    assert_finds(fitted(values), traps)
