"""Keithley's 2400 series of source-measure units, in SCPI."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Literal

from pydantic import Field

from .._roles import BenchError, Reading, TransientError
from .._visa import VisaLink, VisaOptions, number
from ._common import Commands, Roles, SmuChannel, Status, valid_or_nan

# The 2450 and its successors speak another dialect.
_MODEL = r"KEITHLEY.*MODEL 24(00|01|10|20|25|30|40)"
_ASK_STATUS = (":SOUR:VOLT?", ":OUTP?", ":SOUR:FUNC?", ":SOUR:VOLT:MODE?")
_ASK_ERROR = ":SYST:ERR?"
_ERROR = r'(?P<code>[-+]?\d+),\s*"(?P<text>[ -~]*)"'
_REPLY = re.compile(
    r"1;((?P<numbers>[^;]+);)?(?P<level>[^;]+); ?(?P<on>[01]); ?(?P<function>VOLT|CURR|MEM);"
    rf" ?(?P<mode>FIX|LIST|SWE)\w*; ?{_ERROR}"
)

# Bits of a reading's status word.
_OVER_RANGE = 1 << 0
_REAL_COMPLIANCE = 1 << 3
_OVER_VOLTAGE = 1 << 4
_RANGE_COMPLIANCE = 1 << 16


class Keithley2400Options(VisaOptions):
    roles: Roles = Field(min_length=1)
    nplc: float = Field(default=1.0, ge=0.01, le=10)
    terminals: Literal["front", "rear"] = "front"

    def role_names(self) -> set[str]:
        return set(self.roles)


def _commands(options: Keithley2400Options) -> Commands:
    return Commands(
        autorange=":SOUR:VOLT:RANG:AUTO 1",
        level=":SOUR:VOLT {}",
        compliance=":SENS:CURR:PROT {}",
        output=":OUTP {}",
        ask_compliance=":SENS:CURR:PROT?",
        ask_reading=":READ?",
        hold_current_range=":SENS:CURR:RANG {}",
        free_current_range=":SENS:CURR:RANG:AUTO 1",
        hold_source_range=":SOUR:VOLT:RANG {}",
        source_setup=(
            ":SENS:RES:MODE MAN",
            ":SOUR:FUNC VOLT",
            ":SOUR:VOLT:MODE FIX",
            ":SYST:RSEN 0",
            f":ROUT:TERM {'FRON' if options.terminals == 'front' else 'REAR'}",
            ":OUTP:SMOD NORM",
        ),
        meter_setup=(
            ":SOUR:CLE:AUTO 0",
            ":SENS:FUNC:CONC 1",
            ":SENS:FUNC:OFF:ALL",
            ':SENS:FUNC "VOLT","CURR"',
            ":SENS:CURR:RANG:AUTO 1",
            f":SENS:CURR:NPLC {options.nplc:g}",
            ":SENS:AVER 0",
            ":SYST:AZER:STAT 1",
            ":SOUR:DEL:AUTO 1",
            ":ARM:SOUR IMM",
            ":ARM:COUN 1",
            ":TRIG:SOUR IMM",
            ":TRIG:COUN 1",
            ":FORM:DATA ASC",
            ":FORM:ELEM VOLT,CURR,STAT",
        ),
    )


class _ScpiChannel(SmuChannel):
    # With the status queries, this many stay inside a 256-byte input buffer.
    _COMMANDS_PER_LINE = 8

    def __init__(self, link: VisaLink, options: Keithley2400Options) -> None:
        super().__init__(link.name, _commands(options))
        self._link = link

    def _exchange(self, commands: Sequence[str] = (), query: str = "") -> Status:
        if len(commands) > self._COMMANDS_PER_LINE:
            self._exchange(commands[: self._COMMANDS_PER_LINE])
            return self._exchange(commands[self._COMMANDS_PER_LINE :], query)
        asked = [*commands, query] if query else commands
        # The 2400 drops the rest of a line after a refusal; *OPC? sees that it still replies.
        line = ";".join(["*CLS", "*OPC?", *asked, *_ASK_STATUS, _ASK_ERROR])
        reply = self._link.query(line, str)
        if not reply.isascii():
            raise self._link.garbled(reply)
        match = _REPLY.fullmatch(reply)
        error = match or self._link.query(_ASK_ERROR, _error)
        if int(error["code"]):
            raise BenchError(
                f"{self.name} refused {';'.join(asked)!r}: {error['text']} ({error['code']})"
            )
        try:
            return _status(match, {"": 0, self._commands.ask_reading: 3}.get(query, 1))
        except ValueError:
            raise self._link.garbled(reply) from None

    def _reading(self, numbers: Sequence[float]) -> Reading:
        volts, amperes, word = numbers[0], numbers[1], int(numbers[2])
        if word & _OVER_VOLTAGE:
            raise BenchError(
                f"{self.name} is held below its level by its over-voltage protection: "
                "raise that on its panel, or lower the plan's voltages"
            )
        return Reading(
            valid_or_nan(volts),
            math.nan if word & _OVER_RANGE else valid_or_nan(amperes),
            bool(word & (_REAL_COMPLIANCE | _RANGE_COMPLIANCE)),
        )


def _error(reply: str) -> re.Match[str]:
    if match := re.fullmatch(_ERROR, reply):
        return match
    raise ValueError(reply)


def _status(reply: re.Match[str] | None, count: int) -> Status:
    fields = reply["numbers"].split(",") if reply and reply["numbers"] else []
    if reply is None or len(fields) != count:
        raise ValueError(reply)
    return Status(
        level=number(reply["level"]),
        on=reply["on"] == "1",
        sources_fixed_voltage=(reply["function"], reply["mode"]) == ("VOLT", "FIX"),
        numbers=[number(field) for field in fields],
    )


def _uses_488_1(link: VisaLink) -> bool:
    """That protocol takes no line with a query and anything else, which all of ours are."""
    # Firmware too old to have the protocol does not answer.
    with suppress(TransientError):
        return link.query(":SYST:MEP?", number) == 0
    return False


class Keithley2400:
    Options = Keithley2400Options

    def __init__(self, options: Keithley2400Options) -> None:
        self._options = options
        self._link = VisaLink("Keithley 2400", options, _MODEL)
        if not options.is_serial and _uses_488_1(self._link):
            self._link.close()
            raise BenchError(
                f"{self._link.name} is set to the 488.1 protocol, so its output was left as it is "
                "and may be live: choose SCPI on its panel, under MENU, COMMUNICATION, GPIB"
            )
        self._channel = _ScpiChannel(self._link, options)

    def roles(self) -> Mapping[str, object]:
        return dict.fromkeys(self._options.roles, self._channel)

    def describe(self) -> Mapping[str, object]:
        return {
            "identity": self._link.identity,
            "nplc": self._options.nplc,
            "terminals": self._options.terminals,
            "compliance_a": self._channel.compliance_a,
        }

    def close(self) -> None:
        self._link.close()
