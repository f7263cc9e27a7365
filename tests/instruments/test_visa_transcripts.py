"""The VISA drivers against fixed transcripts, written from the manuals and not the emulators."""

import math
import os
import threading
from contextlib import ExitStack, closing, suppress

import pytest
import pyvisa
from compare import approx

from fetnoise.instruments import BenchError, Reading, TransientError
from fetnoise.instruments._keithley._2400 import Keithley2400
from fetnoise.instruments._keithley._2600 import Keithley2600
from fetnoise.instruments._srs._sr785 import SR785
from fetnoise.instruments._visa import VisaLink, VisaOptions
from fetnoise.sim_backend import SimulatorOptions
from fetnoise.sim_backend._emulators._lines import LineServer
from fetnoise.sim_backend._emulators._wiring import Wiring

ID_2400 = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30   Mar 17 2006 09:29:29/A02  /K/J"
ID_2600 = "Keithley Instruments Inc., Model 2636B, 1234567, 3.2.2"
ID_785 = "Stanford_Research_Systems,SR785,s/n12345,ver116"


class Script:
    """Takes part in the opening, then gives its replies in order to the lines that ask."""

    def __init__(self, identity, replies=()):
        self.identity, self.replies, self.heard = identity, list(replies), []

    def __call__(self, line):
        if line.startswith("*ESE "):
            self.mask = line.split()[1]
            return None
        if line in ("*ESE?", "*IDN?"):
            return self.mask if line == "*ESE?" else self.identity
        if line == ":SYST:MEP?":
            return "1"
        self.heard.append(line)
        return self.replies.pop(0) if "?" in line or "print" in line else None


@pytest.fixture
def play():
    with ExitStack() as stack:

        def start(driver, script, **options):
            server = stack.enter_context(closing(LineServer(Wiring(SimulatorOptions()), script)))
            options = driver.Options(address=server.visa_address, timeout_s=0.5, **options)
            return stack.enter_context(closing(driver(options)))

        yield start


def scpi(commands=""):
    return f"*CLS;*OPC?;{commands}:SOUR:VOLT?;:OUTP?;:SOUR:FUNC?;:SOUR:VOLT:MODE?;:SYST:ERR?"


def scpi_reply(numbers="", level="+0.000000E+00", on=0):
    return f'1;{numbers}{level};{on};VOLT;FIX;0,"No error"'


def test_2400_transcript(play):
    setup = [
        scpi(),
        scpi(
            ":SENS:RES:MODE MAN;:SOUR:FUNC VOLT;:SOUR:VOLT:MODE FIX;:SYST:RSEN 0;"
            ":ROUT:TERM REAR;:OUTP:SMOD NORM;"
        ),
        scpi(
            ':SOUR:CLE:AUTO 0;:SENS:FUNC:CONC 1;:SENS:FUNC:OFF:ALL;:SENS:FUNC "VOLT","CURR";'
            ":SENS:CURR:RANG:AUTO 1;:SENS:CURR:NPLC 0.1;:SENS:AVER 0;:SYST:AZER:STAT 1;"
        ),
        scpi(
            ":SOUR:DEL:AUTO 1;:ARM:SOUR IMM;:ARM:COUN 1;:TRIG:SOUR IMM;:TRIG:COUN 1;"
            ":FORM:DATA ASC;:FORM:ELEM VOLT,CURR,STAT;"
        ),
    ]
    hold, read = scpi(":SENS:CURR:RANG 1e-07;"), scpi(":SENS:CURR:RANG:AUTO 1;:READ?;")
    quiet = [(line, scpi_reply()) for line in setup]
    transcript = [
        *quiet,
        (scpi(":SENS:CURR:PROT 1e-07;:SENS:CURR:PROT?;"), scpi_reply("1.000000E-07;")),
        (hold, scpi_reply()),
        *quiet,
        (hold, scpi_reply()),
        (scpi(":OUTP 1;"), scpi_reply(on=1)),
        (scpi(":SOUR:VOLT:RANG:AUTO 1;:SOUR:VOLT -1.23456;"), scpi_reply("", "-1.234550E+00", 1)),
        (read, scpi_reply("-1.234500E+00,-2.500000E-08,+2.253200E+04;", on=1)),
        (hold, scpi_reply(on=1)),
        (scpi(":OUTP 0;"), scpi_reply()),
    ]
    script = Script(ID_2400, [reply for _, reply in transcript])
    unit = play(Keithley2400, script, roles=["gate"], nplc=0.1, terminals="rear")
    meter = unit.roles()["gate"]
    meter.set_compliance(1e-7)
    meter.set_enabled(True)
    assert meter.set_level(-1.23456) == -1.23455
    assert meter.measure() == Reading(-1.2345, -2.5e-8, False)
    meter.set_enabled(False)
    assert unit.describe()["identity"] == ID_2400
    unit.close()
    assert script.heard == [line for line, _ in transcript]
    assert max(map(len, script.heard)) < 256


