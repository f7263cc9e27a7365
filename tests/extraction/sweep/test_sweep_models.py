"""Sweeps whose answers are known: the EKV interpolation and the charge-sheet model."""

from dataclasses import replace

import numpy as np
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import e, k
from scipy.optimize import brentq

from fetnoise.data import Sweep, flag_code
from fetnoise.extraction._sweep._fit import clean_sweep, fit_sweep, sweep_transconductance
from fetnoise.sim_backend import Transistor

N, BETA, THRESHOLD = 1.4, 2e-4, 0.7
PHI_T = k * 300 / e
GEOMETRIES = [(16, 8), (32, 8), (16, 16), (32, 16), (4, 32), (8, 32), (8, 16)]
ESTIMATES = (
    "n",
    "swing_mv_per_decade",
    "specific_current_a",
    "beta_a_per_v2",
    "threshold_voltage_v",
    "threshold_current_a",
)


def ekv(gate, n=N, drain=2.0, threshold=THRESHOLD):
    pinch_off = (gate - threshold) / n
    forward, reverse = (np.logaddexp(0, (pinch_off - v) / (2 * PHI_T)) ** 2 for v in (0, drain))
    return 2 * n * BETA * PHI_T**2 * (forward - reverse)


def noisy(current, seed, floor=1e-13, share=3e-4):
    rng = np.random.default_rng(seed)
    return current + np.hypot(floor, share * current) * rng.standard_normal(current.size)


def sweep_of(gate, current, drain=2.0):
    return Sweep(gate, noisy(current, 0), drain_voltage_v=drain, temperature_k=300.0)


def codes(fit):
    return {flag_code(flag) for flag in fit.flags}


def ekv_truth(n=N):
    # With u = ln(1 + exp(x)), g_m/I_D over its limit is (1 - exp(-u))/u.
    u = brentq(lambda u: -np.expm1(-u) / u - 0.618034, 0.1, 5)
    return {
        "n": n,
        "swing_mv_per_decade": 1e3 * np.log(10) * n * PHI_T,
        "specific_current_a": 2 * n * BETA * PHI_T**2 * u**2,
        "beta_a_per_v2": BETA / n,
        "threshold_voltage_v": THRESHOLD,
        "threshold_current_a": BETA / n * PHI_T**2 * (n - 1),
    }


def assert_recovers(fit, sign=1):
    assert fit.n.value == approx(N, rel=0.02)
    assert fit.beta_a_per_v2.value == approx(BETA / N, rel=0.01)
    assert fit.threshold_voltage_v.value == approx(sign * THRESHOLD, abs=0.005)


GATE = np.linspace(0, 2, 201)
PLAIN = sweep_of(GATE, ekv(GATE))


@pytest.mark.parametrize(
    ("step", "floor", "share", "leakage"),
    [
        (0.01, 1e-13, 3e-4, 0),
        (0.05, 1e-13, 3e-4, 0),
        (0.001, 1e-12, 1e-2, 0),
        (0.01, 1e-13, 3e-3, 2e-11),
        (0.01, 1e-11, 1e-3, -1e-11),
    ],
)
def test_error_bars_cover_the_closed_form(step, floor, share, leakage):
    gate = np.arange(0, 2 + step / 2, step)
    current = ekv(gate) + leakage * np.exp(-2 * gate)
    fits = [
        fit_sweep(replace(PLAIN, gate_voltage=gate, drain_current=noisy(current, s, floor, share)))
        for s in range(60)
    ]
    for name, truth in ekv_truth().items():
        found = [getattr(fit, name) for fit in fits]
        pulls = np.array([(one.value - truth) / one.sigma for one in found])
        assert np.mean(np.abs(pulls) < 2) >= 0.9, name
        assert np.sqrt(np.mean(pulls**2)) > 0.25, f"{name}: the error bar is needlessly wide"


@pytest.mark.parametrize("polarity", "np")
@pytest.mark.parametrize(
    ("width", "length", "process"),
    [*[(*size, {}) for size in GEOMETRIES], (16, 8, {"ideality": 6}), (4, 32, {"ideality": 6})],
)
def test_thesis_devices_match_the_noise_free_curve(polarity, width, length, process):
    device = Transistor(polarity, width, length, **process)
    gate, drain = device.sign * np.linspace(0, 4, 401), device.sign * 5
    current = device.drain_current(gate, drain)
    n, threshold_current = device.n(drain), device.threshold_current_a(drain)
    for seed in range(5):
        fit = fit_sweep(Sweep(gate, noisy(current, seed), None, drain, temperature_k=300.0))
        assert fit.polarity == polarity
        # At n = 6 the square law is barely reached by 4 V.
        assert codes(fit) <= ({"strong_inversion_short"} if process else set())
        assert fit.n.value == approx(n, rel=0.02)
        assert fit.threshold_current_a.value == approx(threshold_current, rel=0.05)


