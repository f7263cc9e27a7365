import numpy as np
import pytest
from compare import approx
from scipy import signal, stats

from fetnoise.instruments import Bench, Hookup
from fetnoise.sim_backend import (
    Effects,
    Simulator,
    SimulatorOptions,
    Transistor,
    Trap,
    synthetic_trace,
)

RATE = 1e8 / 300
DEVICE = Transistor("n", 16, 8, modulation_um_per_v=0)
FAST = Trap(capture_s=3e-4, emission_s=1e-4, step=1e-3)


def machlup(trap, current, frequency):
    speed = 1 / trap.capture_s + 1 / trap.emission_s
    spread = (trap.capture_s + trap.emission_s) * (speed**2 + (2 * np.pi * frequency) ** 2)
    return 4 * (trap.step * current) ** 2 / spread


def biased(*effects, **options):
    chosen = {name: name in effects for name in Effects.model_fields}
    simulator = Simulator(SimulatorOptions(effects=chosen, n={"modulation_um_per_v": 0}, **options))
    bench = Bench(**simulator.roles())
    bench.fixture.connect(Hookup("noise", "d", "n", 16, 8))
    gate, drain = ("gate", "load") if "gate" in simulator.roles() else ("gate_smu", "drain_smu")
    simulator.drive(gate, DEVICE.gate_voltage(1e-6, 5))
    simulator.drive(drain, 4)
    return simulator, bench


def record(bench, *channels, samples):
    bench.digitiser.configure(channels, RATE)
    return np.concatenate(list(bench.digitiser.acquire(samples)), axis=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_dwell_times_are_exponential_and_capture_lowers_the_magnitude(sign):
    device = Transistor("n" if sign > 0 else "p", 16, 8)
    trap = Trap(capture_s=4e-3, emission_s=2e-3, step=0.1)
    trace = synthetic_trace(
        device, sign * 1e-6, sign * 5, samples=2**20, rate=1e5, seed=0, traps=[trap]
    )
    filled = sign * trace.samples < -1e-7 / 6
    edges = np.flatnonzero(np.diff(filled)) + 1
    for state, mean in ((True, 200), (False, 400)):
        dwells = np.diff(edges)[filled[edges[:-1]] == state]
        assert stats.kstest(dwells, "expon", (0, mean)).pvalue > 0.001


def test_the_truth_is_machlup():
    frequency = np.geomspace(1, 1e5, 9)
    np.testing.assert_allclose(FAST.density(1e-6, frequency), machlup(FAST, 1e-6, frequency))


def test_a_trap_passes_through_the_drain_node_and_the_amplifier():
    _, bench = biased("drain_capacitance", traps=[FAST])
    frequency, density = signal.welch(record(bench, "amplified", samples=2**19)[0], RATE)
    expected = machlup(FAST, 1e-6, frequency) * 1e18 / (1 + (frequency * 2 * np.pi * 20.16e-6) ** 2)
    bands = np.split((density / expected)[4:44], 4)
    assert np.mean(bands, axis=1) == approx([1] * 4, abs=0.08)


def test_channels_share_a_trap_that_is_unbroken_between_blocks():
    slow = Trap(capture_s=0.03, emission_s=0.01, step=1e-3)
    _, bench = biased("drain_capacitance", "gain_variation", traps=[slow])
    drain, amplified = record(bench, "drain", "amplified", samples=2**19)
    # Capture takes 1 nA from 1 MΩ, so the drain is high for the shorter time.
    assert np.ptp(drain) == approx(1e-3, rel=0.01)
    assert np.mean(drain > drain.min() + 5e-4) < 0.5
    assert abs(np.diff(drain)).max() < 1e-3 * 3 / 20
    assert np.corrcoef(drain, amplified)[0, 1] > 0.97


def test_the_preamplifier_shows_a_trap_to_digitiser_and_analyser():
    _, bench = biased(front_end="preamplifier", traps=[FAST])
    bench.preamplifier.set_range(bench.preamplifier.ranges()[4])
    volts = record(bench, "amplified", samples=2**19)[0]
    ready = bench.analyser.measure_spectrum(12_800, 100)
    for frequency, density in (
        signal.welch(volts, RATE, nperseg=2048),
        (ready.frequency, ready.density),
    ):
        ratio = density / machlup(FAST, volts.mean(), frequency)
        assert ratio[(frequency > 500) & (frequency < 1e4)].mean() == approx(1, abs=0.06)


def test_bursts_are_added_where_they_are_reported_and_change_nothing_else():
    simulator, bench = biased("device_noise", bursts_per_s=50, burst_s=2e-3, burst_v=1e-4)
    clean = record(biased("device_noise")[1], "amplified", samples=2**20)[0]
    added = record(bench, "amplified", samples=2**20)[0] - clean
    starts = np.rint(np.array(simulator.burst_times()) * RATE).astype(int)
    assert abs(len(starts) - 157) < 4 * 157**0.5
    on = np.zeros(added.size, bool)
    for start in starts:
        on[start : start + 667] = True
    assert not added[~on].any()
    assert added[on].std() == approx(0.1, rel=0.02)
