"""The closed forms for any region, against sums over slices of the channel."""

import math

import pytest
from channels import Channel
from compare import approx
from scipy import constants

from fetnoise import physics

BIASES = [(gate, drain) for gate in (0.25, 0.5, 0.7, 1.6) for drain in (0.01, 0.05, 0.3, 2.0)]
every_bias = pytest.mark.parametrize(("gate", "drain"), BIASES)
CHANNEL = Channel()
UNIT_V = 2 * CHANNEL.n * CHANNEL.phi_t


def ends(gate, drain):
    return CHANNEL.charge(gate, [0, drain]) / UNIT_V


def id_over_gm(channel, gate, drain):
    return channel.current(gate, drain) / channel.transconductance(gate, drain)


@every_bias
def test_the_charges_follow_from_the_current_or_the_transconductance(gate, drain):
    current, drop = CHANNEL.current(gate, drain) / CHANNEL.specific_current, drain / CHANNEL.phi_t
    ratio = 2 * id_over_gm(CHANNEL, gate, drain) / UNIT_V
    true = approx(list(ends(gate, drain)), rel=2e-3, abs=1e-9)
    assert list(physics.charges_from_current(current, drop)) == true
    assert list(physics.charges_from_y_function(current, ratio, drop)) == true
    assert list(physics.charges_from_sum(ratio - 1, drop)) == true
    assert physics.drop_between(*ends(gate, drain)) == approx(drop, rel=1e-6)


def test_the_y_function_is_free_of_mobility_reduction():
    channel, drop = Channel(theta=0.5), 0.05 / CHANNEL.phi_t
    current = channel.current(1.6, 0.05) / channel.specific_current
    ratio = 2 * id_over_gm(channel, 1.6, 0.05) / UNIT_V
    source = ends(1.6, 0.05)[0]
    assert physics.charges_from_y_function(current, ratio, drop)[0] == approx(source, rel=0.01)
    assert physics.charges_from_current(current, drop)[0] < 0.7 * source


def test_an_infinite_drain_voltage_empties_the_drain_end():
    assert physics.charges_from_current(6.0, math.inf) == approx((2, 0), abs=1e-6)


@every_bias
@pytest.mark.parametrize("omega", [0, 3, -0.3])
def test_number_fluctuation(gate, drain, omega):
    channel = Channel(omega=omega)
    nf = (
        channel.area_um2 * channel.flicker(gate, drain) / channel.transconductance(gate, drain) ** 2
    )
    uneven = physics.uneven_channel_factor(*ends(gate, drain))
    factor = physics.number_fluctuation_factor(uneven, omega, id_over_gm(channel, gate, drain))
    assert factor == approx(nf / channel.flat_band_v2um2, rel=1e-3)


@every_bias
def test_hooges_model_with_its_cap(gate, drain):
    channel = Channel(traps=0, hooge_alpha=1)
    drop = min(drain / channel.phi_t, physics.saturation_drop(ends(gate, drain)[0]))
    reciprocal = physics.mean_reciprocal_charge(*ends(gate, drop * channel.phi_t), drop)
    carriers = UNIT_V * channel.capacitance * channel.area_um2 * 1e-12 / constants.e
    summed = channel.flicker(gate, drain) / channel.current(gate, drain) ** 2
    assert reciprocal / carriers == approx(summed, rel=1e-3)


@every_bias
def test_thermal_noise(gate, drain):
    shot = 2 * constants.e * CHANNEL.current(gate, drain)
    over_shot = physics.thermal_noise_over_shot(*ends(gate, drain))
    assert shot * over_shot == approx(CHANNEL.white(gate, drain), rel=1e-3)


def test_access_noise_is_that_of_a_resistor_in_series():
    channel = Channel(traps=0, access=1e-6)
    current = channel.current(1.6, 0.002)
    relative = physics.access_noise(1e-6, current, 0.002)
    assert relative * current**2 == approx(channel.flicker(1.6, 0.002), rel=0.01)


def test_the_count_of_active_traps():
    per_decade = CHANNEL.traps * CHANNEL.phi_t * (CHANNEL.area_um2 * 1e-8) * 1e-8 * math.log(10)
    counted = physics.active_traps_per_decade(CHANNEL.flat_band_v2um2, CHANNEL.capacitance, 20)
    assert counted == approx(per_decade, rel=1e-9)
