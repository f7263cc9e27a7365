import numpy as np
import pytest
from compare import approx
from scipy import constants, signal

from fetnoise.instruments import Bench, Hookup, PreamplifierRange
from fetnoise.sim_backend import Simulator, SimulatorOptions

DEVICE = Hookup("noise", "d", "n", 16, 8)
QUIET = PreamplifierRange(2e-7, 1e5, 1e-15, 1e4, 5.0)


def preamplifier_bench(hookup, **options):
    simulator = Simulator(
        SimulatorOptions(front_end="preamplifier", effects={"spurs": False}, **options)
    )
    bench = Bench(**simulator.roles())
    bench.fixture.connect(hookup)
    bench.preamplifier.set_range(QUIET)
    return simulator, bench


def record(bench, samples):
    rate = bench.digitiser.configure(["amplified"], 1e6 / 3).rate
    return np.concatenate(list(bench.digitiser.acquire(samples)), axis=1)[0], rate


@pytest.mark.parametrize("front_end", ["voltage", "preamplifier"])
def test_roles_are_those_announced_and_a_sweep_works(front_end):
    options = SimulatorOptions(front_end=front_end, without=["digitiser"])
    simulator = Simulator(options)
    assert set(simulator.roles()) == options.role_names()
    assert not {"digitiser", "stimulus"} & options.role_names()
    simulator.roles()["fixture"].connect(Hookup("sweep", "d", "n", 16, 8))
    simulator.drive("gate_smu", 1.0)
    simulator.drive("drain_smu", 5.0)
    true = simulator.transistor(DEVICE).drain_current(1.0, 5.0)
    assert simulator.meters["drain_smu"].measure().amperes == approx(true, rel=2e-3)


def test_the_analyser_has_a_resistors_level_and_hann_statistics():
    _, bench = preamplifier_bench(Hookup("resistor", resistance_ohm=1e6))
    spectra = [bench.analyser.measure_spectrum(3000, 50) for _ in range(40)]
    assert spectra[0].frequency[-1] == 3200
    # The input resistance, 11 kΩ, divides the current and adds its own noise.
    level = 4 * constants.k * 300 / 1.011e6 * (1.03 / 2e-7) ** 2 + 25e-9**2
    ratio = np.array([each.density[100:] for each in spectra]) / level
    assert ratio.mean() == approx(1, abs=0.006)
    assert ratio.var() == approx(1 / 50, rel=0.05)
    neighbours = np.corrcoef(ratio[:, 1:].ravel(), ratio[:, :-1].ravel())[0, 1]
    assert neighbours == approx(4 / 9, abs=0.03)


def test_the_digitiser_agrees_with_the_analyser_and_saturation_is_quiet():
    simulator, bench = preamplifier_bench(DEVICE)
    simulator.drive("gate_smu", simulator.transistor(DEVICE).gate_voltage(2e-6, 5.0))
    simulator.drive("drain_smu", 5.0)
    bench.clock.sleep(2)
    assert record(bench, 1000)[0].max() == approx(-5, abs=1e-3)
    # The first two bins hold what is left of the DC.
    assert bench.analyser.measure_spectrum(25e3, 100).density[2:].mean() < 1e-15
    assert bench.preamplifier.set_offset(1.8e-6) == approx(2e-6)
    volts, rate = record(bench, 2**20)
    left = bench.drain_smu.measure().amperes - 2.01e-6
    assert volts.mean() == approx(-1.03 * left / 2e-7, abs=0.015)
    frequency, density = signal.welch(volts, rate, nperseg=2048)
    ready, band = bench.analyser.measure_spectrum(25e3, 500), slice(12, 150)
    converter = (1 + 1 / 12) * (10 / 2**15) ** 2 / (rate / 2)
    expected = np.interp(frequency[band], ready.frequency, ready.density) + converter
    assert np.mean(density[band] / expected) == approx(1, abs=0.02)


def test_the_amplifiers_gain_can_be_set():
    simulator = Simulator(SimulatorOptions())
    bench = Bench(**simulator.roles())
    before = record(bench, 2**17)[0].std()
    simulator.set_amplifier_gain(200)
    assert bench.amplifier.gain() == 200
    assert record(bench, 2**17)[0].std() / before == approx(0.2, rel=0.05)
