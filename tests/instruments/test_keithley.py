"""Both source-measure drivers against their emulators, through pyvisa."""

import math
import socket
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from compare import approx
from pydantic import ValidationError

from fetnoise.instruments import BenchError, Hookup, TransientError, check_driver
from fetnoise.instruments._keithley._2400 import Keithley2400
from fetnoise.instruments._keithley._2600 import Keithley2600
from fetnoise.sim_backend import SimulatorOptions
from fetnoise.sim_backend._emulators._keithley2400 import Keithley2400Emulator
from fetnoise.sim_backend._emulators._keithley2600 import Keithley2600Emulator
from fetnoise.sim_backend._emulators._wiring import Wiring

MODELS = {
    2400: (Keithley2400, Keithley2400Emulator, {"roles": ["drain_smu"]}),
    2600: (Keithley2600, Keithley2600Emulator, {"smua": ["drain_smu"]}),
}
GATE_V, DRAIN_V = 2.0, 5.0

both = pytest.mark.parametrize("model", MODELS)


@pytest.fixture
def rig(model):
    """The unit on the drain of a conducting transistor."""
    driver, emulate, roles = MODELS[model]
    wiring = Wiring(SimulatorOptions(effects={"smu_noise": False}))
    options = driver.Options(address="unused", timeout_s=0.5, **roles)
    with ExitStack() as stack:
        emulator = stack.enter_context(closing(emulate(options, wiring)))
        options = options.model_copy(update=emulator.overrides())

        def open_meter():
            return stack.enter_context(closing(driver(options))).roles()["drain_smu"]

        def by_hand(line):
            """Sends a line as another program would, and returns the replies."""
            with socket.create_connection(("127.0.0.1", options.address.split("::")[2])) as link:
                link.sendall(line.encode() + b"\n")
                link.shutdown(socket.SHUT_WR)
                with link.makefile() as replies:
                    return replies.read().strip()

        def connect_device():
            hookup = Hookup("sweep", "n1", "n", 16, 8)
            wiring.bench.fixture.connect(hookup)
            wiring.simulator.drive("gate_smu", GATE_V)
            return float(wiring.simulator.transistor(hookup).drain_current(GATE_V, DRAIN_V))

        yield SimpleNamespace(
            driver=driver,
            options=options,
            emulator=emulator,
            faults=wiring.faults,
            terminal=wiring.terminals[0],
            open=open_meter,
            by_hand=by_hand,
            connect_device=connect_device,
        )


def biased(meter, compliance=1e-2):
    meter.set_compliance(compliance)
    meter.set_level(0.0)
    meter.set_enabled(True)
    meter.set_level(DRAIN_V)
    return meter


@both
def test_it_conforms(rig):
    assert check_driver(rig.driver, rig.options) == []


@both
def test_it_reads_the_transistors_current(rig):
    amperes = rig.connect_device()
    reading = biased(rig.open()).measure()
    assert (reading.volts, reading.amperes) == approx((DRAIN_V, amperes), rel=1e-6)
    assert not reading.in_compliance


@both
def test_compliance_set_before_the_output_is_on_holds_the_current(rig):
    limit = rig.connect_device() / 2
    reading = biased(rig.open(), limit).measure()
    assert reading.in_compliance
    assert reading.amperes == approx(limit, rel=1e-5)
    assert reading.volts < DRAIN_V


@both
def test_an_injected_compliance_shows_once(rig):
    meter = biased(rig.open())
    rig.faults.arm("compliance")
    assert [meter.measure().in_compliance for _ in range(2)] == [True, False]


@pytest.mark.parametrize(
    ("model", "line"), [(2400, ":SENS:CURR:RANG 1e-6"), (2600, "smua.measure.rangei = 1e-6")]
)
def test_a_reading_autoranges_whatever_range_was_held(rig, line):
    amperes = rig.connect_device()
    meter = biased(rig.open())
    rig.by_hand(line)
    assert meter.measure().amperes == approx(amperes, rel=1e-6)


