"""The SR785's input: its coupling, its ranges and its offset calibration, on the emulator."""

from contextlib import ExitStack, closing

import numpy as np
import pytest
from compare import approx

from fetnoise.instruments import WallClock
from fetnoise.instruments._srs._sr785 import SR785
from fetnoise.sim_backend import SimulatorOptions
from fetnoise.sim_backend._emulators._srs785 import SR785Emulator
from fetnoise.sim_backend._emulators._wiring import Wiring


@pytest.fixture
def start(monkeypatch):
    with ExitStack() as stack:

        def started(**changes):
            quiet = {"spurs": False, "amplifier_current_noise": False}
            wiring = Wiring(SimulatorOptions(front_end="preamplifier", effects=quiet))
            monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
            options = SR785.Options(address="unused", timeout_s=0.5, **changes)
            emulator = stack.enter_context(closing(SR785Emulator(options, wiring)))
            driver = SR785(options.model_copy(update=emulator.overrides()))
            return stack.enter_context(closing(driver)), wiring.bench

        yield started


@pytest.mark.parametrize("amperes", [2e-5, 2e-3])
def test_a_step_of_the_dc_leaves_no_trace_in_the_spectrum(start, amperes):
    analyser, bench = start()
    before = analyser.measure_spectrum(25e3, 400)
    # At 1 mA/V these are steps of 20 mV and 2 V.
    bench.preamplifier.set_offset(amperes)
    after = analyser.measure_spectrum(25e3, 400)
    assert after.density[10:].mean() == approx(before.density[10:].mean(), rel=0.02)
    assert after.density[2:10].mean() == approx(before.density[10:].mean(), rel=0.15)
    assert after.full_scale_v == before.full_scale_v == approx(10 ** (-50 / 20))


def test_dc_coupling_needs_a_coarse_range_which_is_noisier(start):
    analyser, bench = start(coupling="dc")
    fine = analyser.measure_spectrum(25e3, 50)
    bench.preamplifier.set_offset(2e-3)
    coarse = analyser.measure_spectrum(25e3, 50)
    assert (coarse.full_scale_v, coarse.overloaded) == (approx(10 ** (8 / 20)), False)
    assert coarse.density.mean() > 100 * fine.density.mean()


def test_an_average_of_minutes_is_not_interrupted_and_is_flat_down_to_the_corner(start):
    spectrum = start()[0].measure_spectrum(50, 2000)
    assert spectrum.averages == 2000
    # The coupling takes 62 % of the power at 0.125 Hz, and 29 % at 0.25 Hz.
    assert spectrum.density[2:5].mean() == approx(np.mean(spectrum.density[100:]), rel=0.07)


def test_a_signal_that_outgrows_the_held_range_is_averaged_again(start, monkeypatch):
    analyser, bench = start(coupling="dc")
    average = bench.analyser.average

    def risen(*arguments):
        bench.preamplifier.set_offset(2e-5)
        return average(*arguments)

    monkeypatch.setattr(bench.analyser, "average", risen)
    spectrum = analyser.measure_spectrum(25e3, 50)
    assert (spectrum.full_scale_v, spectrum.overloaded) == (approx(10 ** (-32 / 20)), False)
