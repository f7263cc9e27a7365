"""The 2450's and the B2900's drivers against their emulators, through pyvisa."""

import socket
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from compare import approx

from fetnoise.instruments import BenchError, Hookup, TransientError, check_driver, drivers
from fetnoise.sim_backend import SimulatorOptions, Wiring, start_emulator

K2450, B2900 = "keithley2450", "keysight_b2900"
ROLES = {K2450: {"roles": ["drain_smu"]}, B2900: {"channel1": ["drain_smu"]}}
both = pytest.mark.parametrize("name", ROLES)
only_2450 = pytest.mark.parametrize("name", [K2450])
only_b2900 = pytest.mark.parametrize("name", [B2900])


@pytest.fixture
def unit(name):
    driver = drivers()[name].load()
    wiring = Wiring(SimulatorOptions(effects={"smu_noise": False}))
    options = driver.Options(address="unused", timeout_s=1, **ROLES[name])
    with ExitStack() as stack:
        emulator = stack.enter_context(closing(start_emulator(name, options, wiring)))
        options = options.model_copy(update=emulator.overrides())

        def by_hand(line):
            with socket.create_connection(("127.0.0.1", options.address.split("::")[2])) as link:
                link.sendall(line.encode() + b"\n")
                link.shutdown(socket.SHUT_WR)
                with link.makefile() as replies:
                    return replies.read().strip()

        def connect_device():
            hookup = Hookup("sweep", "n1", "n", 16, 8)
            wiring.bench.fixture.connect(hookup)
            wiring.simulator.drive("gate_smu", 2.0)
            return float(wiring.simulator.transistor(hookup).drain_current(2.0, 0.05))

        yield SimpleNamespace(
            driver=driver,
            options=options,
            emulator=emulator,
            wiring=wiring,
            by_hand=by_hand,
            connect_device=connect_device,
            open=lambda: stack.enter_context(closing(driver(options))).roles()["drain_smu"],
        )


def biased(meter, compliance=1e-2, volts=0.05):
    meter.set_compliance(compliance)
    meter.set_level(0.0)
    meter.set_enabled(True)
    meter.set_level(volts)
    return meter


@both
def test_it_conforms(unit):
    assert check_driver(unit.driver, unit.options) == []


@both
def test_it_reads_the_transistors_current_and_then_a_lower_compliance(unit):
    amperes, meter = unit.connect_device(), biased(unit.open())
    reading = meter.measure()
    assert (reading.volts, reading.amperes) == approx((0.05, amperes), rel=1e-4)
    assert not reading.in_compliance
    meter.set_compliance(amperes / 10)
    reading = meter.measure()
    assert reading.in_compliance and reading.amperes == approx(amperes / 10, rel=1e-3)


@both
def test_a_refusal_drops_the_rest_of_the_line_and_is_reported(unit):
    assert unit.by_hand(":SOUR:VOLT 999;:OUTP 1;:OUTP?") == ""
    meter = unit.open()
    assert not meter.enabled()
    with pytest.raises(BenchError, match=r"refused.*out of range"):
        meter.set_level(999)
    assert meter.set_level(0.1) == 0.1


@both
@pytest.mark.parametrize("fault", ["late", "garbled", "dropped"])
def test_it_is_usable_after_a_fault(unit, fault):
    meter = biased(unit.open())
    unit.wiring.faults.arm(fault)
    with pytest.raises(TransientError):
        meter.level()
    assert meter.set_level(0.07) == 0.07


@both
def test_an_output_found_sourcing_current_is_not_ramped(unit):
    unit.by_hand(":SOUR:FUNC:MODE CURR;:OUTP 1")
    with pytest.raises(BenchError, match="sourcing current"):
        unit.open().level()


@both
def test_measuring_never_turns_an_output_on(unit):
    unit.by_hand(":SOUR:VOLT 5")
    with pytest.raises(BenchError, match="output is off"):
        unit.open().measure()
    assert unit.wiring.terminals[0].history == [0.0]


@only_2450
@pytest.mark.parametrize("language", ["TSP", "SCPI2400"])
def test_a_2450_in_another_language_is_refused_with_the_remedy(unit, language):
    unit.emulator.language = language
    with pytest.raises(BenchError, match=f"{language} command set.*choose SCPI.*restart"):
        unit.open()


@only_2450
def test_a_2450_that_its_protection_holds_down_gives_no_reading(unit):
    unit.by_hand(":SOUR:VOLT:PROT PROT2")
    with pytest.raises(BenchError, match="over-voltage protection"):
        biased(unit.open(), volts=3).measure()


@only_2450
def test_pymeasures_driver_works_against_the_2450s_emulator(unit):
    from pymeasure.instruments.keithley import Keithley2450

    amperes = unit.connect_device()
    theirs = Keithley2450(
        unit.options.address, visa_library="@py", read_termination="\n", write_termination="\n"
    )
    with closing(theirs.adapter):
        theirs.reset()
        theirs.use_front_terminals()
        assert theirs.check_errors() == []
        theirs.apply_voltage(compliance_current=1e-2)
        theirs.measure_current()
        theirs.enable_source()
        theirs.ramp_to_voltage(0.05, steps=3, pause=0)
        assert theirs.current == approx(amperes, rel=1e-4)
        theirs.measure_voltage()
        assert theirs.voltage == approx(0.05, rel=1e-4)
        theirs.shutdown()
        assert theirs.check_errors() == []
    assert not unit.wiring.terminals[0].on


@only_b2900
def test_a_b2900_turns_itself_on_to_measure_until_it_is_set_up(unit):
    assert unit.by_hand(":MEAS? (@1);:OUTP?;:OUTP 0").endswith(";1")
    unit.open().set_compliance(1e-3)
    assert unit.by_hand(":MEAS? (@1);:OUTP?").endswith(";0")


@only_b2900
@pytest.mark.parametrize("left", [":OUTP:PROT 1", ":OUTP:OFF:AUTO 1"])
def test_a_b2900_that_was_left_to_turn_itself_off_stays_on(unit, left):
    unit.connect_device()
    line = f"{left};:SENS:CURR:PROT 1e-7;:SOUR:VOLT 0.05;:MEAS?;:OUTP?"
    assert unit.by_hand(line).endswith(";0")
    meter = biased(unit.open(), compliance=1e-7)
    assert meter.measure().in_compliance and meter.enabled()


@only_b2900
def test_a_b2900_with_one_channel_has_no_second(unit):
    unit.emulator.model = "B2901A"
    with pytest.raises(BenchError, match="has no channel2"):
        unit.driver(unit.options.model_copy(update={"channel2": ("gate_smu",)}))
