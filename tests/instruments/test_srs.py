"""Stanford Research's preamplifiers and analyser, and the amplifier that is set by hand."""

import math
import os
import socket
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest
from compare import approx
from pydantic import ValidationError

from fetnoise.instruments import BenchError, PreamplifierRange, TransientError, check_driver
from fetnoise.instruments._manual import ManualAmplifier
from fetnoise.instruments._srs._sr560 import SR560
from fetnoise.instruments._srs._sr570 import SR570, sr570_ranges
from fetnoise.instruments._srs._sr785 import SR785
from fetnoise.sim_backend import Simulator, SimulatorOptions
from fetnoise.sim_backend._emulators._lines import LineServer
from fetnoise.sim_backend._emulators._srs785 import SR785Emulator
from fetnoise.sim_backend._emulators._srs_preamps import SR560Emulator, SR570Emulator
from fetnoise.sim_backend._emulators._wiring import Wiring

EMULATED = {
    SR560: (SR560Emulator, "voltage", {"port": "unused", "gain": 500}),
    SR570: (SR570Emulator, "preamplifier", {"port": "unused"}),
    SR785: (SR785Emulator, "preamplifier", {"address": "unused"}),
}
FAULTS = ["timeout", "late", "garbled", "dropped"]


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def emulated(keep):
    def start(driver, sim=None, **changes):
        emulate, front_end, defaults = EMULATED[driver]
        wiring = Wiring(SimulatorOptions(front_end=front_end, **(sim or {})))
        options = driver.Options(timeout_s=0.5, **(defaults | changes))
        emulator = keep(emulate(options, wiring))
        return options.model_copy(update=emulator.overrides()), emulator, wiring

    return start


@pytest.fixture
def overheard(keep):
    """Opens a driver on a line that only records what it is sent."""

    def start(driver, **options):
        heard = []
        server = keep(LineServer(Wiring(SimulatorOptions()), heard.append, echo=True))
        return keep(driver(driver.Options(port=server.serial_url, **options))), heard

    return start


def by_hand(port, *lines):
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.sendall("".join(f"{line}\r\n" for line in lines).encode())
        link.shutdown(socket.SHUT_WR)
        with link.makefile(encoding="latin-1") as replies:
            return replies.read().split()


@pytest.mark.parametrize("driver", EMULATED)
def test_each_conforms(emulated, driver):
    options, emulator, _ = emulated(driver)
    assert check_driver(driver, options) == []
    assert not getattr(emulator, "refused", [])


def test_a_manual_amplifier_repeats_the_plan():
    options = ManualAmplifier.Options(gain=330, description="home-made")
    assert check_driver(ManualAmplifier, options) == []
    assert ManualAmplifier(options).settings() == {"gain": 330, "description": "home-made"}


@pytest.mark.parametrize(
    ("options", "commands"),
    [
        ({"gain": 1000}, "LALL;SRCE 0;CPLG 2;DYNR 0;FLTM 0;INVT 0;BLINK 0;UCAL 0;GAIN 9"),
        (
            {"gain": 50e3, "unit": 2, "input": "a-b", "high_pass_hz": 0.1, "low_pass_hz": 3e5},
            "UNLS;LISN 2;SRCE 1;CPLG 2;DYNR 0;FLTM 5;HFRQ 1;LFRQ 14;INVT 0;BLINK 0;UCAL 0;GAIN 14",
        ),
        (
            {"gain": 1, "coupling": "dc", "low_pass_hz": 1e3, "filter_order": 2},
            "LALL;SRCE 0;CPLG 1;DYNR 0;FLTM 2;LFRQ 9;INVT 0;BLINK 0;UCAL 0;GAIN 0",
        ),
        (
            {"gain": 20, "gain_mode": "high_reserve", "high_pass_hz": 1e4},
            "LALL;SRCE 0;CPLG 2;DYNR 1;FLTM 3;HFRQ 11;INVT 0;BLINK 0;UCAL 0;GAIN 4",
        ),
    ],
)
def test_sr560_transcript(overheard, options, commands):
    assert overheard(SR560, **options)[1] == commands.split(";")