@pytest.mark.parametrize("n", [1.05, 2.5, 6])
def test_any_slope_factor(n):
    gate = np.linspace(-3, 4, 701)
    assert fit_sweep(sweep_of(gate, ekv(gate, n, 5), 5)).n.value == approx(n, rel=0.01)


@pytest.mark.parametrize("step", [0.001, 0.01, 0.05])
def test_transconductance_matches_the_derivative(step):
    gate, at = np.arange(0, 2, step), np.linspace(0.45, 1.9, 30)
    found = sweep_transconductance(sweep_of(gate, ekv(gate)), -ekv(at))
    truth = (ekv(at + 1e-6) - ekv(at - 1e-6)) / 2e-6
    assert [one.value for one in found] == approx(truth, rel=0.01)
    pulls = [(one.value - true) / one.sigma for one, true in zip(found, truth, strict=True)]
    assert np.mean(np.abs(pulls) < 3) >= 0.9


def test_no_transconductance_outside_the_curve():
    assert sweep_transconductance(PLAIN, np.array([0, 2e-13, 1.0, np.nan])) == [None] * 4


@pytest.mark.parametrize("current_sign", [1, -1])
@pytest.mark.parametrize(
    ("gate_sign", "stated", "found", "flags"),
    [
        (1, None, "n", set()),
        (-1, None, "p", set()),
        (-1, "p", "p", set()),
        (1, "p", "p", {"polarity_conflict"}),
        (-1, "n", "p", {"polarity_conflict"}),
    ],
)
def test_sign_conventions(current_sign, gate_sign, stated, found, flags):
    fit = fit_sweep(replace(sweep_of(gate_sign * GATE, current_sign * ekv(GATE)), polarity=stated))
    assert (fit.polarity, codes(fit)) == (found, flags)
    assert_recovers(fit, 1 if found == "n" else -1)


@pytest.mark.parametrize(
    "gate",
    [
        GATE[::-1],
        np.repeat(GATE, 3),
        np.concatenate([GATE, GATE[::-1]]),
        np.concatenate([GATE, GATE + 0.003]),
        np.random.default_rng(0).uniform(0, 2, 200),
    ],
    ids=["descending", "repeated", "up and down", "twice up", "uneven and unordered"],
)
def test_any_order_of_voltages(gate):
    fit = fit_sweep(sweep_of(gate, ekv(gate)))
    assert fit.flags == ()
    assert_recovers(fit)


def test_hysteresis_is_flagged_and_the_first_pass_used():
    gate = np.concatenate([GATE, GATE[-2::-1]])
    fit = fit_sweep(sweep_of(gate, np.concatenate([ekv(GATE), ekv(GATE[-2::-1] - 0.03)])))
    assert codes(fit) == {"hysteresis"}
    assert_recovers(fit)


def test_compliance_plateau_is_left_out():
    sweep = sweep_of(GATE, np.minimum(ekv(GATE), 3e-5))
    assert codes(fit_sweep(sweep)) == {"compliance"}
    assert_recovers(fit_sweep(sweep))
    assert clean_sweep(sweep).current.max() < 3e-5


@pytest.mark.parametrize("jump", [0.95, 0.99, 1.003, 1.01, 1.05])
@pytest.mark.parametrize("at", [1e-9, 1e-5, 1e-4])
def test_a_change_of_range_is_not_taken_for_a_slope(jump, at):
    current = ekv(GATE)
    fit = fit_sweep(sweep_of(GATE, np.where(current > at, jump, 1) * current))
    assert fit.n.value == approx(N, rel=0.02)
    assert fit.beta_a_per_v2.value == approx(BETA / N, rel=0.01 + abs(jump - 1))


@pytest.mark.parametrize("where", [0, 10, 45, 150, 200])
@pytest.mark.parametrize("reading", [0.0, 1e-6, np.nan, -9.9e37])
def test_one_bad_reading_does_no_harm(where, reading):
    current = PLAIN.drain_current.copy()
    current[where] = reading
    assert_recovers(fit_sweep(replace(PLAIN, drain_current=current)))


def test_gate_induced_leakage_is_removed():
    gate = np.linspace(-1, 2, 301)
    curve = clean_sweep(sweep_of(gate, ekv(gate) + 3e-12 + 1e-10 * np.exp(-8 * gate)))
    assert curve.current[0] < 1e-10
    assert curve.current == approx(ekv(curve.gate_voltage), rel=0.1)


def test_readings_rounded_to_a_last_digit():
    assert_recovers(fit_sweep(replace(PLAIN, drain_current=ekv(GATE).round(12))))