@pytest.mark.parametrize("model", [2400])
def test_the_488_1_protocol_is_named_with_its_remedy(rig):
    rig.emulator.protocol_488_1 = True
    assert rig.by_hand("*CLS;*OPC?") == ""
    with pytest.raises(BenchError, match=r"488\.1 protocol.*choose SCPI") as raised:
        rig.open()
    assert not isinstance(raised.value, TransientError)


@pytest.mark.parametrize(
    ("model", "line"),
    [
        (2400, ":SOUR:VOLT:RANG 2;:SOUR:VOLT -1.5;:OUTP 1;:NONSENSE"),
        (2600, "smua.source.rangev = 6 smua.source.levelv = -1.5 smua.source.output = 1 no()"),
    ],
)
def test_a_live_output_on_a_fixed_range_is_found_untouched(rig, line):
    rig.by_hand(line)
    meter = rig.open()
    assert (meter.level(), meter.enabled()) == (-1.5, True)
    assert meter.measure().volts == -1.5
    assert [meter.set_level(volts) for volts in (-7.0, 0.0)] == [-7.0, 0.0]
    assert rig.terminal.history == [0.0, -1.5, -7.0, 0.0]


@pytest.mark.parametrize(
    ("model", "line"),
    [
        (2400, ":SOUR:FUNC CURR;:SOUR:CURR 1e-6;:OUTP 1"),
        (2400, ":SOUR:VOLT:MODE LIST;:OUTP 1"),
        (2600, "smua.source.func = 0 smua.source.leveli = 1e-6 smua.source.output = 1"),
    ],
)
def test_a_live_output_that_is_no_fixed_voltage_is_refused_but_can_be_turned_off(rig, line):
    amperes = rig.connect_device()
    rig.by_hand(line)
    meter, history = rig.open(), list(rig.terminal.history)
    for act in (meter.level, meter.measure, lambda: meter.set_level(0), lambda: biased(meter)):
        with pytest.raises(BenchError, match="sourcing current or a sweep"):
            act()
    assert meter.enabled()
    assert rig.terminal.history == history
    meter.set_enabled(False)
    assert biased(meter).measure().amperes == approx(amperes, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "line"),
    [
        (2400, ":SENS:CURR:RANG 1e-6;:TRIG:COUN 5;:FORM:ELEM TIME;:SOUR:CLE:AUTO 1"),
        (2400, ":FORM:DATA SREAL"),
        (2400, ":SENS:FUNC:CONC 0;:SENS:FUNC 'RES';:SOUR:FUNC CURR"),
        (2600, "smua.measure.rel.i.level = 1e-5 smua.measure.rel.i.enable = 1"),
        (2600, "smua.measure.rangei = 1e-7 localnode.prompts = 1 localnode.showerrors = 1"),
    ],
)
def test_settings_that_someone_left_do_not_change_a_reading(rig, line):
    amperes = rig.connect_device()
    rig.by_hand(line)
    meter = biased(rig.open())
    assert meter.measure().amperes == approx(amperes, rel=1e-6)
    assert meter.enabled()


@both
def test_refusals_are_not_transient_and_change_nothing(rig):
    meter = biased(rig.open())
    for act, value in [
        (meter.set_level, 999.0),
        (meter.set_level, math.inf),
        (meter.set_compliance, 9.0),
        (meter.set_compliance, 1e-12),
        (meter.set_compliance, -1e-3),
    ]:
        with pytest.raises(BenchError, match=rig.options.address) as raised:
            act(value)
        assert not isinstance(raised.value, TransientError)
    assert meter.level() == rig.terminal.level == DRAIN_V
    meter.set_enabled(False)
    with pytest.raises(BenchError, match=r"(?i)output (is )?off"):
        meter.measure()


@both
@pytest.mark.parametrize("fault", ["timeout", "late", "garbled", "dropped"])
def test_after_a_fault_each_answer_is_the_right_one(rig, fault):
    meter = biased(rig.open())
    # The second one strikes while the link is getting back in step.
    rig.faults.arm(fault, times=2)
    for volts in (1.0, 2.0):
        with pytest.raises(TransientError, match=rig.options.address):
            meter.set_level(volts)
    assert [meter.set_level(volts) for volts in (3.0, 4.0)] == [3.0, 4.0]


