"""Keysight's B2900 series of source-measure units, in SCPI."""

import re
from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from ._keithley._common import Commands, Roles
from ._roles import BenchError
from ._scpi_smu import ScpiSmuChannel
from ._visa import VisaLink, VisaOptions

_MODEL = r"(KEYSIGHT|AGILENT).*, ?B29(01|02|10|11|12)"
_TWO_CHANNELS = r", ?B29[01]2"


class KeysightB2900Options(VisaOptions):
    channel1: Roles = ()
    channel2: Roles = ()
    nplc: float = Field(default=1.0, ge=0.001, le=100)

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        if not self.role_names():
            raise ValueError("give channel1 or channel2 a list of roles")
        if shared := set(self.channel1) & set(self.channel2):
            raise ValueError(f"channel1 and channel2 cannot both be {', '.join(sorted(shared))}")
        return self

    def role_names(self) -> set[str]:
        return {*self.channel1, *self.channel2}


def _channel(link: VisaLink, index: int, nplc: float) -> ScpiSmuChannel:
    source, sense, output = f":SOUR{index}", f":SENS{index}", f":OUTP{index}"
    commands = Commands(
        autorange=f"{source}:VOLT:RANG:AUTO 1",
        level=f"{source}:VOLT {{}}",
        # A fixed current range could refuse a limit that is far below it.
        compliance=f"{sense}:CURR:RANG:AUTO 1;{sense}:CURR:PROT {{}}",
        output=f"{output} {{}}",
        ask_compliance=f"{sense}:CURR:PROT?",
        ask_reading=f":MEAS? (@{index});{sense}:CURR:PROT:TRIP?",
        # Naming a range may not end autorange, so that is asked for too.
        hold_current_range=f"{sense}:CURR:RANG {{}};{sense}:CURR:RANG:AUTO 0",
        free_current_range=f"{sense}:CURR:RANG:AUTO 1",
        hold_source_range=f"{source}:VOLT:RANG {{}};{source}:VOLT:RANG:AUTO 0",
        source_setup=(
            f"{source}:FUNC:MODE VOLT",
            f"{source}:FUNC:SHAP DC",
            f"{source}:VOLT:MODE FIX",
            f"{sense}:REM 0",
        ),
        meter_setup=(
            f"{output}:ON:AUTO 0",
            f"{output}:OFF:AUTO 0",
            # The protection would turn the output off whenever a filter charges at the compliance.
            f"{output}:PROT 0",
            # The other off states may open the output's relay, and leave a gate floating.
            f"{output}:OFF:MODE ZERO",
            f"{sense}:FUNC:OFF:ALL",
            f'{sense}:FUNC "VOLT","CURR"',
            f"{sense}:CURR:NPLC {nplc:g}",
            ":FORM:DATA ASC",
            ":FORM:ELEM:SENS VOLT,CURR",
        ),
    )
    ask_status = (f"{source}:VOLT?", f"{output}?", f"{source}:FUNC:MODE?", f"{source}:VOLT:MODE?")
    return ScpiSmuChannel(f"channel {index} of the {link.name}", link, commands, ask_status)


class KeysightB2900:
    Options = KeysightB2900Options

    def __init__(self, options: KeysightB2900Options) -> None:
        self._options = options
        self._link = link = VisaLink("Keysight B2900", options, _MODEL)
        if options.channel2 and not re.search(_TWO_CHANNELS, link.identity, re.IGNORECASE):
            link.close()
            raise BenchError(
                f"{link.name} has no channel2, being a {link.identity!r}: use channel1"
            )
        self._first, self._second = (_channel(link, index, options.nplc) for index in (1, 2))

    def roles(self) -> Mapping[str, object]:
        return {
            **dict.fromkeys(self._options.channel1, self._first),
            **dict.fromkeys(self._options.channel2, self._second),
        }

    def describe(self) -> Mapping[str, object]:
        return {
            "identity": self._link.identity,
            "nplc": self._options.nplc,
            "channel1_compliance_a": self._first.compliance_a,
            "channel2_compliance_a": self._second.compliance_a,
        }

    def close(self) -> None:
        self._link.close()