def test_linear_region():
    sweep = sweep_of(GATE, ekv(GATE, drain=0.05), 0.05)
    fit = fit_sweep(sweep)
    assert codes(fit) == {"linear_region"}
    fine = np.linspace(0, 2, 20001)
    slope = np.gradient(ekv(fine, drain=0.05), fine)
    beta, peak = slope.max() / 0.05, fine[slope.argmax()]
    threshold = peak - ekv(peak, drain=0.05) / slope.max() - 0.05 / 2
    assert fit.beta_a_per_v2.value == approx(beta, rel=0.01)
    expected = beta * PHI_T**2 * (N - 1) * (1 - np.exp(-0.05 / PHI_T))
    assert fit.threshold_current_a.value == approx(expected, rel=0.05)
    assert fit.threshold_voltage_v.value == approx(threshold, abs=0.002)
    unknown = fit_sweep(replace(sweep, drain_voltage_v=None))
    assert codes(unknown) == {"linear_region_assumed"}
    assert unknown.threshold_current_a is None


def test_assumptions_are_flagged_and_the_rest_passed_on():
    fit = fit_sweep(Sweep(GATE, PLAIN.drain_current, width_um=4, length_um=2, flags=("read: so",)))
    assert codes(fit) == {"read", "temperature_assumed", "saturation_assumed"}
    assert (fit.width_um, fit.length_um, fit.temperature_k) == (4, 2, 300)
    assert_recovers(fit)


def test_delta_scales_beta():
    assert fit_sweep(PLAIN, delta=N - 1).beta_a_per_v2.value == approx(BETA, rel=0.01)


def test_cryogenic_swing():
    gate = np.linspace(0.5, 1.5, 501)
    fit = fit_sweep(replace(sweep_of(gate, ekv(gate, n=0.2, drain=9)), temperature_k=4.2))
    assert (codes(fit), fit.threshold_current_a) == ({"cryogenic"}, None)
    swing = ekv_truth(0.2)["swing_mv_per_decade"]
    assert fit.swing_mv_per_decade.value == approx(swing, rel=0.03)


def test_a_swing_steeper_than_the_temperature_allows():
    fit = fit_sweep(replace(PLAIN, temperature_k=500.0))
    assert (codes(fit), fit.n, fit.threshold_current_a) == ({"n_below_one"}, None, None)


def test_strong_inversion_alone_gives_no_n():
    fit = fit_sweep(sweep_of(GATE[80:], ekv(GATE[80:])))
    assert codes(fit) == {"no_weak_inversion", "threshold_extrapolated"}
    assert (fit.n, fit.threshold_current_a) == (None, None)
    assert fit.threshold_voltage_v.value == approx(THRESHOLD, abs=0.005)


def test_weak_inversion_alone_gives_no_threshold():
    fit = fit_sweep(sweep_of(GATE[:62], ekv(GATE[:62])))
    assert codes(fit) == {"no_moderate_inversion", "no_strong_inversion"}
    assert (fit.threshold_voltage_v, fit.specific_current_a) == (None, None)
    assert fit.n.value == approx(N, rel=0.02)


@pytest.mark.parametrize("end", range(66, 130, 4))
def test_a_short_sweep_gives_no_confident_wrong_beta(end):
    beta = fit_sweep(sweep_of(GATE[:end], ekv(GATE[:end]))).beta_a_per_v2
    assert beta is None or abs(beta.value - BETA / N) < 3 * beta.sigma


@pytest.mark.parametrize(
    ("gate", "current", "code"),
    [
        (GATE[:0], GATE[:0], "too_few_points"),
        (GATE[::50], ekv(GATE[::50]), "too_few_points"),
        (GATE, GATE * np.nan, "too_few_points"),
        (GATE, GATE[1:], "unequal_columns"),
        (GATE, 0 * GATE, "no_turn_on"),
        (GATE, noisy(0 * GATE + 1e-3, 0), "no_turn_on"),
        (GATE, ekv(GATE) * np.random.default_rng(0).lognormal(0, 0.7, 201), "erratic_sweep"),
    ],
)
def test_unusable_sweeps_give_a_flag_and_no_number(gate, current, code):
    fit = fit_sweep(Sweep(gate, current))
    assert code in codes(fit)
    assert [getattr(fit, name) for name in ESTIMATES] == [None] * 6


def test_noise_alone_gives_no_number():
    for seed in range(50):
        fit = fit_sweep(Sweep(GATE, noisy(0 * GATE, seed)))
        assert [getattr(fit, name) for name in ESTIMATES] == [None] * 6


@given(st.lists(st.tuples(st.floats(-5, 5), st.floats()), max_size=40), st.booleans())
def test_odd_readings_never_raise(readings, rising):
    gate, current = np.array(readings).reshape(-1, 2).T
    fit = fit_sweep(Sweep(*(np.sort([gate, current]) if rising else (gate, current))))
    for found in filter(None, (getattr(fit, name) for name in ESTIMATES)):
        assert np.isfinite(found.value)
        assert 0 < found.sigma < np.inf


def test_a_lone_wild_reading_is_left_out_and_flagged():
    current = ekv(GATE)
    current[60] *= 30
    fit = fit_sweep(sweep_of(GATE, current))
    assert codes(fit) == {"outliers"}
    assert_recovers(fit)