@pytest.mark.parametrize("model", [2400])
@pytest.mark.parametrize(
    ("line", "code"),
    [
        (":SOUR:VOLTS 1", -113),
        (":SOURC:VOLT 1", -113),
        (":SOUR:VOLT 1;SOUR:VOLT 2", -113),
        (":SOUR:VOLT", -109),
        (":SOUR:VOLT nan", -104),
        (":SOUR:VOLT 211", -222),
        (":SOUR:VOLT:RANG 2;:SOUR:VOLT 3", -222),
        (":SENS:CURR:NPLC 11", -222),
        (":SENS:CURR:RANG 1", 824),
        (":SENS:CURR:PROT 1;:SOUR:VOLT 30", 826),
        (":READ?", 803),
        ("sour:volt:lev 1;mode fixed", 0),
    ],
)
def test_the_2400_refuses_and_drops_the_rest_of_the_line(rig, line, code):
    assert rig.by_hand(f"{line};*OPC?") == ("" if code else "1")
    assert int(rig.by_hand(":SYST:ERR?").split(",")[0]) == code


@pytest.mark.parametrize("model", [2600])
@pytest.mark.parametrize(
    ("line", "reply", "code"),
    [
        ("smua.source.levelv 1 print(1)", "", -285),
        ("smuc.source.levelv = 1 print(1)", "", -286),
        ("smua.source.compliance = 1", "", -286),
        ("smua.source.levelv = 41 print(smua.source.levelv)", "0.00000e+00", 1101),
        ("smua.source.limiti = 0", "", 1102),
        ("smua.source.rangev = 1 smua.source.levelv = 2", "", 5005),
        ("print(smua.source.nothing)", "nil", 0),
        ("print(smua.measure.iv(), true)", "0.00000e+00\ttrue", 0),
    ],
)
def test_the_2600_refuses(rig, line, reply, code):
    assert rig.by_hand(line) == reply
    assert float(rig.by_hand("print(errorqueue.next())").split("\t")[0]) == code


@pytest.mark.parametrize("model", [2400])
def test_pymeasures_driver_works_against_the_emulator(rig):
    from pymeasure.instruments.keithley import Keithley2400 as TheirDriver

    amperes = rig.connect_device()
    theirs = TheirDriver(
        rig.options.address, visa_library="@py", read_termination="\n", write_termination="\n"
    )
    with closing(theirs.adapter.connection):
        theirs.reset()
        theirs.source_mode = "voltage"
        theirs.compliance_current = 1e-2
        theirs.current_nplc = 1
        theirs.enable_source()
        theirs.ramp_to_voltage(DRAIN_V, steps=3, pause=0)
        assert theirs.current == approx(amperes, rel=1e-6)
        assert theirs.measure_all()["resistance"] == approx(DRAIN_V / amperes, rel=1e-5)
        theirs.shutdown()
        assert theirs.check_errors() == []
    assert (rig.terminal.level, rig.terminal.on) == (0.0, False)
    # Collecting it must not close the resource manager, which later tests share.
    theirs.adapter.connection = theirs.adapter.manager = None


@pytest.mark.parametrize(
    ("driver", "options"),
    [
        (Keithley2400, {"roles": []}),
        (Keithley2400, {"roles": ["gate_smu", "drain_smu"]}),
        (Keithley2400, {"roles": ["gate"], "nplc": "1;:OUTP 1"}),
        (Keithley2400, {"roles": ["gate"], "terminals": "rear;:OUTP 1"}),
        (Keithley2600, {}),
        (Keithley2600, {"smua": ["gate"], "smub": ["gate"]}),
        (Keithley2600, {"smua": ["analyser"]}),
    ],
)
def test_bad_options_are_refused(driver, options):
    with pytest.raises(ValidationError):
        driver.Options(address="unused", **options)