def read_2400(play, fields):
    holding = [scpi_reply("1E-3;", on=1), scpi_reply(on=1)]
    script = Script(ID_2400, [scpi_reply(on=1)] * 3 + [scpi_reply(f"{fields};", on=1), *holding])
    return play(Keithley2400, script, roles=["gate"]).roles()["gate"].measure()


@pytest.mark.parametrize("fields", ["1,+9.9E+37,0", "1,-9.9E+37,0", "1,9.91E+37,0", "1,1E-3,1"])
def test_2400_overflow(play, fields):
    assert math.isnan(read_2400(play, fields).amperes)


@pytest.mark.parametrize("word", ["+8.000000E+00", "+6.553600E+04"])
def test_2400_real_and_range_compliance(play, word):
    assert read_2400(play, f"1,1E-3,{word}").in_compliance


@pytest.mark.parametrize(
    ("fields", "error", "cause"),
    [
        ("1,1E-3,16", BenchError, "over-voltage"),
        ("1,1E-3", TransientError, "garbled"),
        ("1,nan,0", TransientError, "garbled"),
    ],
)
def test_2400_readings_that_cannot_be_used(play, fields, error, cause):
    with pytest.raises(error, match=cause):
        read_2400(play, fields)


@pytest.mark.parametrize(
    "replies",
    [
        ["1", '+802,"OUTPUT blocked by output enable"'],
        ['1;+0.000000E+00;0;VOLT;FIX;+802,"OUTPUT blocked by output enable"'],
    ],
)
def test_2400_refusal_whether_or_not_the_line_goes_on(play, replies):
    setup = [scpi_reply()] * 4 + [scpi_reply("1E-3;"), scpi_reply()]
    unit = play(Keithley2400, Script(ID_2400, setup + replies), roles=["gate"])
    with pytest.raises(BenchError, match=r"refused ':OUTP 1': OUTPUT blocked"):
        unit.roles()["gate"].set_enabled(True)


def tsp(statements="", printed=""):
    status = "smub.source.levelv, smub.source.output, smub.source.func, errorqueue.next()"
    return f"errorqueue.clear() {statements}print({printed}{status})"


def tsp_reply(numbers="", level="0.00000e+00", on=0):
    return f"{numbers}{level}\t{on:.5e}\t1.00000e+00\t0.00000e+00\tQueue Is Empty\t0.00000e+00"


def test_2600_transcript(play):
    setup = [
        tsp(),
        tsp(
            "smub.source.func = smub.OUTPUT_DCVOLTS smub.sense = smub.SENSE_LOCAL "
            "smub.source.offmode = smub.OUTPUT_NORMAL "
        ),
        tsp(
            "smub.measure.autorangei = 1 smub.measure.nplc = 1 "
            "smub.measure.autozero = smub.AUTOZERO_AUTO smub.measure.count = 1 "
            "smub.measure.filter.enable = 0 smub.measure.rel.i.enable = 0 "
            "smub.measure.rel.v.enable = 0 smub.source.offfunc = smub.OUTPUT_DCVOLTS "
        ),
    ]
    quiet = [(line, tsp_reply()) for line in setup]
    hold = (tsp("smub.measure.rangei = 0.001 "), tsp_reply())
    read = tsp(
        "smub.measure.autorangei = 1 local i, v = smub.measure.iv() ",
        "i, v, smub.source.compliance, ",
    )
    transcript = [
        *quiet,
        (tsp("smub.source.limiti = 0.001 ", "smub.source.limiti, "), tsp_reply("1.00000e-03\t")),
        hold,
        *quiet,
        hold,
        (tsp("smub.source.output = 1 "), tsp_reply(on=1)),
        (tsp("smub.source.autorangev = 1 smub.source.levelv = 2.5 "), tsp_reply("", "2.5e+00", 1)),
        (read, tsp_reply("1.00000e-03\t2.10000e+00\ttrue\t", on=1)),
        hold,
        (read, tsp_reply("-9.91000e+37\t2.50000e+00\tfalse\t", on=1)),
        hold,
    ]
    script = Script(ID_2600, [reply for _, reply in transcript])
    meter = play(Keithley2600, script, smub=["load"]).roles()["load"]
    meter.set_compliance(1e-3)
    meter.set_enabled(True)
    assert meter.set_level(2.5) == 2.5
    assert meter.measure() == Reading(volts=2.1, amperes=1e-3, in_compliance=True)
    assert math.isnan(meter.measure().amperes)
    greeting = "localnode.prompts = 0 localnode.showerrors = 0 format.asciiprecision = 8"
    assert script.heard == [greeting, *(line for line, _ in transcript)]


