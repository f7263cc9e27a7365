"""Keithley's 2450, 2460, 2461 and 2470 source-measure units, in their own SCPI."""

import re
from collections.abc import Mapping, Sequence

from .._roles import BenchError, Reading
from .._scpi_smu import ScpiSmuChannel
from .._visa import VisaLink
from ._2400 import Keithley2400Options
from ._common import Commands

_MODEL = r"KEITHLEY.*MODEL 24(50|60|61|70)"
_ASK_STATUS = (":SOUR:VOLT?", ":OUTP?", ":SOUR:FUNC?")


class Keithley2450Options(Keithley2400Options):
    """The same as a 2400's."""


def _commands(options: Keithley2450Options) -> Commands:
    return Commands(
        autorange=":SOUR:VOLT:RANG:AUTO 1",
        level=":SOUR:VOLT {}",
        # A fixed current range would refuse a limit that is far below it.
        compliance=":SENS:CURR:RANG:AUTO 1;:SOUR:VOLT:ILIM {}",
        output=":OUTP {}",
        ask_compliance=":SOUR:VOLT:ILIM?",
        ask_reading=':READ? "defbuffer1",SOUR,READ;:SOUR:VOLT:ILIM:TRIP?;:SOUR:VOLT:PROT:TRIP?',
        hold_current_range=":SENS:CURR:RANG {}",
        free_current_range=":SENS:CURR:RANG:AUTO 1",
        hold_source_range=":SOUR:VOLT:RANG {}",
        source_setup=(
            ":SOUR:FUNC VOLT",
            ":SENS:CURR:RSEN 0",
            f":ROUT:TERM {'FRON' if options.terminals == 'front' else 'REAR'}",
        ),
        meter_setup=(
            ':SENS:FUNC "CURR"',
            ":SENS:CURR:UNIT AMP",
            f":SENS:CURR:NPLC {options.nplc:g}",
            ":SENS:CURR:AVER 0",
            ":SENS:CURR:REL:STAT 0",
            ":SENS:CURR:AZER 1",
            ":SENS:COUN 1",
            ":SOUR:VOLT:READ:BACK 1",
            ":SOUR:VOLT:DEL:AUTO 1",
            ":FORM:DATA ASC",
            # It is here so that an output that is found on gets it before it is turned off.
            ":OUTP:VOLT:SMOD NORM",
        ),
    )


class _Channel2450(ScpiSmuChannel):
    def _reading(self, numbers: Sequence[float]) -> Reading:
        if numbers[3]:
            raise BenchError(
                f"{self.name} is held below its level by its over-voltage protection: "
                "raise that on its panel, or lower the plan's voltages"
            )
        return super()._reading(numbers)


def _language(reply: str) -> str:
    if not re.fullmatch(r"\w+", reply, re.ASCII):
        raise ValueError(reply)
    return reply


def _require_scpi(link: VisaLink) -> None:
    if (language := link.query("*LANG?", _language)) != "SCPI":
        raise BenchError(
            f"{link.name} is set to the {language} command set, so its output was left as it is "
            "and may be live: choose SCPI on its panel, under MENU, Settings, Command Set, "
            "and restart it"
        )


class Keithley2450:
    Options = Keithley2450Options

    def __init__(self, options: Keithley2450Options) -> None:
        self._options = options
        self._link = link = VisaLink("Keithley 2450", options, _MODEL)
        try:
            _require_scpi(link)
        except BaseException:
            link.close()
            raise
        self._channel = _Channel2450(
            link.name, link, _commands(options), _ASK_STATUS, reading_size=4
        )

    def roles(self) -> Mapping[str, object]:
        return dict.fromkeys(self._options.roles, self._channel)

    def describe(self) -> Mapping[str, object]:
        settings = self._options.model_dump(include={"nplc", "terminals"})
        return {
            "identity": self._link.identity,
            "compliance_a": self._channel.compliance_a,
        } | settings

    def close(self) -> None:
        self._link.close()
