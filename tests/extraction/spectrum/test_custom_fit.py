"""Fixed, bounded and added parameters, against scipy's own gamma likelihood."""

import lmfit
import numpy as np
import pytest
from compare import approx
from scipy import optimize, stats

import fetnoise
from fetnoise.data import Device, Point, Provenance, Spectrum, has_flag, write_store

FREQUENCY = np.geomspace(10, 1e5, 300)
UNIT, AVERAGES = 1e-26, 100


def density(white=4.0, flicker=8.0, exponent=1.1, rise=0.0):
    return UNIT * (white + flicker * (1e3 / FREQUENCY) ** exponent + rise * (FREQUENCY / 1e5) ** 2)


def measured(seed=0, **truth):
    return density(**truth) * np.random.default_rng(seed).gamma(AVERAGES, 1 / AVERAGES, 300)


def scipys_maximum(data, start, **held):
    """By name, each value and its error from the likelihood's curvature."""

    def cost(x):
        mean = density(**dict(zip(start, x, strict=True)), **held)
        return -stats.gamma.logpdf(data / UNIT, AVERAGES, scale=mean / UNIT / AVERAGES).sum()

    best = optimize.minimize(cost, list(start.values()), method="Nelder-Mead", tol=1e-6).x
    steps = 1e-3 * np.diag(best)
    curvature = [
        [
            (cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b))
            / (4 * a.sum() * b.sum())
            for b in steps
        ]
        for a in steps
    ]
    sigmas = np.sqrt(np.linalg.inv(curvature).diagonal())
    return dict(zip(start, zip(best, sigmas, strict=True), strict=True))


def assert_agrees(estimate, expected, unit=UNIT):
    value, sigma = expected
    assert estimate.value == approx(unit * value, abs=0.02 * unit * sigma)
    assert estimate.sigma == approx(unit * sigma, rel=0.05)


def rising(f, rise=UNIT):
    return rise * (f / 1e5) ** 2


def fit(data, **choices):
    return fetnoise.fit_spectrum(FREQUENCY, data, AVERAGES, **choices)


def test_a_fixed_exponent_is_used_and_not_reported():
    data = measured(exponent=1.0)
    found = fit(data, fixed={"exponent": 1})
    expected = scipys_maximum(data, {"white": 3, "flicker": 7}, exponent=1.0)
    assert_agrees(found.white, expected["white"])
    assert_agrees(found.flicker, expected["flicker"])
    assert found.exponent is None
    assert has_flag(found.flags, "parameter_fixed")


def test_a_fixed_level_has_neither_value_nor_limit():
    data = measured()
    found = fit(data, fixed={"white": 4 * UNIT})
    expected = scipys_maximum(data, {"flicker": 7, "exponent": 1}, white=4.0)
    assert_agrees(found.exponent, expected["exponent"], 1)
    assert (found.white, found.white_limit, found.corner_hz) == (None, None, None)
    assert not has_flag(found.flags, "white_unresolved")


def test_a_bound_counts_only_where_it_is_reached():
    data = measured()
    loose, tight = (fit(data, bounds={"exponent": (0.8, top)}) for top in (1.5, 1.09))
    best = scipys_maximum(data, {"white": 3, "flicker": 7, "exponent": 1})
    assert_agrees(loose.exponent, best["exponent"], 1)
    assert not has_flag(loose.flags, "parameter_at_bound")
    value, sigma = scipys_maximum(data, {"white": 3, "flicker": 7}, exponent=1.09)["flicker"]
    assert tight.flicker.value == approx(UNIT * value, abs=0.02 * UNIT * sigma)
    assert tight.exponent is None
    assert has_flag(tight.flags, "parameter_at_bound")


@pytest.mark.parametrize("start", [0.0, 1e-3 * UNIT, UNIT, 1e3 * UNIT])
def test_a_users_model_is_fitted_beside_ours_and_drawn(start):
    data, model = measured(rise=6.0), lmfit.Model(rising)
    model.set_param_hint("rise", value=start)
    found = fit(data, model=model)
    expected = scipys_maximum(data, {"white": 3, "flicker": 7, "exponent": 1, "rise": 5})
    assert_agrees(found.extra["rise"], expected["rise"])
    assert_agrees(found.white, expected["white"])
    (drawn,) = (each for each in fetnoise.plot(found).lines if each.get_label() == "your model")
    np.testing.assert_allclose(
        drawn.get_ydata(), rising(drawn.get_xdata(), found.extra["rise"].value)
    )


