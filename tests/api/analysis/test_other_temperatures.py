"""Each figure that holds kT, for an EKV transistor that is far from room temperature."""

import numpy as np
import pytest
from compare import approx
from scipy.constants import e, epsilon_0, k

import fetnoise
from fetnoise.data import Device, Estimate, Point, Provenance, Spectrum, Sweep, write_store

N, BETA, THRESHOLD_V = 1.4, 2e-4, 0.7
WIDTH_UM, LENGTH_UM, OXIDE_NM = 2.0, 0.5, 4.0
TRAPS_PER_EV_CM3, TUNNELLING_CM = 1e17, 1e-8
TEMPERATURES = [150.0, 400.0]
GATE_V = np.linspace(0, 2, 401)


def ekv(kelvin, drain_v):
    pinch_off, phi_t = (GATE_V - THRESHOLD_V) / N, k * kelvin / e
    forward, reverse = (np.logaddexp(0, (pinch_off - v) / (2 * phi_t)) ** 2 for v in (0, drain_v))
    return 2 * N * BETA * phi_t**2 * (forward - reverse)


def ekv_sweep(kelvin, drain_v):
    current = ekv(kelvin, drain_v)
    return GATE_V, current + np.random.default_rng(0).normal(0, np.hypot(1e-13, 3e-4 * current))


@pytest.mark.parametrize("kelvin", TEMPERATURES)
@pytest.mark.parametrize("drain_v", [0.05, 2.0])
def test_n_and_the_threshold_current(kelvin, drain_v):
    fit = fetnoise.fit_sweep(*ekv_sweep(kelvin, drain_v), vd=drain_v, temperature=kelvin)
    # In the linear region β is the peak g_m over V_DS, which EKV's curve puts 4 % above BETA.
    peak_gm = np.gradient(ekv(kelvin, drain_v), GATE_V).max()
    beta = peak_gm / drain_v if drain_v == 0.05 else BETA / N
    phi_t = k * kelvin / e
    assert fit.n.value == approx(N, rel=0.02)
    # An error of 2 % in n is one of 7 % in n - 1.
    expected = beta * phi_t**2 * (N - 1) * -np.expm1(-drain_v / phi_t)
    assert fit.threshold_current_a.value == approx(expected, rel=0.07)


@pytest.mark.parametrize("kelvin", TEMPERATURES)
def test_the_thermal_factor_and_the_trap_density_in_weak_inversion(tmp_path, kelvin):
    current, frequency, averages = 1e-9, np.geomspace(1, 1e6, 300), np.full(300, 1e4)
    gm = current * e / (N * k * kelvin)
    farads_per_cm2 = 3.9 * epsilon_0 / (OXIDE_NM * 1e-9) * 1e-4
    traps_per_cm2 = TRAPS_PER_EV_CM3 * (k * kelvin / e) * TUNNELLING_CM
    at_gate = (e / farads_per_cm2) ** 2 * traps_per_cm2 / (WIDTH_UM * LENGTH_UM * 1e-8 * frequency)
    # Shot noise, which makes the thermal factor n/2 at any temperature.
    density = 2 * e * current + gm**2 * at_gate
    density *= np.random.default_rng(1).gamma(averages, 1 / averages)
    device = Device(
        name="d",
        polarity="n",
        width_um=WIDTH_UM,
        length_um=LENGTH_UM,
        temperature_k=kelvin,
        oxide_thickness_nm=OXIDE_NM,
        sweep=Sweep(*ekv_sweep(kelvin, 2.0), drain_voltage_v=2.0),
    )
    point = Point(
        device=0,
        spectrum=Spectrum(frequency, density, "sid", averages),
        drain_current_a=current,
        drain_voltage_v=2.0,
        transconductance_s=Estimate(gm, 0.0, "S"),
    )
    write_store(tmp_path / "a.h5", Provenance(), [device, point])
    (found,) = fetnoise.extract(tmp_path / "a.h5").points.itertuples()
    assert found.thermal_factor == approx(N / 2, rel=0.01)
    assert found.trap_density_per_ev_cm3 == approx(TRAPS_PER_EV_CM3, rel=0.01)
