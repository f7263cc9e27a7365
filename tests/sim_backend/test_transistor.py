import numpy as np
import pytest
from compare import approx
from scipy.signal import welch

from fetnoise.physics import thermal_voltage
from fetnoise.sim_backend import Transistor, synthetic_spectrum, synthetic_sweep, synthetic_trace

GEOMETRIES = [(16, 8), (32, 8), (16, 16), (32, 16), (4, 32), (8, 32), (8, 16)]
DEVICE = Transistor("n", 16, 8)


@pytest.mark.parametrize(("polarity", "sign", "nf"), [("n", 1, 6e-10), ("p", -1, 2e-10)])
def test_the_default_process_suits_larsons_campaign(polarity, sign, nf):
    found = []
    for geometry in GEOMETRIES:
        device = Transistor(polarity, *geometry)
        assert device.n(sign * 5) == approx(1.5, abs=0.01)
        assert abs(device.drain_current(0, sign * 5)) < 2e-12
        gate = device.gate_voltage(sign * 8e-6, sign * 5)
        assert 0 < sign * gate < 4
        assert device.drain_current(gate, sign * 4) == approx(sign * 8e-6, rel=0.01)
        currents = 1e-6 * 2.0 ** np.arange(-3, 3)
        found += [device.truth(sign * current, sign * 5).nf_v2um2 for current in currents]
    assert np.median(found) / nf == approx(1, abs=0.1)


def test_transconductance_is_the_slope_of_the_signed_curve():
    device = Transistor("p", 8, 16)
    step = device.gate_voltage(-0.999e-6, -5) - device.gate_voltage(-1.001e-6, -5)
    assert device.truth(-1e-6, -5).transconductance_s * step / 2e-9 == approx(1, rel=1e-5)


@pytest.mark.parametrize("ideality", [1.2, 6])
def test_a_sweep_shows_the_ideality_asked_for_and_strong_inversion(ideality):
    sweep = synthetic_sweep(Transistor("n", 16, 8, ideality=ideality), 5, seed=0)
    relative = sweep.drain_current / sweep.threshold_current_a
    slope = np.gradient(np.log(relative[relative > 0.01]), 0.01).max()
    assert sweep.n == approx(ideality, rel=1e-4)
    assert 1 / (slope * thermal_voltage(300.0)) == approx(ideality, rel=0.02)
    assert relative[0] < 1e-3
    assert relative[-1] > 500


def test_the_linear_region_gives_the_threshold_current_of_the_true_beta():
    phi_t, beta = thermal_voltage(300.0), 0.05 * 1.73e-3 * 2
    expected = beta * phi_t**2 * (DEVICE.n(0.05) - 1) * (1 - np.exp(-0.05 / phi_t))
    assert DEVICE.threshold_current_a(0.05) / expected == approx(1, abs=0.03)


def test_a_trace_has_its_true_spectrum_and_follows_its_seed():
    device = Transistor("n", 16, 8, exponent=1.2, nf_v2um2=2e-9)
    first, again, other = (
        synthetic_trace(device, 1e-6, 5, samples=2**20, rate=1e5, seed=seed) for seed in (0, 0, 1)
    )
    frequency, density = (part[8:-1] for part in welch(first.samples, first.rate, nperseg=2048))
    ratio = density / (first.truth.white + first.truth.flicker * (1e3 / frequency) ** 1.2)
    assert [band.mean() for band in np.array_split(ratio, 8)] == approx([1] * 8, abs=0.02)
    assert first.truth.nf_v2um2 / DEVICE.truth(1e-6, 5).nf_v2um2 == approx(4)
    assert np.array_equal(first.samples, again.samples)
    assert not np.array_equal(first.samples, other.samples)


def test_a_spectrum_scatters_as_its_averages_say():
    frequency = np.arange(1.0, 1e5)
    spectrum = synthetic_spectrum(DEVICE, 1e-6, 5, frequency=frequency, averages=25, seed=0)
    ratio = spectrum.density / (spectrum.truth.white + spectrum.truth.flicker * 1e3 / frequency)
    assert (ratio.mean(), ratio.std()) == approx((1, 0.2), abs=0.003)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Transistor("x", 1, 1), "polarity"),
        (lambda: Transistor("n", 0, 1), "width"),
        (lambda: Transistor("n", 1, 1, 0), "temperature_k"),
        (lambda: Transistor("n", 1, 1, idealty=2), "idealty"),
        (lambda: Transistor("p", 1, 1).truth(1e-6, 5), "must be negative"),
        (lambda: DEVICE.truth(-1e-6, 5), "no gate voltage"),
        (lambda: DEVICE.truth(1.0, 5), "no gate voltage"),
        (lambda: synthetic_trace(DEVICE, 1e-6, 5, samples=0, rate=1, seed=0), "samples"),
        (lambda: synthetic_spectrum(DEVICE, 1e-6, 5, frequency=[0], averages=1, seed=0), "DC"),
        (lambda: synthetic_spectrum(DEVICE, 1e-6, 5, frequency=[1], averages=0, seed=0), "averag"),
    ],
)
def test_impossible_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