def test_a_trap_is_still_found_beside_a_fixed_exponent_and_a_users_model():
    bump = 600 * UNIT / (1 + (FREQUENCY / 300) ** 2)
    data = measured(exponent=1.0, rise=6.0) * (1 + bump / density(exponent=1.0, rise=6.0))
    found = fit(data, fixed={"exponent": 1}, model=lmfit.Model(rising))
    (trap,) = found.lorentzians
    assert trap.corner_hz.value == approx(300, abs=3 * trap.corner_hz.sigma)
    assert found.extra["rise"].value == approx(6 * UNIT, abs=3 * found.extra["rise"].sigma)


def test_a_users_parameter_on_its_own_bound_is_no_estimate():
    model = lmfit.Model(rising)
    model.set_param_hint("rise", max=4 * UNIT)
    found = fit(measured(rise=6.0), model=model)
    assert found.extra == {}
    assert has_flag(found.flags, "parameter_at_bound")


def test_a_second_white_level_cannot_be_told_from_the_first():
    found = fit(measured(), model=lmfit.Model(lambda f, level=UNIT: level + 0 * f))
    assert (found.white, found.white_limit, found.extra) == (None, None, {})
    assert has_flag(found.flags, "parameter_undetermined")


def test_with_everything_fixed_only_the_misfit_is_judged():
    found = fit(measured(), fixed={"white": 8 * UNIT, "flicker": 8 * UNIT, "exponent": 1})
    assert (found.white, found.flicker) == (None, None)
    assert has_flag(found.flags, "model_misfit")


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        ({"fixed": {"slope": 1}}, "no parameter is named"),
        ({"fixed": {"exponent": 7}}, "from 0.4 to 3"),
        ({"fixed": {"white": np.nan}}, "finite"),
        ({"fixed": {"exponent": 1}, "estimator": "log"}, "only the likelihood"),
        ({"bounds": {"exponent": (2, 1)}}, "bounds that rise"),
        ({"bounds": {"exponent": 1}}, "low, high"),
        ({"model": rising}, "lmfit.Model"),
        ({"model": lmfit.Model(lambda f, white=1.0: white + f)}, "name of its own"),
        ({"model": lmfit.Model(lambda f, slope: slope * f)}, "starting value"),
        ({"model": lmfit.Model(lambda f, slope=-1.0: slope * f)}, "start"),
    ],
)
def test_what_cannot_be_fitted_is_refused(choices, said):
    with pytest.raises(fetnoise.InputError, match=said):
        fit(measured(), **choices)


def test_the_commands_fix_and_bound_and_the_store_remembers(cli, tmp_path):
    data, store = measured(), tmp_path / "a.h5"
    file, flags = tmp_path / "a.csv", ("--fix", "exponent=1.1", "--bound", "white=1e-26:", "--json")
    np.savetxt(
        file, np.c_[FREQUENCY, data], delimiter=",", header="f (Hz),Sid (A^2/Hz)", comments=""
    )
    point = Point(device=0, spectrum=Spectrum(FREQUENCY, data, "sid"))
    write_store(store, Provenance(), [Device(name="d"), point])
    alone = cli("fit", file, *flags).json()
    assert cli("extract", store, *flags).status == 0
    stored = fetnoise.load(store).to_json()
    assert (stored["points"][0]["flicker"], alone["exponent"]) == (alone["flicker"], None)
    assert stored["settings"]["constraints"] == [
        {"parameter": "exponent", "low": 1.1, "high": 1.1},
        {"parameter": "white", "low": 1e-26, "high": None},
    ]
    for bad in ("exponent", "slope=1"):
        assert cli("extract", store, "--fix", bad).status == 2


def test_lmfit_reaches_the_maximum_where_scoring_does_not_settle(monkeypatch):
    monkeypatch.setattr("fetnoise.extraction._spectrum._scoring._MOST_STEPS", 0)
    data = measured()
    found, expected = fit(data), scipys_maximum(data, {"white": 3, "flicker": 7, "exponent": 1})
    assert_agrees(found.flicker, expected["flicker"])
    assert_agrees(found.exponent, expected["exponent"], 1)
