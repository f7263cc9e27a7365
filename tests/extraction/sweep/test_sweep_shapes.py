"""Curves that are no transistor's get no threshold voltage, and sound ones keep theirs."""

from dataclasses import replace

import numpy as np
import pytest
import sweep_families as families
from compare import approx

from fetnoise.data import Point, SweepResult, flag_code, has_flag, read_sweep
from fetnoise.extraction._campaign._bias import find_bias
from fetnoise.extraction._campaign._nearest import Curve
from fetnoise.extraction._sweep._cleaning import clean_sweep
from fetnoise.extraction._sweep._fit import fit_sweep
from fetnoise.extraction._sweep._lookup import at_gate

GATE = np.linspace(0, 1.8, 91)


def seeded(count=20):
    return map(np.random.default_rng, range(count))


def linear(gate):
    return families.channel(gate, 0.05, 0.45, 1.3, theta=0.3)


def measured(gate, current, seed=0):
    return families.Drawn(gate, current, 0.05, 1e-13, 1e-3, 1, seed).sweep


def agree(one, other):
    return abs(one.value - other.value) < 3 * np.hypot(one.sigma, other.sigma)


@pytest.mark.parametrize("kind", families.SOUND)
def test_sound_curves_keep_their_threshold(kind):
    fits = [fit_sweep(families.SOUND[kind](rng).sweep) for rng in seeded()]
    assert all(fit.threshold_voltage_v for fit in fits)
    assert sum(has_flag(fit.flags, "current_step", "outliers") for fit in fits) <= 1


@pytest.mark.parametrize(
    ("kind", "code"),
    [
        ("graphene", "ambipolar"),
        ("two channels", "ambipolar"),
        ("one branch", "barely_modulated"),
        ("shunted", "barely_modulated"),
        ("leakage", "leakage_only"),
        ("far threshold", "no_off_state"),
    ],
)
def test_other_curves_get_no_confident_threshold(kind, code):
    fits = [fit_sweep(families.NO_TRANSISTOR[kind](rng).sweep) for rng in seeded()]
    assert code in {flag_code(each) for fit in fits for each in fit.flags}
    for fit in fits:
        if fit.threshold_voltage_v:
            assert kind == "one branch"
            assert has_flag(fit.flags, "threshold_extrapolated")


@pytest.mark.parametrize(("least", "most"), [(0.01, 0.1), (0.4, 5)])
def test_a_step_withholds_the_threshold_or_widens_its_error(least, most):
    for rng in seeded():
        whole = families.plain(rng)
        found = fit_sweep(families.stepped(rng, whole, least, most).sweep).threshold_voltage_v
        if least > 0.1:
            assert found is None
        else:
            assert found is None or agree(found, fit_sweep(whole.sweep).threshold_voltage_v)


@pytest.mark.parametrize("where", ["first", "last", "inside"])
def test_one_bad_reading_costs_no_threshold(where):
    for rng in seeded():
        whole = families.plain(rng)
        found = fit_sweep(families.one_bad_reading(rng, whole, where).sweep)
        assert agree(found.threshold_voltage_v, fit_sweep(whole.sweep).threshold_voltage_v)


def test_n_covers_the_truth_when_the_sweep_starts_at_the_floor():
    found = [fit_sweep(families.starts_at_floor(rng).sweep).n for rng in seeded(100)]
    assert sum(n is not None and abs(n.value - 1.35) < 2 * n.sigma for n in found) >= 95


@pytest.mark.parametrize(("start", "step"), [(0.3, 0.01), (0.3, 0.025), (0.6, 0.01)])
def test_gm_at_the_first_reading_of_a_sweep_above_the_floor(start, step):
    gate = np.arange(start, 1.8, step)
    true = (linear(start + 1e-6) - linear(start - 1e-6)) / 2e-6
    curves = [clean_sweep(measured(gate, linear(gate), seed)) for seed in range(10)]
    assert np.mean([at_gate(c, start).slope.value for c in curves]) == approx(true, rel=0.02)


def test_gm_is_never_taken_across_a_step_and_the_point_says_so():
    sweep = measured(GATE, linear(GATE) + 1e-6 * (GATE > 1.01))
    curve = Curve(
        sweep, SweepResult(**vars(fit_sweep(sweep)), device="a", device_row=0, sweep_number=0)
    )
    point = Point(gate_voltage_v=1.4, drain_voltage_v=0.05)
    assert has_flag(find_bias(point, [curve], curve.fit).flags, "gm_from_doubtful_sweep")
    assert at_gate(curve.clean, 1.01) is None
    for gate in (0.98, 1.04):
        true = (linear(gate + 1e-6) - linear(gate - 1e-6)) / 2e-6
        slope = at_gate(curve.clean, gate).slope
        assert abs(slope.value - true) < 2 * slope.sigma


def test_a_thin_film_sweep_is_linear_at_half_a_volt():
    drawn = (families.thin_film(rng) for rng in seeded())
    fits = [fit_sweep(each.sweep) for each in drawn if each.drain == 0.5]
    assert fits
    assert [fit.beta_a_per_v2.value for fit in fits] == approx([1e-6] * len(fits), rel=0.06)


@pytest.mark.parametrize(
    ("name", "drain", "code", "field", "truth", "within"),
    [
        ("current_jump", 1.8, "current_step", "threshold_voltage_v", None, 0),
        ("current_jump_control", 1.8, None, "threshold_voltage_v", 0.524, 0.03),
        ("ambipolar", None, "ambipolar", "threshold_voltage_v", None, 0),
        ("leakage_only", -5, "leakage_only", "threshold_voltage_v", None, 0),
        ("starts_at_floor_low_n", 1.5, None, "n", 1.35, 0.03),
        ("starts_at_floor_no_n", 1.5, None, "n", 1.35, 0.03),
        ("first_reading_high", -0.6, "outliers", "threshold_voltage_v", -0.55, 0.03),
        ("thin_film_linear", 0.5, "linear_region", "beta_a_per_v2", 1e-6, 6e-8),
        ("prefix_no_final_newline", 5, "no_weak_inversion", "threshold_voltage_v", -0.2, 0.03),
    ],
)
def test_awkward_files(field_data, name, drain, code, field, truth, within):
    sweep = read_sweep(field_data / "awkward" / f"{name}.csv", vd=drain)
    fit = fit_sweep(replace(sweep, temperature_k=300.0))
    codes, found = set(map(flag_code, fit.flags)), getattr(fit, field)
    assert code in codes if code else not codes
    assert "cut_off" not in codes
    assert found is None if truth is None else found.value == approx(truth, abs=within)
