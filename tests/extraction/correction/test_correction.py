import numpy as np
from compare import approx

from fetnoise.data import Calibration, Estimate, GainTable, Point, Spectrum
from fetnoise.extraction import correct

RATE = 1e6 / 3
FREQUENCY = np.fft.rfftfreq(2048, 1 / RATE)[1:]


def node(siemens, farads):
    return {"conductance_s": Estimate(siemens, 0), "capacitance_f": Estimate(farads, 0)}


def output(current_noise, siemens, farads):
    impedance = 1 / (siemens + 2j * np.pi * FREQUENCY * farads)
    return Spectrum(FREQUENCY, 1e6 * (current_noise * abs(impedance) ** 2 + 2e-15), rate=RATE)


def corrected(table):
    calibration = Calibration(
        gain=table,
        shorted=output(0, 1, 0),
        floor=output(1.7e-26, 1e-6, 20e-12),
        **node(1e-6, 20e-12),
    )
    return correct(
        Point(spectrum=output(6.7e-26, 1.3e-6, 27e-12), **node(1.3e-6, 27e-12)), calibration
    )


def test_the_devices_noise_comes_back_through_another_admittance_than_the_baselines():
    result = corrected(GainTable(np.array([1.0, 2e5]), np.array([1e3, 1e3])))
    np.testing.assert_allclose(result.density, 5e-26, rtol=1e-9)
    assert result.unit == "A^2/Hz"


def test_the_gain_is_never_extrapolated():
    result = corrected(GainTable(np.array([1e3, 5e3]), np.array([1e3, 1e3])))
    used = result.frequency[result.usable]
    assert 1e3 <= used.min() < 1.2e3
    assert 4.8e3 < used.max() <= 5e3


def test_the_band_ends_where_aliases_begin():
    """With no filter, only the drain node's roll-off holds down what folds back."""
    flat = corrected(GainTable(np.array([1.0, 1.6e5]), np.array([1e3, 1e3])))
    top = flat.frequency[flat.usable].max()
    corner = 1.3e-6 / (2 * np.pi * 27e-12)
    assert (top**2 + corner**2) / (RATE - top) ** 2 == approx(0.003, rel=0.03)
    steep = corrected(GainTable(np.array([1.0, 1e5, 1.6e5]), np.array([1e3, 1e3, 1.0])))
    assert steep.frequency[steep.usable].max() == approx(120e3, rel=0.002)
