"""Body bias, mobility and access resistance, against ngspice and limits in closed form."""

import re

import numpy as np
import pytest
from compare import approx
from scipy.integrate import quad
from scipy.signal import welch

from fetnoise.instruments import Bench, BenchError, Hookup
from fetnoise.physics import BOLTZMANN, N_PROCESS, ChargeSheet, thermal_voltage
from fetnoise.sim_backend import (
    Effects,
    Simulator,
    SimulatorOptions,
    Transistor,
    synthetic_spectrum,
    synthetic_sweep,
    synthetic_trace,
)

PHI_T = thermal_voltage(300.0)
BARE = {"modulation_um_per_v": 0, "leakage_a_per_um": 0}
ALL = {"mobility_reduction_per_v": 0.2, "omega_per_v": 2, "access_ohm": 500, "access_ohm2": 1e-5}


def device(polarity="n", **process):
    return Transistor(polarity, 16, 8, **BARE, **process)


@pytest.fixture
def level_2(ngspice, tmp_path):
    """The current, g_m and white noise of SPICE's bulk-charge model of the same device."""
    # It pins the surface at PHI, where the charge sheet's lies about 6·φt above 2φF.
    phi = 0.74 + 6 * PHI_T
    threshold = N_PROCESS.flat_band_voltage + phi + 0.75 * phi**0.5
    model = f"level=2 kp=86.5u gamma=0.75 phi={phi} vto={threshold} lambda=1e-9"

    def run(gate, drain, body=0.0, ohms=1e-3, noisy=1):
        printed = ngspice(
            f"bias\nvg g 0 {gate} ac 1\nvd d 0 {drain}\nvb b 0 {body}\nh1 out 0 vd 1\n"
            f"m1 di g si b m w=16u l=8u\n.model m nmos {model}\n"
            f"rs si 0 {ohms / 2} noisy={noisy}\nrd d di {ohms / 2} noisy={noisy}\n"
            ".options reltol=1e-7 temp=26.85 tnom=26.85\n.control\nop\nprint i(vd)\n"
            "ac lin 1 1 1\nprint mag(v(out))\nnoise v(out) vg dec 1 1 10\nsetplot noise1\n"
            "wrdata noise.txt onoise_spectrum\n.endc\n.end\n"
        )
        current, gm = (abs(float(value)) for value in re.findall(r"\) = (\S+)", printed))
        return np.array([current, gm, np.loadtxt(tmp_path / "noise.txt")[0, 1] ** 2])

    return run


def terminals(transistor, gate, drain, body=0.0):
    truth = transistor.truth_at_gate(gate, drain, body)
    current = transistor.drain_current(gate, drain, body)
    return np.array([current, truth.transconductance_s, truth.white])


@pytest.mark.parametrize("drain", [0.05, 5])
def test_the_body_effect_is_ngspices(level_2, drain):
    ours = terminals(device(), 4, drain, -2) / terminals(device(), 4, drain)
    theirs = level_2(4, drain, -2) / level_2(4, drain)
    assert theirs[0] < 0.85
    assert ours[:2] == approx(theirs[:2], rel=0.02)


@pytest.mark.parametrize("drain", [0.05, 5])
def test_series_resistance_is_ngspices(level_2, drain):
    transistor = device(access_ohm=2000, access_ohm2=1e-4)
    ours, theirs = terminals(transistor, 4, drain), level_2(4, drain, ohms=2000)
    drop = (theirs / level_2(4, drain))[:2]
    assert drop[0] < 0.8
    assert (ours / terminals(device(), 4, drain))[:2] == approx(drop, rel=0.03)
    # The resistors' 1/f noise takes the same way out as their thermal noise does in ngspice.
    thermal = theirs[2] - level_2(4, drain, ohms=2000, noisy=0)[2]
    pickup = transistor.truth_at_gate(4, drain).access_flicker / (ours[0] ** 2 * 1e-4 / 1e3)
    assert pickup == approx(thermal / (4 * BOLTZMANN * 300 * 2000), rel=0.03)


def test_reverse_body_bias_steepens_the_swing_and_mirrors_in_a_p_channel():
    sweep = synthetic_sweep(device("p"), -0.05, seed=0, body_voltage=2)
    assert sweep.n == approx(1 + 0.75 / (2 * (0.74 + 2 - 4 * PHI_T) ** 0.5), rel=0.01)
    mirrored = -device().drain_current(4, 0.05, -2) * 0.018 / 0.05
    assert sweep.drain_current[-1] == approx(mirrored, rel=2e-3)


@pytest.mark.parametrize("drain", [0.05, 4])
def test_mobility_reduction_is_the_integral_over_the_channels_voltage(drain):
    charge = ChargeSheet(N_PROCESS, 16, 8).charge
    slowed, full = (
        quad(lambda v, theta=theta: charge(3.0, v) / (1 + theta * charge(3.0, v)), 0, drain)[0]
        for theta in (0.3, 0)
    )
    ours = device(mobility_reduction_per_v=0.3).drain_current(3, drain)
    assert ours / device().drain_current(3, drain) == approx(slowed / full, rel=2e-3)


