import json

import numpy as np
import pytest
from compare import approx
from pydantic import ValidationError
from scipy.constants import k
from scipy.optimize import brentq
from scipy.signal import welch

from fetnoise.instruments import Bench, BenchError, Hookup
from fetnoise.sim_backend import Effects, Simulator, SimulatorOptions, Transistor

RATE = 1e8 / 300
STEP = 10 / 32767
JOHNSON = 4 * k * 300 / 1e6
DEVICE = Transistor("n", 16, 8)
NOISE, SWEEP = (Hookup(kind, "d", "n", 16, 8) for kind in ("noise", "sweep"))
OPEN, SHORT = Hookup("open"), Hookup("short")


def bench_with(*effects, hookup=OPEN, gate=0.0, load=0.0, **options):
    """A settled bench that has only the effects named."""
    chosen = {name: name in effects for name in Effects.model_fields}
    bench = Bench(**Simulator(SimulatorOptions(effects=chosen, **options)).roles())
    bench.fixture.connect(hookup)
    for output, volts in ((bench.gate, gate), (bench.load, load / 1.5)):
        output.set_level(volts)
        output.set_enabled(True)
    bench.clock.sleep(2)
    return bench


def biased(*effects, **options):
    return bench_with(*effects, hookup=NOISE, gate=DEVICE.gate_voltage(1e-6, 5), load=6, **options)


def record(bench, *channels, samples=1000):
    bench.digitiser.configure(channels, 333333)
    return np.concatenate(list(bench.digitiser.acquire(samples)), axis=1)


def spectrum(bench, channel="amplified", samples=2**20, block=2048):
    frequency, density = welch(record(bench, channel, samples=samples)[0], RATE, nperseg=block)
    return frequency[4:-1], density[4:-1]


def assert_bands_match(density, expected):
    """In eight bands, whose standard error is 0.45 %."""
    bands = [band.mean() for band in np.array_split(density / expected, 8)]
    assert bands == approx([1] * 8, abs=0.02)