def test_sr570_transcript(overheard):
    unit, heard = overheard(SR570, gain_mode="high_bandwidth", sensitivities_a_per_v=[1e-6, 1e-9])
    assert ";".join(heard) == "SENS 18;SUCM 0;IOON 0;IOUC 0;BSON 0;FLTT 5;GNMD 1;INVT 0;BLNK 0"
    heard.clear()
    unit.set_range(unit.ranges()[0])
    assert [unit.set_offset(a) for a in (1.3e-6, -4e-3, 1e-13)] == [1e-6, -5e-3, 0]
    assert ";".join(heard) == "SENS 9;IOLV 18;IOSN 0;IOON 1;IOLV 29;IOSN 1;IOON 1;IOON 0"
    for refused in (
        lambda: unit.set_offset(6e-3),
        lambda: unit.set_offset(math.nan),
        lambda: unit.set_range(sr570_ranges("high_bandwidth")[-1]),
    ):
        with pytest.raises(BenchError, match="SR570 on socket"):
            refused()


def test_sr570_low_pass_is_sent_and_bounds_the_bandwidth(overheard):
    plain, _ = overheard(SR570)
    unit, heard = overheard(SR570, low_pass_hz=1e4)
    assert heard[5:7] == ["FLTT 4", "LFRQ 11"]
    assert [unit.ranges()[n].bandwidth_hz for n in (15, 18, 27)] == [2e3, 1e4, 1e4]
    # A calibration that was made without the filter must not be reused with it.
    assert plain.settings() == {"gain_mode": "low_noise", "filter": "none", "bias_v": 0.0}
    assert unit.settings() != plain.settings()


def test_sr570_low_pass_acts_on_the_bench(emulated, keep):
    gains = []
    for corner in (None, 3e3):
        options, _, wiring = emulated(SR570, low_pass_hz=corner)
        keep(SR570(options))
        gains.append(wiring.bench.preamplifier.transfer("amplified", np.array([0, 3e3, 9e3])))
    assert abs(gains[1] / gains[0]) == approx([1, 0.5, 0.1])


def test_sr570_with_its_offset_the_other_way_round(overheard):
    unit, heard = overheard(SR570, positive_offset="cancels")
    unit.set_offset(2e-9)
    assert heard[-3:] == ["IOLV 10", "IOSN 1", "IOON 1"]


def test_sr570_ranges_follow_the_data_sheet():
    quiet, fast = sr570_ranges("low_noise"), sr570_ranges("high_bandwidth")
    assert quiet[18] == PreamplifierRange(1e-6, 20e3, 600e-15, 100, 5)
    assert fast[9] == PreamplifierRange(1e-9, 200, 60e-15, 1e6, 5)
    assert quiet[17] == PreamplifierRange(5e-7, 2e3, 600e-15, 1e4, 5)


@pytest.mark.parametrize("positive_offset", ["adds", "cancels"])
def test_sr570_range_and_offset_reach_the_bench(emulated, keep, positive_offset):
    ideal = {"preamplifier": {"gain_error": 0, "offset_error": 0, "inverting": False}}
    options, _, wiring = emulated(SR570, ideal, positive_offset=positive_offset)
    unit = keep(SR570(options))
    unit.set_range(unit.ranges()[19])
    unit.set_offset(5e-6)
    # With nothing flowing in, cancelling 5 µA at 2 µA/V leaves -2.5 V.
    assert wiring.bench.preamplifier.dc_levels(np.zeros(1)) == approx([-2.5])


@pytest.mark.parametrize("fault", FAULTS)
def test_sr570_is_usable_after_a_fault(emulated, keep, fault):
    options, emulator, wiring = emulated(SR570)
    unit = keep(SR570(options))
    wiring.faults.arm(fault)
    with pytest.raises(TransientError, match=options.port):
        unit.set_range(unit.ranges()[3])
    unit.set_range(unit.ranges()[4])
    assert emulator.settings["SENS"] == 4


def test_sr570_that_has_gone_is_a_transient_error(emulated, keep):
    options, emulator, _ = emulated(SR570)
    unit = keep(SR570(options))
    emulator.close()
    for _ in range(2):
        with pytest.raises(TransientError, match=options.port):
            unit.set_offset(0.0)


def test_a_serial_port_without_an_echo():
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    with closing(SR570(SR570.Options(port=os.ttyname(theirs), timeout_s=0.05))) as unit:
        unit.set_range(unit.ranges()[9])
        assert unit.describe()["echo_heard"] is False
        _, _, control, _, speed, *_ = termios.tcgetattr(theirs)
    assert os.read(ours, 1024).endswith(b"BLNK 0\r\nSENS 9\r\n")
    assert speed == termios.B9600
    assert control & (termios.CSTOPB | termios.PARENB) == termios.CSTOPB
    os.close(ours)
    os.close(theirs)


def one_by_one(port, *lines):
    for line in lines:
        by_hand(port, line)
        time.sleep(0.025)


