"""The reference, the spot noise and the total, against closed forms and measured files."""

import numpy as np
import pytest
from channels import Channel
from compare import approx

import fetnoise
from fetnoise.data import Estimate, OperatingPoint, has_flag
from fetnoise.extraction import channel_white

FREQUENCY = np.geomspace(1, 1e5, 300)
SIZE = {"quantity": "svg", "width": 1, "length": 1}
WHITE = 1e-17
# Six traps, which is more than a fit takes, each with a variance in V².
CORNERS, VARIANCES = 3.0 * 6.0 ** np.arange(6), np.array([8, 1, 9, 1, 7, 2]) * 1e-10


def traps(frequency):
    each = VARIANCES * 2 / (np.pi * CORNERS) / (1 + (frequency[:, None] / CORNERS) ** 2)
    return each.sum(axis=1)


def fit(density, seed=0, averages=200, **choices):
    scatter = np.random.default_rng(seed).gamma(averages, 1 / averages, len(FREQUENCY))
    return fetnoise.fit_spectrum(FREQUENCY, density * scatter, averages, **SIZE, **choices)


def pulls(estimates, truth):
    return np.array([(each.value - truth) / each.sigma for each in estimates])


def test_a_level_at_10_hz_has_its_own_small_error(field_data, cli):
    command = ("fit", field_data / "awkward/ends_at_100_hz.csv", "--width", 1, "--length", 1)
    far, near = cli(*command, "--json").json(), cli(*command, "--reference", 10, "--json").json()
    assert has_flag(far["flags"], "level_extrapolated")
    assert far["spot"] is None
    assert not has_flag(near["flags"], "level_extrapolated")
    assert near["nf_v2um2"]["value"] == approx(1e-10, rel=0.03)
    assert near["flicker_budget"]["averaging"] < far["flicker_budget"]["averaging"] / 4
    assert near["nf_total_v2um2"] == approx(far["nf_total_v2um2"], rel=1e-3)
    printed = cli(*command, "--reference", 10).out
    assert all(label in printed for label in ("flicker at 10 Hz", "spot noise", "total Nf"))


def test_the_reference_moves_no_corner_and_no_trap():
    density = 1e-16 + 1e-12 / FREQUENCY**1.1 + 1e-13 / (1 + (FREQUENCY / 300) ** 2)
    low, high = fit(density, reference=3), fit(density, reference=3e4)
    assert low.flicker.value / high.flicker.value == approx(1e4**low.exponent.value, rel=0.01)
    assert low.corner_hz.value == approx(high.corner_hz.value, rel=0.01)
    assert low.lorentzians[0].corner_hz.value == approx(300, rel=0.1)


def test_spot_and_total_hold_with_more_traps_than_the_fit_takes():
    choices = {"reference": 100, "total_band": (10, 1e4), "averages": 2000}
    fits = [fit(WHITE + traps(FREQUENCY), seed, **choices) for seed in range(25)]
    power = VARIANCES * 2 / np.pi @ (np.arctan(1e4 / CORNERS) - np.arctan(10 / CORNERS))
    assert all(has_flag(each.flags, "model_misfit") for each in fits)
    for found in (
        pulls([each.spot for each in fits], WHITE + traps(np.array([100.0]))[0]),
        pulls([each.nf_total_v2um2 for each in fits], power / np.log(1e3)),
    ):
        assert 0.5 < np.sqrt(np.mean(found**2)) < 1.4


def test_a_quiet_die_has_a_total_consistent_with_zero():
    found = pulls([fit(WHITE, seed).nf_total_v2um2 for seed in range(20)], 0)
    assert np.sqrt(np.mean(found**2)) < 1.4


def test_a_bump_is_flagged_and_pure_flicker_noise_is_not():
    plain = fit(1e-15 + 1e-12 / FREQUENCY)
    assert plain.nf_total_v2um2.value == approx(1e-12, rel=0.03)
    assert not plain.flags
    bumpy = fit(1e-15 + 1e-12 / FREQUENCY + 1e-13 / (1 + (FREQUENCY / 100) ** 2))
    assert has_flag(bumpy.flags, "total_differs")
    assert abs(pulls([bumpy.nf_v2um2], 1e-12)) < 3
    assert bumpy.nf_total_v2um2.value == approx(1e-12 + 1e-11 * 1.56 / np.log(1e5), rel=0.03)


@pytest.mark.parametrize("estimator", ["likelihood", "thesis"])
def test_spurs_and_older_estimators_do_not_reach_the_total(estimator):
    density = 1e-15 + 1e-12 / FREQUENCY
    density[102] *= 300
    found = fit(density, reference=FREQUENCY[102], estimator=estimator)
    assert found.nf_total_v2um2.value == approx(1e-12, rel=0.03)
    assert found.spot.value == approx(density[102] / 300, rel=0.04)


def test_nothing_is_bridged_or_extrapolated_silently():
    beyond = fit(1e-12 / FREQUENCY, total_band=(0.1, 100))
    assert beyond.nf_total_v2um2 is None
    assert has_flag(beyond.flags, "total_band_not_covered")
    bridged = fit(1e-12 / FREQUENCY, exclude=[(200, 5e3)])
    assert has_flag(bridged.flags, "gap_bridged")
    assert bridged.spot.value == approx(1e-15, rel=0.1)


@pytest.mark.parametrize(
    "choice", [{"reference": 0}, {"total_band": (0, 9)}, {"total_band": (9, 1)}]
)
def test_a_bad_reference_or_band_is_refused(choice):
    with pytest.raises(fetnoise.InputError, match="must"):
        fit(WHITE, **choice)


@pytest.mark.parametrize("reference", [100, 1e3, 1e4])
def test_the_spot_noise_is_what_the_foundry_measured(field_data, reference):
    for path in sorted((field_data / "gf180-noise").glob("*.csv")):
        frequency, density = np.loadtxt(path, delimiter=",", skiprows=1).T
        near = abs(np.log(frequency / reference)) < 0.2
        spot = fetnoise.fit_file(path, reference=reference).spot
        assert spot.value == approx(density[near].mean(), rel=0.08)


@pytest.mark.parametrize("drain", [0.01, 0.05, 0.3, 1.8])
@pytest.mark.parametrize("gate", [0.3, 0.6, 1.8])
def test_a_sliced_channel_is_within_the_white_limit_in_every_region(gate, drain):
    channel = Channel(theta=0.3)
    point = OperatingPoint(drain_voltage_v=drain, drain_current_a=channel.current(gate, drain))
    allowed = channel_white(point, Estimate(channel.transconductance(gate, drain), 0), "sid")
    white = channel.white(gate, drain)
    assert 2.5 * white < allowed.most < 20 * white
    assert abs(allowed.expected.value - white) < allowed.expected.sigma