def transfer(bench, switch, channel="drain", length=34, periods=1):
    bench.switches.set_closed(switch, True)
    bench.stimulus.play(1e-3 * np.sin(2 * np.pi * periods * np.arange(length) / length))
    volts = record(bench, "stimulus", channel, samples=length * (200_000 // length))
    stimulus, response = np.fft.rfft(volts.reshape(2, -1, length).mean(axis=1))[:, periods]
    return response / stimulus


def test_without_effects_the_bench_is_silent():
    volts = record(biased(), "drain", "amplified", "stimulus")
    assert volts[0] == approx(5, abs=1e-6)
    assert not volts[1:].any()


@pytest.mark.parametrize(("polarity", "sign"), [("n", 1), ("p", -1)])
@pytest.mark.parametrize("gate", [0.0, 0.8, 1.1, 1.2, 1.4, 4.0])
def test_the_drain_sits_on_the_load_line(polarity, sign, gate):
    device, hookup = Transistor(polarity, 16, 8), Hookup("noise", "d", polarity, 16, 8)
    bench = bench_with(hookup=hookup, gate=sign * gate / 2, load=sign * 9, gate_gain=2)
    root = brentq(lambda v: v + 1e6 * device.drain_current(sign * gate, v) - sign * 9, 0, sign * 9)
    assert record(bench, "drain")[0] == approx(root, abs=1e-4)


def test_hookups_and_outputs_set_the_dc_voltage():
    resistor = Hookup("resistor", resistance_ohm=2e6)
    for hookup, volts in ((OPEN, 6), (SHORT, 0), (resistor, 4), (SWEEP, 6)):
        bench = bench_with(hookup=hookup, gate=3, load=6)
        assert record(bench, "drain")[0] == approx(volts)
        bench.load.set_enabled(False)
        assert not record(bench, "drain").any()


def test_a_reversed_supply_is_clamped_by_the_junction():
    assert -0.6 < record(bench_with(hookup=NOISE, load=-6), "drain").mean() < -0.2


def test_the_filters_settle_on_the_virtual_clock():
    bench = bench_with("settling")
    bench.load.set_level(4)
    volts = record(bench, "drain", samples=200_000)[0]
    assert volts == approx(6 * -np.expm1(-np.arange(200_000) / RATE / 0.05), abs=0.005)
    assert bench.clock.now() == approx(2.6)


def test_threshold_drift_moves_the_drain():
    bench = biased(threshold_drift_v_per_s=1e-3)
    bench.clock.sleep(8)
    gate = DEVICE.gate_voltage(1e-6, 5) - 0.01
    volts = record(bench, "drain").mean()
    assert volts == approx(6 - 1e6 * DEVICE.drain_current(gate, volts), abs=1e-4)


@pytest.mark.parametrize(
    ("effect", "hookup", "expected"),
    [
        ("load_noise", OPEN, lambda f: JOHNSON * 1e12),
        ("device_noise", Hookup("resistor", resistance_ohm=1e6), lambda f: JOHNSON * 5e5**2),
        ("amplifier_current_noise", OPEN, lambda f: 15e-15**2 * 1e12),
        ("amplifier_voltage_noise", SHORT, lambda f: 45e-9**2 * (1 + 100 / f)),
        ("converter_noise", SHORT, lambda f: STEP**2 / (RATE / 2) / 1e6),
    ],
)
def test_each_noise_source_alone(effect, hookup, expected):
    frequency, density = spectrum(bench_with(effect, hookup=hookup))
    assert_bands_match(density / 1e6, expected(frequency))


def device_admittance(frequency):
    slope = 1e-6 * 0.005 / (1 + 0.005 * 5)
    return 1e-6 + slope + 2j * np.pi * frequency * 20.16e-12


def test_the_transistors_noise_flows_into_the_nodes_admittance():
    frequency, density = spectrum(biased("device_noise", "drain_capacitance"))
    current = density / 1e6 * abs(device_admittance(frequency)) ** 2
    assert_bands_match(current, DEVICE.truth(1e-6, 5).density(frequency))


def test_the_stimulus_sees_the_small_signal_circuit():
    admittance = device_admittance(RATE / 34)
    gain = -DEVICE.truth(1e-6, 5).transconductance_s / admittance
    assert transfer(biased("drain_capacitance"), "load") == approx(1e-6 / admittance, 1e-5)
    assert transfer(biased("drain_capacitance"), "gate") == approx(gain, 1e-5)
    assert transfer(bench_with(), "load") == approx(1)
    assert transfer(bench_with(), "gate") == 0


def test_the_second_channel_is_late_by_what_is_reported():
    bench = bench_with("skew")
    sampling = bench.digitiser.configure(["stimulus", "drain"], 333333)
    assert (sampling.rate, *sampling.delays) == approx((333333.3333, 0, 1.5e-6), rel=1e-9)
    assert transfer(bench, "load") == approx(np.exp(1j * np.pi / 34))


def test_the_gain_varies_with_frequency():
    def gain(length, periods, *effects):
        return abs(transfer(bench_with(*effects), "load", "amplified", length, periods))

    assert gain(100_000, 3, "gain_variation") == approx(1000, rel=1e-3)
    assert gain(25, 9, "gain_variation") == approx(950 / np.sqrt(2), rel=1e-3)
    assert gain(25, 9) == approx(1000)


def test_aliasing_lifts_only_the_top_of_the_band():
    effects = "load_noise", "drain_capacitance", "gain_variation"
    frequency, plain = spectrum(bench_with(*effects))
    lift = spectrum(bench_with(*effects, "aliasing"))[1] / plain
    assert lift[frequency < 100e3] == approx(1, abs=0.002)
    assert lift[frequency > 140e3].min() > 1.04
    assert lift[-1] == approx(2, abs=0.05)


def test_spurs_are_pure_tones_that_vary_between_records():
    bench = bench_with("spurs", hookup=SHORT, mains_hz=50)
    frequency, first = spectrum(bench, samples=2**18, block=2**18)
    second = spectrum(bench, samples=2**18, block=2**18)[1]
    tones = np.array([50, 100, 150, 250, 15_734, 41_300, 78_125])
    near = abs(frequency - tones[:, None]) < 10
    assert first[~near.any(axis=0)].sum() < 1e-5 * first.sum()
    peaks = np.sqrt(2 * near @ first * RATE / 2**18)
    assert peaks == approx(1e-3 * np.array([3, 1, 2, 1, 2, 3, 4]), rel=0.2)
    assert 0.01 < np.std(near @ second / (near @ first)) < 0.3
    # An open input also picks up the part that is coupled as current.
    assert record(bench_with("spurs"), "amplified", samples=2**16).std() > 0.02


def test_quantisation_and_clipping():
    assert bench_with().gate.set_level(1.0) == 1.0
    bench = bench_with("output_quantisation")
    assert bench.gate.set_level(1.0) == bench.gate.level() == approx(3277 * STEP)
    bench.stimulus.play(np.array([1.0, -1.0]))
    assert abs(record(bench, "stimulus")) == approx(3277 * STEP)
    assert record(bench_with("converter_quantisation", load=1), "drain") == approx(3277 * STEP)
    assert record(bench_with("clipping", load=-13), "drain") == approx(-10)
    assert record(bench_with(load=13), "drain") == approx(13)


def metered(*effects, gate):
    bench = bench_with(*effects, hookup=SWEEP)
    for meter, volts in ((bench.gate_smu, gate), (bench.drain_smu, 5)):
        meter.set_level(volts)
        meter.set_enabled(True)
    return bench.drain_smu


@pytest.mark.parametrize(("gate", "scatter"), [(0.0, 1e-13), (1.5, 3e-4 * 3.3e-5)])
def test_meter_noise(gate, scatter):
    true, meter = DEVICE.drain_current(gate, 5), metered("smu_noise", gate=gate)
    errors = np.array([meter.measure().amperes - true for _ in range(500)])
    assert np.sqrt(np.mean(errors**2)) / scatter == approx(1, abs=0.15)
    assert metered(gate=gate).measure().amperes == true


def test_compliance_lowers_the_voltage():
    meter = metered(gate=4)
    assert not meter.measure().in_compliance
    meter.set_compliance(1e-4)
    reading = meter.measure()
    assert (reading.amperes, reading.in_compliance) == (1e-4, True)
    assert DEVICE.drain_current(4, reading.volts) == approx(1e-4)


def test_the_seed_fixes_the_samples_even_after_an_early_stop():
    def second_record(seed, stop):
        bench = bench_with(*Effects.model_fields, seed=seed)
        bench.digitiser.configure(["amplified"], 333333)
        blocks = bench.digitiser.acquire(200_000)
        next(blocks)
        blocks.close() if stop else list(blocks)
        return record(bench, "amplified")

    assert np.array_equal(second_record(1, stop=True), second_record(1, stop=False))
    assert not np.array_equal(second_record(1, stop=True), second_record(2, stop=True))


def test_the_simulator_names_its_transistor_but_does_not_describe_it():
    simulator = Simulator(SimulatorOptions.model_validate({"p": {"ideality": 6}}))
    assert simulator.transistor(Hookup("sweep", "d", "p", 4, 32)).n(-5) == approx(6, 1e-4)
    assert simulator.transistor(SWEEP).n(5) == DEVICE.n(5)
    simulator.roles()["digitiser"].configure(["drain"], 1e3)
    described = json.loads(json.dumps(simulator.describe()))
    assert set(described) == {"identity", "seed", "rate", "delays", "full_scale"}


@pytest.mark.parametrize(
    "misuse",
    [
        lambda bench: bench.load.set_level(10.01),
        lambda bench: bench.gate.set_level(np.nan),
        lambda bench: bench.drain_smu.set_compliance(0),
        lambda bench: bench.stimulus.play(np.array([11.0])),
        lambda bench: bench.stimulus.play(np.array([])),
        lambda bench: bench.switches.set_closed("drain", True),
        lambda bench: bench.fixture.connect(Hookup("noise")),
        lambda bench: bench.fixture.connect(Hookup("resistor")),
        lambda bench: bench.digitiser.configure(["gate"], 1e3),
        lambda bench: bench.digitiser.configure(["drain"], 0),
        lambda bench: next(bench.digitiser.acquire(10)),
        lambda bench: record(bench, "drain", samples=0),
    ],
)
def test_misuse_is_a_bench_error(misuse):
    with pytest.raises(BenchError, match="simulator"):
        misuse(bench_with())


@pytest.mark.parametrize(
    "table", [{"sede": 1}, {"threshold_drift_v_per_s": np.inf}, {"n": {"ideality": 0.9}}]
)
def test_bad_options_are_refused(table):
    with pytest.raises(ValidationError):
        SimulatorOptions.model_validate(table)
