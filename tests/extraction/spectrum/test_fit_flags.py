"""The flags that say how a fit was made, or what it lacked."""

from dataclasses import replace

import numpy as np
import pytest

import fetnoise
from fetnoise.data import (
    Calibration,
    Device,
    Estimate,
    GainTable,
    Point,
    Provenance,
    Settings,
    Spectrum,
    Sweep,
    flag,
    has_flag,
    write_store,
)
from fetnoise.extraction import correct, fit_corrected

FREQUENCY = np.geomspace(10, 1e5, 300)
SCATTER = np.random.default_rng(0).gamma(100, 1 / 100, 300)
SPECTRUM = Spectrum(FREQUENCY, 1e-24 * (1 + 3e3 / FREQUENCY) * SCATTER, "sid")


@pytest.mark.parametrize(
    ("choices", "code"),
    [
        ({"estimator": "thesis"}, "thesis_estimator"),
        ({"estimator": "log"}, "log_estimator"),
        ({"averages": 200}, "excess_scatter"),
        ({"band": (10, 60)}, "white_unresolved"),
    ],
)
def test_a_choice_raises_its_flag(choices, code):
    plain = fetnoise.fit_spectrum(FREQUENCY, SPECTRUM.density, 100)
    chosen = fetnoise.fit_spectrum(FREQUENCY, SPECTRUM.density, **choices)
    assert has_flag(chosen.flags, code)
    assert not has_flag(plain.flags, code)


def test_one_octave_of_flicker_noise_gets_an_assumed_exponent():
    frequency = np.linspace(700, 1400, 100)
    density = (1 + 1e3 / frequency) * 1e-24
    fit = fetnoise.fit_spectrum(frequency, density, 100)
    assert has_flag(fit.flags, "exponent_assumed")
    assert (fit.exponent, fit.other_parameters[0].value) == (None, 1)


def test_bursts_and_aliases_of_a_record_are_flagged():
    assert has_flag(fetnoise.fit_spectrum(replace(SPECTRUM, bursts=2)).flags, "bursts_rejected")
    flat = GainTable(np.array([1.0, 1e6]), np.full(2, 1e6), unit="V/A")
    point = Point(spectrum=replace(SPECTRUM, quantity="sv", rate=3e5), loading=Estimate(0.01, 0))
    fit = fit_corrected(correct(point, Calibration(gain=flat)), Settings())
    assert has_flag(fit.flags, "aliased")


def test_a_missing_sweep_and_one_at_another_drain_voltage_are_flagged(tmp_path):
    gate = np.linspace(0, 1.8, 181)
    sweep = Sweep(gate, 1e-7 * np.log1p(np.exp((gate - 0.6) / 0.07)) ** 2, drain_voltage_v=1.8)
    points = [
        Point(device=0, spectrum=SPECTRUM, drain_current_a=1e-6, drain_voltage_v=volts)
        for volts in (1.8, 1.0)
    ]
    devices = [Device(name="swept", sweep=sweep), Device(name="bare")]
    write_store(tmp_path / "a.h5", Provenance(), [*devices, *points])
    found = fetnoise.extract(tmp_path / "a.h5").to_json()
    for table, code in (("points", "gm_other_drain_voltage"), ("devices", "no_sweep")):
        assert [has_flag(each["flags"], code) for each in found[table]] == [False, True]


def test_the_remedy_for_no_noise_serves_a_dead_channel_and_decibels():
    remedy = flag("no_noise").partition("; ")[2]
    assert "channel" in remedy
    assert "decibels" in remedy
