import numpy as np
import pytest
from compare import approx
from scipy import constants, optimize, signal

from fetnoise.instruments import Bench, Hookup
from fetnoise.sim_backend import (
    Effects,
    OxideTrap,
    Simulator,
    SimulatorOptions,
    Transistor,
    synthetic_spectrum,
    synthetic_trace,
)

TRAP = {"relative_depth": 0.1, "equal_at_v": 1.5, "time_s": 1e-3}
VOLTS_PER_K = constants.k / constants.e


def at(gate, drain=1e-6, kelvin=300, polarity="n", **changes):
    device = Transistor(polarity, 0.5, 0.5, kelvin, oxide_traps=[OxideTrap(**TRAP | changes)])
    (trap,) = device.truth_at_gate(device.sign * gate, device.sign * drain).oxide_traps
    return trap


def log_ratio(trap):
    return np.log(trap.capture_s / trap.emission_s)


def surface_potential(gate):
    """Poisson's equation for the default process, solved directly."""
    phi_t, flat_band = 300 * VOLTS_PER_K, 0.7 - 0.74 - 0.75 * 0.74**0.5
    return optimize.brentq(
        lambda psi: (
            gate - flat_band - psi - 0.75 * (psi + phi_t * np.exp((psi - 0.74) / phi_t)) ** 0.5
        ),
        0.1,
        1.2,
    )


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("gate", [0.6, 1.2, 1.5, 2.0])
def test_the_level_moves_with_the_surface_potential_and_the_oxides_voltage(gate, polarity):
    rise = surface_potential(gate) - surface_potential(1.5)
    lowered = rise + 0.1 * (gate - 1.5 - rise)
    found = log_ratio(at(gate, polarity=polarity))
    assert found == approx(-lowered / (300 * VOLTS_PER_K), abs=1e-3)


def test_below_threshold_capture_follows_the_current_and_emission_at_the_interface_stays():
    low, high = (at(gate, relative_depth=0) for gate in (0.4, 0.55))
    first, second = Transistor("n", 0.5, 0.5, leakage_a_per_um=0).drain_current([0.4, 0.55], 1e-6)
    # The inversion layer also thins a little.
    assert low.capture_s / high.capture_s == approx(second / first, rel=0.12)
    assert low.emission_s == approx(high.emission_s, rel=0.01)
    assert at(1.5).capture_s == approx(1e-3, rel=1e-4)


def test_capture_is_activated_over_the_barrier():
    cold, warm = (at(1.5, kelvin=kelvin, barrier_ev=0.4) for kelvin in (280, 320))
    # The channel's charge, and so its current, changes a little too.
    more, less = (Transistor("n", 0.5, 0.5, t).drain_current(1.5, 1e-6) for t in (280, 320))
    ratio = cold.capture_s / warm.capture_s * more / less * (280 / 320) ** -0.5
    slope = np.log(ratio) / (1 / 280 - 1 / 320)
    assert slope * VOLTS_PER_K == approx(0.4, rel=0.01)


def test_the_drain_voltage_empties_a_trap_near_the_drain_only():
    near_source, near_drain = (at(1.5, 0.3, position=place) for place in (0, 1))
    assert log_ratio(near_source) == approx(0, abs=0.01)
    assert near_drain.capture_s > 2 * near_source.capture_s
    assert log_ratio(near_drain) > 0.1 * 0.3 / (300 * VOLTS_PER_K)


def test_the_step_is_one_electrons_shift_of_the_gate_voltage():
    device, shift = Transistor("n", 0.5, 0.5), 0.9 * constants.e / (1.73e-3 * 0.25e-12)
    empty, filled = device.drain_current([1.5, 1.5 - shift], 0.05)
    assert at(1.5, 0.05).step == approx(1 - filled / empty, rel=0.03)
    assert at(1.5, step=0.02).step == 0.02


@pytest.mark.parametrize("kelvin", [4, 300, 500])
@pytest.mark.parametrize(("gate", "drain"), [(-3, 0.05), (0, 0), (0.9, 5), (20, 0.05)])
def test_a_trap_far_from_its_gate_voltage_is_finite(gate, drain, kelvin):
    trap = at(gate, drain, kelvin)
    assert 0 <= trap.plateau(1e-6) < np.inf


@pytest.mark.parametrize("time_s", [1e-3, 1e-7])
def test_traces_and_spectra_hold_the_lorentzian_whether_it_steps_or_is_too_fast(time_s):
    trap = TRAP | {"time_s": time_s, "step": 0.05}
    device = Transistor("p", 0.5, 0.5, nf_v2um2=0, oxide_traps=[trap])
    bias = device, float(device.drain_current(-1.6, -0.05)), -0.05
    trace = synthetic_trace(*bias, samples=2**19, rate=1e5, seed=0)
    frequency, density = (each[3:100] for each in signal.welch(trace.samples, 1e5, nperseg=2048))
    spectrum = synthetic_spectrum(*bias, frequency=frequency, averages=1000, seed=0)
    assert spectrum.density.min() > 10 * trace.truth.white
    assert np.mean(density / spectrum.density) == approx(1, abs=0.05)


@pytest.mark.parametrize("front_end", ["voltage", "preamplifier"])
@pytest.mark.parametrize("sign", [1, -1])
def test_on_either_bench_a_higher_gate_voltage_fills_the_trap(front_end, sign):
    polarity, quiet = "n" if sign > 0 else "p", dict.fromkeys(Effects.model_fields, False)
    process = {"nf_v2um2": 0, "oxide_traps": [TRAP | {"step": 0.05}]}
    options = {"effects": quiet | {"device_noise": True}, polarity: process, "drain_filter_ohm": 1}
    simulator = Simulator(SimulatorOptions(front_end=front_end, **options))
    bench, on_load = Bench(**simulator.roles()), front_end == "voltage"
    bench.fixture.connect(Hookup("noise", "d", polarity, 0.5, 0.5))
    bench.digitiser.configure(["amplified"], 1e5)
    simulator.preamplifier.set_range(simulator.preamplifier.ranges()[4])
    simulator.drive("load" if on_load else "drain_smu", sign * (0.3 if on_load else 0.01))
    for gate in (1.3, 1.7):
        simulator.drive("gate" if on_load else "gate_smu", sign * gate)
        (volts,) = np.concatenate(list(bench.digitiser.acquire(2**19)), axis=1)
        # Both benches invert.
        filled = sign * volts > np.mean(np.percentile(sign * volts, [2, 98]))
        assert filled.mean() == approx(at(gate, 0.01).occupancy, abs=0.03)