def test_without_a_drain_voltage_the_white_noise_is_nyquists():
    def over_nyquist(transistor):
        current, _, white = terminals(transistor, 2, 1e-5, -1)
        return white / (4 * BOLTZMANN * 300 * current / 1e-5)

    # The charge sheet's own approximation leaves under 1 %, and the effects add nothing to it.
    assert over_nyquist(device()) == approx(1, abs=0.01)
    assert over_nyquist(device(**ALL)) == approx(over_nyquist(device()), rel=1e-3)


@pytest.mark.parametrize("gate", [0.6, 1.0, 3.0])
def test_a_uniform_channel_has_ghibaudos_noise(gate):
    transistor = device(mobility_reduction_per_v=0.3, omega_per_v=2)
    current, gm, _ = terminals(transistor, gate, 1e-3)
    # The trapping integral's screening is approximate, so the level is that without the effects.
    expected = device().truth_at_gate(gate, 1e-3).nf_v2um2 * (1 + 2 * current / gm) ** 2
    assert transistor.truth_at_gate(gate, 1e-3).nf_v2um2 == approx(expected, rel=0.02)


def test_access_noise_is_that_of_a_resistor_in_series():
    transistor = device(nf_v2um2=0, access_ohm=2000, access_ohm2=1e-4)
    current, truth = transistor.drain_current(3, 0.01), transistor.truth_at_gate(3, 0.01)
    assert truth.flicker / current**2 == approx(1e-4 / 1e3 * (current / 0.01) ** 2, rel=1e-3)
    assert (truth.access_flicker, truth.access_ohm2) == (truth.flicker, 1e-4)


def test_the_trap_density_sets_the_flat_band_noise():
    truth = device(trap_density_per_ev_cm3=1e17).truth(1e-6, 5)
    expected = 1.602e-19**2 * PHI_T * 1e-10 * 1e23 / 1.73e-3**2 * 1e12
    assert (truth.flat_band_v2um2, truth.trap_density_per_ev_cm3) == approx((expected, 1e17), 1e-3)


def test_traces_and_spectra_take_the_body_voltage():
    bias, common = (device(**ALL), 1e-6, 0.05), {"seed": 0, "body_voltage": -1}
    trace = synthetic_trace(*bias, samples=8, rate=1e3, **common)
    spectrum = synthetic_spectrum(*bias, frequency=[10], averages=1, **common)
    assert trace.truth == spectrum.truth
    assert bias[0].drain_current(trace.truth.gate_voltage_v, 0.05, -1) == approx(1e-6)


@pytest.mark.parametrize("front_end", ["voltage", "preamplifier"])
def test_both_benches_carry_the_effects_and_a_body_voltage(front_end):
    effects = {name: name == "device_noise" for name in Effects.model_fields}
    simulator = Simulator(SimulatorOptions(front_end=front_end, effects=effects, n=ALL))
    bench, transistor = Bench(**simulator.roles()), Transistor("n", 16, 8, **ALL)
    truth = transistor.truth(1e-6, 3, -1)
    bench.fixture.connect(Hookup("noise", "d", "n", 16, 8))
    simulator.drive("body", -1)
    if front_end == "voltage":
        simulator.drive("gate", truth.gate_voltage_v)
        simulator.drive("load", 4 / 1.5)
        ohms, floor = 1000 * 1e6, 0.0
    else:
        simulator.drive("gate_smu", truth.gate_voltage_v)
        simulator.drive("drain_smu", 3.01)
        bench.preamplifier.set_range(bench.preamplifier.ranges()[4])
        ohms, floor = 1.03e5, 20e-9**2
    bench.digitiser.configure(["amplified"], 1e4)
    volts = np.concatenate(list(bench.digitiser.acquire(2**16)), axis=1)[0]
    frequency, density = (part[4:-1] for part in welch(volts, 1e4))
    assert np.mean((density - floor) / ohms**2 / truth.density(frequency)) == approx(1, abs=0.03)
    simulator.drive("body", 1)
    with pytest.raises(BenchError, match="body_voltage must be negative"):
        list(bench.digitiser.acquire(8))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: device("p").truth(-1e-6, -5, -1), "body_voltage must be positive"),
        (lambda: device().n(5, float("nan")), "body_voltage"),
        (lambda: device(access_ohm=-1), "access_ohm"),
        (lambda: device(nf_v2um2=1e-9, trap_density_per_ev_cm3=1e17), "each sets the other"),
        (lambda: device(random_traps=True, exponent=1.2), "exponent must be 1"),
        (lambda: Transistor("n", 1e3, 1e3, random_traps=True), "leave random_traps out"),
    ],
)
def test_impossible_effects_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