def sr785_transcript(unit="Vrms/\xfbHz", last_bin="12800", polls=(("1", "50", "0"),)):
    def command(text):
        return f"*CLS;{text};*ESR?", "0"

    lowest = ("I1RG?", "-50,0")
    start = [lowest, ("DSPS?", "2"), ("INPS?", "20"), command("STRT")]
    waiting = []
    for done, count, inputs in polls:
        waiting += [("DSPS? 1", done), ("NAVG? 0", count), ("INPS?", inputs)]
        if done == "released":
            waiting[-3:] = [command("I1AR 0;A1RG 1"), *start]
        waiting += start if int(inputs) & 16 else []
    return [
        command("ISRC 0;I1MD 0;I1GD 0;I1CP 1;I1AF 1;I1AW 0;EU1M 0"),
        command("MGRP 2,0;MEAS 0,0;FBAS 2,1;FLIN 2,3;FSPN 2,12800;FSTR 2,0;FWIN 2,2"),
        command("FAVG 2,1;FAVM 2,2;FAVT 2,0;FAVN 2,50;FOVL 2,100;FREJ 2,0"),
        command("DISP 0,1;VIEW 0,1;UNDB 0,0;UNPK 0,2;PSDU 0,1"),
        command("IAOM 0;A1RG 0;I1AR 1;A1RG 1"),
        ("UNIT? 0", unit),
        lowest,
        command("A1RG 0"),
        *start,
        *waiting,
        lowest,
        command("PAUS"),
        ("DSPN? 0", "801"),
        ("DBIN? 0,0", "0"),
        ("DBIN? 0,800", last_bin),
        ("DSPY? 0", ",".join(["3.000000e-008"] * 801)),
    ]


# An overload of the held range lets the range rise.
RELEASED = [("1", "50", "4"), ("released", "", "0")]


@pytest.mark.parametrize(
    ("polls", "overloaded"),
    [
        ([("1", "50", "2")], False),
        # An overload that made it change range and start again is forgotten; another is not.
        ([*RELEASED, ("0", "3", "20"), ("1", "50", "0")], False),
        ([*RELEASED, ("0", "3", "4"), ("1", "50", "0")], True),
        # A done bit from before the start.
        ([("1", "3", "0"), ("1", "50", "0")], False),
    ],
)
def test_sr785_transcript(play, polls, overloaded):
    transcript = sr785_transcript(polls=polls)
    script = Script(ID_785, [reply for _, reply in transcript])
    spectrum = play(SR785, script).measure_spectrum(7e3, 50)
    assert script.heard == ["OUTX 0", *(line for line, _ in transcript)]
    assert spectrum.frequency[[0, 1, -1]].tolist() == [0, 16, 12800]
    # The AC coupling takes (0.16/16)² of the first line.
    assert spectrum.density[[1, -1]] == approx([9.0009e-16, 9e-16], rel=1e-9)
    assert (spectrum.averages, spectrum.overloaded) == (50, overloaded)


