"""Random traps: their number, their mean and their scatter over dies."""

from math import log

import numpy as np
import pytest
from compare import approx
from scipy.signal import welch
from scipy.stats import kurtosis

from fetnoise.instruments import Bench, Hookup
from fetnoise.sim_backend import Effects, Simulator, SimulatorOptions, Transistor, synthetic_trace

PROCESS = {"trap_density_per_ev_cm3": 1e17, "random_traps": True}


def per_decade(area_um2):
    return 1e17 * 0.02585 * area_um2 * 1e-8 * 1e-8 * log(10)


def dies(count, width, length, gate, drain, **more):
    made = (Transistor("n", width, length, die=die, **PROCESS, **more) for die in range(count))
    return [transistor.truth_at_gate(gate, drain) for transistor in made]


def test_the_number_of_traps_is_poisson():
    corners = [truth.traps.corner_hz for truth in dies(400, 2, 1, 1.5, 0.05)]
    counts = [np.sum((each > 1) & (each < 1e4)) for each in corners]
    assert np.mean(counts) == approx(4 * per_decade(2), rel=0.07)
    assert np.var(counts) == approx(4 * per_decade(2), rel=0.25)


@pytest.mark.parametrize("drain", [0.05, 3])
def test_the_mean_over_dies_is_the_smooth_flicker_noise(drain):
    effects = {"omega_per_v": 1, "mobility_reduction_per_v": 0.2, "access_ohm": 2e3}
    smooth = Transistor("n", 16, 8, trap_density_per_ev_cm3=1e17, **effects)
    frequency = np.geomspace(1, 1e5, 6)
    expected = smooth.truth_at_gate(2, drain).flicker * 1e3 / frequency
    found = np.array(
        [truth.density(frequency) - truth.white for truth in dies(200, 16, 8, 2, drain, **effects)]
    )
    ratios = found / expected
    assert np.all(abs(ratios.mean(axis=0) - 1) < 3.5 * ratios.std(axis=0) / 200**0.5)
    assert ratios.mean() == approx(1, abs=0.04)


@pytest.mark.parametrize("area", [32, 128])
def test_the_relative_variance_falls_with_the_number_of_traps(area):
    frequency = np.geomspace(1e-2, 1e6, 17)
    truths = dies(400, area / 4, 4, 1.5, 0.05)
    ratios = [truth.traps.density(frequency) * frequency / 1e3 / truth.flicker for truth in truths]
    assert np.var(ratios) == approx(2.8 / per_decade(area), rel=0.2)


def test_a_die_without_traps_has_only_white_noise():
    truth = Transistor("n", 1, 1, nf_v2um2=0, random_traps=True).truth(1e-6, 1)
    assert truth.density(np.array([1.0])) == approx([truth.white])


def test_a_trace_has_its_dies_own_spectrum_and_shows_steps():
    shapes = []
    for die in range(5):
        transistor = Transistor("p", 1, 0.5, die=die, **PROCESS)
        trace = synthetic_trace(transistor, -1e-6, -0.05, samples=2**18, rate=1e5, seed=die)
        frequency, density = (part[3:400] for part in welch(trace.samples, 1e5, nperseg=2048))
        assert np.mean(density / trace.truth.density(frequency)) == approx(1, abs=0.05)
        shapes.append(kurtosis(trace.samples))
    # Gaussian noise has 0, and two equally likely levels have −2.
    assert min(shapes) < -1


def test_a_bench_draws_traps_by_its_seed_and_the_devices_name():
    def corners(seed, name, kind="noise"):
        simulator = Simulator(SimulatorOptions(seed=seed, n=PROCESS))
        return list(
            simulator.transistor(Hookup(kind, name, "n", 2, 1)).truth(1e-6, 1).traps.corner_hz
        )

    assert corners(0, "a") == corners(0, "a", "sweep")
    assert corners(0, "b") != corners(0, "a") != corners(1, "a")


def test_the_digitiser_and_the_analyser_see_the_dies_own_spectrum():
    effects = {name: name == "device_noise" for name in Effects.model_fields}
    simulator = Simulator(SimulatorOptions(front_end="preamplifier", effects=effects, n=PROCESS))
    bench, hookup = Bench(**simulator.roles()), Hookup("noise", "small", "n", 2, 1)
    bench.fixture.connect(hookup)
    simulator.drive("gate_smu", 1.0)
    simulator.drive("drain_smu", 3.0)
    bench.preamplifier.set_range(bench.preamplifier.ranges()[4])
    truth = simulator.transistor(hookup).truth_at_gate(1.0, 3.0)
    bench.digitiser.configure(["amplified"], 1e5)
    volts = np.concatenate(list(bench.digitiser.acquire(2**18)), axis=1)[0]
    ready = bench.analyser.measure_spectrum(12_800, 100)
    for frequency, density in (welch(volts, 1e5, nperseg=2048), (ready.frequency, ready.density)):
        band = (frequency > 150) & (frequency < 3e3)
        ratio = density[band] / 1.03e5**2 / truth.density(frequency[band])
        assert ratio.mean() == approx(1, abs=0.06)
