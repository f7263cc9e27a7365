from dataclasses import replace

import numpy as np
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants
from scipy.integrate import quad
from scipy.optimize import brentq

from fetnoise.physics import (
    N_PROCESS,
    ChargeSheet,
    flicker_noise,
    resistor_current_noise,
    slice_channel,
    thermal_voltage,
    white_noise,
)

PHI_T = constants.k * 300 / constants.e
PROCESS = replace(N_PROCESS, modulation_um_per_v=0.0)
SHEET = ChargeSheet(PROCESS, 16, 8)
BETA = PROCESS.mobility * PROCESS.oxide_capacitance * 2
GAMMA = PROCESS.body_factor


def potential(gate, channel):
    """The implicit equation for ψs as it is printed, solved by bracketing."""

    def excess(psi):
        inversion = PHI_T * np.exp((psi - 2 * PROCESS.fermi_potential - channel) / PHI_T)
        return gate - PROCESS.flat_band_voltage - GAMMA * np.sqrt(psi + inversion) - psi

    return brentq(excess, 0, 5, xtol=1e-15)


def test_thermal_quantities():
    assert thermal_voltage(300.0) == approx(PHI_T, 1e-12)
    assert resistor_current_noise(1e6, 300.0) == approx(1.657e-26, 2e-4)


@given(
    gate=st.floats(0.3, 20),
    channel=st.floats(0, 15),
    gamma=st.floats(0.02, 15),
    temperature=st.floats(4, 500),
)
def test_the_charge_solves_the_implicit_equation(gate, channel, gamma, temperature):
    sheet = ChargeSheet(replace(PROCESS, body_factor=gamma), 1, 1, temperature)
    phi_t, psi = thermal_voltage(temperature), sheet.surface_potential(gate, channel)
    inversion = phi_t * np.exp((psi - 2 * PROCESS.fermi_potential - channel) / phi_t)
    balance = sheet.process.flat_band_voltage + psi + gamma * np.sqrt(psi + inversion)
    assert balance == approx(gate, abs=1e-5)


@pytest.mark.parametrize("gate", [0.6, 0.8, 1.5, 4.0])
@pytest.mark.parametrize("drain", [0.02, 0.5, 5.0])
def test_current_and_noise_match_the_textbook_integrals(gate, drain):
    drive = gate - PROCESS.flat_band_voltage
    ends = potential(gate, 0), potential(gate, drain)

    def primitive(psi):
        drift = drive * psi - psi**2 / 2 - 2 / 3 * GAMMA * psi**1.5
        return BETA * (drift + PHI_T * (psi + GAMMA * psi**0.5))

    current = primitive(ends[1]) - primitive(ends[0])

    def channel_mean(function):
        def integrand(psi):
            charge, n = drive - psi - GAMMA * psi**0.5, 1 + GAMMA / (2 * psi**0.5)
            return function(charge, n) * BETA * (charge + n * PHI_T) / current

        return quad(integrand, *ends)[0]

    white = 4 * constants.k * 300 * BETA * channel_mean(lambda charge, n: charge)
    trapping = channel_mean(lambda charge, n: (n * PHI_T + charge) ** -2)
    channel = slice_channel(SHEET, gate, drain)
    assert SHEET.current(gate, drain) == approx(current, 1e-7)
    assert white_noise(channel) == approx(white, 1e-6)
    assert flicker_noise(channel) == approx(PROCESS.nf_v2um2 / 128e3 * current**2 * trapping, 1e-6)


@pytest.mark.parametrize(
    ("gamma", "n", "ratio"), [(0.3, 1.21, 1.02), (0.6, 1.41, 0.85), (0.9, 1.60, 0.73)]
)
def test_ideality_and_threshold_current_against_the_exact_current(gamma, n, ratio):
    process = replace(PROCESS, body_factor=gamma, threshold_voltage=-0.06 + gamma * 0.74**0.5)
    assert process.flat_band_voltage == approx(-0.8)
    sheet, gate = ChargeSheet(process, 1, 1), np.linspace(0, 4, 4001)
    current = sheet.current(gate, 5.0)
    found = 1 / (PHI_T * np.gradient(np.log(current), gate).max())
    estimate = 2 * np.gradient(np.sqrt(current), gate).max() ** 2 * PHI_T**2 * (found - 1)
    at_two_fermi = brentq(lambda v: sheet.surface_potential(v) - 0.74, 0, 2)
    assert found == approx(n, abs=0.005)
    assert estimate / sheet.current(at_two_fermi, 5.0) == approx(ratio, abs=0.005)


@pytest.mark.parametrize("drain", [0.01, 0.05, 5.0])
def test_weak_inversion_has_shot_noise_and_the_process_nf(drain):
    gate = np.array([0.1, 0.3])
    channel, current = slice_channel(SHEET, gate, drain), SHEET.current(gate, drain)
    shot = 2 * constants.e * current / np.tanh(drain / (2 * PHI_T))
    assert white_noise(channel) == approx(shot, 1e-3)
    n = 1 + GAMMA / (2 * np.sqrt(SHEET.surface_potential(gate)))
    gate_noise = flicker_noise(channel) / (current / (n * PHI_T)) ** 2
    assert 128e3 * gate_noise == approx(PROCESS.nf_v2um2, 1e-3)


def test_an_unbiased_channel_is_a_resistor():
    channel = slice_channel(SHEET, 2.0, 0.0)
    resistance = 2e-6 / (SHEET.current(2.0, 1e-6) - SHEET.current(2.0, -1e-6))
    # The charge sheet's own approximation leaves a fraction of a percent.
    assert white_noise(channel) == approx(resistor_current_noise(resistance, 300.0), 0.01)
    assert flicker_noise(channel) == 0


def test_strong_inversion_without_body_effect_follows_the_square_law():
    sheet = ChargeSheet(replace(PROCESS, body_factor=0.01), 16, 8)
    transconductance = sheet.transconductance(10.0, 15.0)
    assert transconductance == approx(np.sqrt(2 * BETA * sheet.current(10.0, 15.0)), 0.01)
    thermal = 4 * constants.k * 300 * transconductance
    assert white_noise(slice_channel(sheet, 10.0, 15.0)) == approx(2 / 3 * thermal, 0.01)


def test_channel_modulation_and_leakage():
    sheet = ChargeSheet(N_PROCESS, 16, 8)
    assert sheet.current(1.0, 5.0) / SHEET.current(1.0, 5.0) == approx(1 + 0.04 * 5 / 8, 1e-9)
    assert sheet.leakage(np.array([0.0, 5.0])) == approx([0, 16 * 5e-14], 1e-9)