@pytest.mark.parametrize("change", [{"unit": "dBVrms/\xfbHz"}, {"unit": "Vpk"}, {"last_bin": "1"}])
def test_sr785_with_other_units_or_another_axis_is_refused(play, change):
    script = Script(ID_785, [reply for _, reply in sr785_transcript(**change)])
    with pytest.raises(BenchError, match="reset it by hand"):
        play(SR785, script).measure_spectrum(7e3, 50)


def test_sr785_that_never_finishes_times_out(play):
    ranging = ["Vrms/\xfbHz", "-50,0", "0", "-50,0"]
    analyser = play(SR785, Script(ID_785, ["0"] * 5 + ranging + ["0"] * 10_000))
    with pytest.raises(TransientError, match="0 of 2 averages"):
        analyser.measure_spectrum(1e5, 2)


@pytest.mark.parametrize(
    ("driver", "identity", "options", "cause"),
    [
        (Keithley2400, ID_2400.replace("2400", "2450"), {"roles": ["gate"]}, "another instrument"),
        (Keithley2600, ID_2400, {"smua": ["gate"]}, "another instrument"),
        (Keithley2600, ID_2600.replace("2636", "2635"), {"smub": ["gate"]}, "has no smub"),
        (SR785, ID_785.replace("785", "780"), {}, "another instrument"),
    ],
)
def test_the_identity_is_checked(play, driver, identity, options, cause):
    with pytest.raises(BenchError, match=cause) as raised:
        play(driver, Script(identity), **options)
    assert not isinstance(raised.value, TransientError)


@pytest.fixture
def linked():
    """A link to an instrument that repeats what follows the question mark."""
    wiring, script = Wiring(SimulatorOptions()), Script(ID_785)

    def answer(line):
        return line[1:] if line.startswith("?") else script(line)

    with closing(LineServer(wiring, answer)) as server:
        options = VisaOptions(address=server.visa_address, timeout_s=0.3)
        with closing(VisaLink("box", options, "SR785")) as link:
            yield link, wiring.faults, script, server


def test_a_late_reply_that_equals_the_marker_is_not_mistaken(linked):
    link, faults, script, _ = linked
    faults.arm("late")
    with pytest.raises(TransientError):
        link.query(f"?{int(script.mask) % 255 + 1}", str)
    assert [link.query(f"?{word}", str) for word in "ab"] == ["a", "b"]


def test_an_interrupted_querys_reply_is_not_the_next_answer(linked, monkeypatch):
    link, faults, _, _ = linked

    def interrupt(*_):
        raise KeyboardInterrupt

    faults.arm("late")
    with monkeypatch.context() as patch:
        patch.setattr(pyvisa.resources.MessageBasedResource, "read_raw", interrupt)
        with pytest.raises(KeyboardInterrupt):
            link.query("?old", str)
    assert link.query("?new", str) == "new"
    assert faults.shown == 1


def test_an_instrument_that_has_gone_is_a_transient_error(linked):
    link, _, _, server = linked
    server.close()
    for _ in range(2):
        with pytest.raises(TransientError, match=f"box at {server.visa_address}"):
            link.query("?a", str)


def test_a_bad_address_or_library_is_a_refusal(linked):
    for options in (
        VisaOptions(address="nonsense"),
        VisaOptions(address=linked[-1].visa_address, visa_library="@nonsense"),
    ):
        with pytest.raises(BenchError, match="nonsense") as raised:
            VisaLink("box", options, "SR785")
        assert not isinstance(raised.value, TransientError)


def test_a_serial_line_with_carriage_returns():
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    script = Script(ID_2400, [scpi_reply(level="+1.500000E+00", on=1)])

    def serve():
        pending = b""
        with suppress(OSError):
            while received := os.read(ours, 1024):
                *lines, pending = (pending + received).split(b"\r")
                for reply in filter(None, (script(line.decode()) for line in lines)):
                    os.write(ours, reply.encode() + b"\r")

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    options = Keithley2400.Options(
        address=f"ASRL{os.ttyname(theirs)}::INSTR",
        roles=["gate"],
        baud_rate=57600,
        termination="cr",
    )
    with closing(Keithley2400(options)) as unit:
        assert unit.roles()["gate"].level() == 1.5
        assert termios.tcgetattr(theirs)[4] == termios.B57600
    os.close(theirs)
    thread.join()
    os.close(ours)