def test_a_command_that_comes_too_soon_is_echoed_and_lost(emulated):
    options, emulator, _ = emulated(SR570)
    assert by_hand(options.port.rpartition(":")[2], *["SENS3"] * 20) == ["SENS3"] * 20
    assert emulator.lost


@pytest.mark.parametrize("driver", [SR560, SR570])
def test_the_drivers_pause_between_commands(emulated, keep, driver):
    options, emulator, _ = emulated(driver, low_pass_hz=1e4)
    keep(driver(options))
    assert (emulator.lost, emulator.settings["LFRQ"]) == ([], 11)


def test_sr560_is_addressed_again_for_an_overload_reset(overheard):
    unit, heard = overheard(SR560, gain=100, unit=1)
    unit.reset_overload()
    assert heard[-3:] == ["UNLS", "LISN 1", "ROLD"]


def test_sr560_is_deaf_until_it_is_addressed(emulated, monkeypatch):
    gains = []
    monkeypatch.setattr(Simulator, "set_amplifier_gain", lambda _, gain: gains.append(gain))
    options, emulator, _ = emulated(SR560)
    port = options.port.rpartition(":")[2]
    one_by_one(port, "GAIN 1", "LISN 1", "GAIN 2", "LALL", "GAIN3", "GAIN 15", "UNLS", "GAIN 5")
    assert (gains, emulator.refused) == ([20, 10], ["GAIN 15"])
    SR560(options)
    assert gains[-1] == 500


def test_sr570_refuses_bad_commands(emulated):
    options, emulator, _ = emulated(SR570)
    bad = ["SENS 28", "SENS?", "SENS", "BSLV 18.000000", "GAIN 1"]
    one_by_one(options.port.rpartition(":")[2], "SENS12", *bad)
    assert (emulator.settings["SENS"], emulator.refused) == (12, bad)


@pytest.mark.parametrize("limit_v", [5.0, 1e-9])
def test_sr785_gives_the_simulated_analysers_spectrum(emulated, keep, limit_v):
    sim = {"analyser_limit_v": limit_v}
    options, _, _ = emulated(SR785, sim)
    spectrum = keep(SR785(options)).measure_spectrum(1e3, 20)
    twin = Simulator(SimulatorOptions(front_end="preamplifier", **sim)).roles()
    twin["preamplifier"].set_range(twin["preamplifier"].ranges()[-1])
    # After an overload the driver averages once more.
    *_, expected = (twin["analyser"].measure_spectrum(1600, 20) for _ in range(1 + (limit_v < 1)))
    np.testing.assert_allclose(spectrum.frequency, expected.frequency)
    np.testing.assert_allclose(spectrum.density, expected.density, rtol=1e-5)
    assert (spectrum.averages, spectrum.overloaded) == (20, limit_v < 1)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("after", [5, 6, 12, 20], ids=["unit", "range", "done", "data"])
def test_sr785_is_usable_after_a_fault(emulated, keep, fault, after):
    options, _, wiring = emulated(SR785)
    analyser = keep(SR785(options))
    wiring.faults.arm(fault, after)
    with pytest.raises(TransientError, match=options.address):
        analyser.measure_spectrum(1e3, 2)
    assert analyser.measure_spectrum(5e3, 2).frequency[-1] == 6400


def test_sr785_refuses(emulated, keep):
    options, _, _ = emulated(SR785)
    lines = ["FAVN 2,1;*ESR?", "FSPN? 2;*ESR?", "NOPE 1;*ESR?", "*ESR?", "OUTX 1;*IDN?"]
    assert by_hand(options.address.split("::")[2], *lines) == ["16", "16", "32", "0"]
    analyser = keep(SR785(options))
    for span, averages in [(2e5, 2), (math.nan, 2), (1e3, 40_000)]:
        with pytest.raises(BenchError, match="its limits are"):
            analyser.measure_spectrum(span, averages)


@pytest.mark.parametrize(
    ("driver", "options"),
    [
        (SR560, {"gain": 300}),
        (SR560, {"gain": 100, "high_pass_hz": 3e4}),
        (SR560, {"gain": 100, "high_pass_hz": 100, "low_pass_hz": 10}),
        (SR560, {"gain": 100, "low_pass_hz": 1e3, "filter_order": 2}),
        (SR570, {"sensitivities_a_per_v": [3e-6]}),
        (SR570, {"sensitivities_a_per_v": []}),
        (SR570, {"low_pass_hz": 2e4}),
        (SR570, {"low_pass_hz": 0}),
        (SR570, {"port": "hwgrep://USB"}),
    ],
)
def test_bad_options_are_refused(driver, options):
    with pytest.raises(ValidationError):
        driver.Options(**({"port": "unused"} | options))
