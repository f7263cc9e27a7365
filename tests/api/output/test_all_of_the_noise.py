"""Designs and cards from sliced channels that have a bump, a body bias or no saturation."""

from dataclasses import replace

import numpy as np
import pytest
from channels import CampaignFiles, Channel
from compare import approx
from scipy.optimize import brentq

import fetnoise
from fetnoise.data import has_flag

FREQUENCY = np.geomspace(1, 1e6, 180)
GATES, SATURATED, LINEAR = (0.38, 0.44, 0.5, 0.75, 0.9), 1.8, 0.05
CORNER, HEIGHT = 700.0, 8.0


def bump(channel, gate, drain, frequency, body=0.0):
    return channel.flicker(gate, drain, body) * HEIGHT / CORNER / (1 + (frequency / CORNER) ** 2)


def excess_power(channel, gate, drain, low, high):
    in_bump = HEIGHT * (np.arctan(high / CORNER) - np.arctan(low / CORNER))
    return channel.flicker(gate, drain) * (np.log(high / low) + in_bump)


def make_store(folder, conditions, polarities="np", gates=GATES, **columns):
    """Each condition is a drain and a body voltage; a body bias brings 5 times the traps."""
    files = CampaignFiles(folder, seed=3)
    for polarity in polarities:
        for drain, body in conditions:
            channel = Channel(polarity, polarity, traps=5e17 if body else 1e17)
            files.add_sweep(channel, drain, body)
            for gate in np.array(gates) - channel.body_effect * body:
                extra = bump(channel, gate, drain, FREQUENCY, body)
                files.add_spectrum(channel, gate, drain, body, averages=400, extra=extra, **columns)
    fetnoise.import_files(files.write_manifest(), folder / "store.h5")
    return folder / "store.h5"


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return make_store(tmp_path_factory.mktemp("mixed"), [(SATURATED, 0), (LINEAR, 0), (1.8, -2)])


def true_noise(design, low, high):
    power, slopes = 0.0, []
    for sized in design.transistors:
        channel = Channel(width_um=sized.width_um, length_um=sized.length_um)
        wanted = sized.drain_current_a
        gate = brentq(lambda v, c=channel, i=wanted: c.current(v, SATURATED) - i, 0, 2)
        power += excess_power(channel, gate, SATURATED, low, high)
        power += channel.white(gate, SATURATED) * (high - low)
        slopes.append(channel.transconductance(gate, SATURATED))
    return power**0.5 / slopes[0]


@pytest.mark.parametrize(
    "choices", [{}, {"reference": 10, "total_band": (1, 30)}, {"band": (1, 200)}]
)
def test_a_design_keeps_its_promise_on_either_side_of_a_bump(mixed, choices):
    fetnoise.extract(mixed, workers=1, **choices)
    for band in ((10, 1e4), (1, 50), (1e4, 5e4)):
        design = fetnoise.design(5e-6, band, store=mixed)
        assert true_noise(design, *band) == approx(design.noise_v.value, rel=0.05)
        assert has_flag(design.flags, "points_flagged")
        assert has_flag(design.flags, "band_widened") == ("band" in choices)


@pytest.mark.parametrize("reference", [10, 1e3])
def test_a_card_holds_the_total_of_its_own_bias(tmp_path, reference):
    conditions, gate = [(LINEAR, 0), (1.8, -2), (SATURATED, 0)], 0.8
    store = make_store(tmp_path, conditions, "n", [gate])
    fetnoise.extract(store, workers=1, reference=reference, total_band=(10, 1e4))
    card, channel = fetnoise.spice_card(store, "bsim4"), Channel()
    hertz = np.geomspace(10, 1e4, 500)
    level = card.kf.value * channel.current(gate, SATURATED) ** card.af.value
    density = level / (hertz**card.ef.value * (channel.length_um * 1e-6) ** 2 * channel.capacitance)
    truth = excess_power(channel, gate, SATURATED, 10, 1e4)
    assert np.trapezoid(density, hertz) == approx(truth, rel=0.02)
    assert (card.points, card.region, card.body_voltage_v) == (1, "saturation", 0)
    assert "10 to 1e+04 Hz" in card.text


def test_the_linear_region_gives_a_card_that_says_so_and_no_design(tmp_path):
    store = make_store(tmp_path, [(LINEAR, 0)])
    card = fetnoise.spice_card(store, "bsim4", polarity="n")
    assert has_flag(card.flags, "card_of_linear_region")
    assert (card.region, card.drain_voltage_v) == ("linear", LINEAR)
    with pytest.raises(fetnoise.InputError, match="linear region"):
        fetnoise.design(5e-6, (10, 1e4), store=store)


def test_a_body_bias_that_cannot_be_avoided_is_flagged(tmp_path):
    store = make_store(tmp_path, [(SATURATED, -1)])
    assert has_flag(fetnoise.spice_card(store, "bsim4", polarity="n").flags, "body_biased")
    assert has_flag(fetnoise.design(5e-6, (10, 1e4), store=store).flags, "body_biased")


def test_a_design_says_when_it_assumes_saturation(tmp_path):
    files = CampaignFiles(tmp_path)
    for polarity in "np":
        channel = replace(Channel(), name=polarity, polarity=polarity)
        files.add_device(channel, GATES, SATURATED, drain_voltage_v=None)
    fetnoise.import_files(files.write_manifest(), tmp_path / "store.h5")
    design = fetnoise.design(5e-6, (10, 1e4), store=tmp_path / "store.h5")
    assert has_flag(design.flags, "points_taken_as_saturated")


def test_fast_traps_count_in_the_totals_and_in_the_card_of_a_lot(tmp_path):
    files, channel, gate = CampaignFiles(tmp_path), Channel(traps=0), 0.8
    white, powers = channel.white(gate, SATURATED), []
    for die in range(12):
        # One slow trap whose size differs widely from die to die, and one beyond the band.
        slow, fast = white * 1e4 * 1.6**die, white * 30
        extra = slow / (1 + (FREQUENCY / 300) ** 2) + fast / (1 + (FREQUENCY / 1e8) ** 2)
        files.add_spectrum(
            channel, gate, SATURATED, extra=extra, die_x=die, transconductance_s=1e-4
        )
        powers.append(np.trapezoid(extra, FREQUENCY))
    fetnoise.import_files(files.write_manifest(), tmp_path / "lot.h5")
    points = fetnoise.load(tmp_path / "lot.h5").points
    assert points["flags"].str.contains("white_not_channel").all()
    expected = np.array(powers) * channel.area_um2 / 1e-8 / np.log(1e6)
    assert points["nf_total_v2um2"].to_numpy() == approx(expected, rel=0.08)
    card = fetnoise.spice_card(tmp_path / "lot.h5", "level1")
    level = card.kf.value * channel.current(gate, SATURATED) ** card.af.value
    held = level / (channel.area_um2 * 1e-12 * channel.capacitance**2) * np.log(1e6)
    assert held == approx(np.mean(powers), rel=0.03)
