"""Keithley's 2600 series of source-measure units, in TSP."""

import re
from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import Field, model_validator

from .._roles import BenchError, Reading
from .._visa import VisaLink, VisaOptions, number
from ._common import Commands, Roles, SmuChannel, Status, valid_or_nan

_MODEL = r"KEITHLEY.*MODEL 26(0[124]|1[124]|3[456])"
_ONE_CHANNEL = r"MODEL 26(01|11|35)"
# The first series, whose models have no letter, is always 0 V when it is off.
_HAS_OFF_FUNCTION = r"MODEL 26\d\d[AB]"
# Prompts and shown errors would be lines that nobody asked for.
_GREETING = "localnode.prompts = 0 localnode.showerrors = 0 format.asciiprecision = 8"
_DC_VOLTS = 1
_BOOLEANS = {"true": "1", "false": "0"}


class Keithley2600Options(VisaOptions):
    smua: Roles = ()
    smub: Roles = ()
    nplc: float = Field(default=1.0, ge=0.001, le=25)

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        if not self.role_names():
            raise ValueError("give smua or smub a list of roles")
        if shared := set(self.smua) & set(self.smub):
            raise ValueError(f"smua and smub cannot both be {', '.join(sorted(shared))}")
        return self

    def role_names(self) -> set[str]:
        return {*self.smua, *self.smub}


def _commands(smu: str, nplc: float, identity: str) -> Commands:
    has_off_function = re.search(_HAS_OFF_FUNCTION, identity, re.IGNORECASE)
    off_as_volts = [f"{smu}.source.offfunc = {smu}.OUTPUT_DCVOLTS"] if has_off_function else []
    return Commands(
        autorange=f"{smu}.source.autorangev = 1",
        level=f"{smu}.source.levelv = {{}}",
        compliance=f"{smu}.source.limiti = {{}}",
        output=f"{smu}.source.output = {{}}",
        ask_compliance=f"{smu}.source.limiti",
        ask_reading=f"{smu}.measure.iv()",
        hold_current_range=f"{smu}.measure.rangei = {{}}",
        free_current_range=f"{smu}.measure.autorangei = 1",
        hold_source_range=f"{smu}.source.rangev = {{}}",
        source_setup=(
            f"{smu}.source.func = {smu}.OUTPUT_DCVOLTS",
            f"{smu}.sense = {smu}.SENSE_LOCAL",
            f"{smu}.source.offmode = {smu}.OUTPUT_NORMAL",
        ),
        meter_setup=(
            f"{smu}.measure.autorangei = 1",
            f"{smu}.measure.nplc = {nplc:g}",
            f"{smu}.measure.autozero = {smu}.AUTOZERO_AUTO",
            f"{smu}.measure.count = 1",
            f"{smu}.measure.filter.enable = 0",
            f"{smu}.measure.rel.i.enable = 0",
            f"{smu}.measure.rel.v.enable = 0",
            # It is here so that an output that is found on gets it before it is turned off.
            *off_as_volts,
        ),
    )


class _TspChannel(SmuChannel):
    def __init__(self, link: VisaLink, smu: str, nplc: float) -> None:
        super().__init__(f"{smu} of the {link.name}", _commands(smu, nplc, link.identity))
        self._link, self._smu = link, smu

    def _exchange(self, commands: Sequence[str] = (), query: str = "") -> Status:
        source = f"{self._smu}.source"
        statements, printed = list(commands), [query] if query else []
        if query == self._commands.ask_reading:
            # Inside print's list, a call would give only the first of its two values.
            statements.append(f"local i, v = {query}")
            printed = ["i", "v", f"{source}.compliance"]
        printed += [f"{source}.levelv", f"{source}.output", f"{source}.func"]
        line = " ".join(
            ["errorqueue.clear()", *statements, f"print({', '.join(printed)}, errorqueue.next())"]
        )
        status, code, text = self._link.query(line, lambda reply: _parse(reply, len(printed)))
        if status is None:
            raise BenchError(f"{self.name} refused {' '.join(statements)!r}: {text} ({code:g})")
        return status

    def _reading(self, numbers: Sequence[float]) -> Reading:
        amperes, volts, limited = numbers
        return Reading(valid_or_nan(volts), valid_or_nan(amperes), bool(limited))


def _parse(reply: str, count: int) -> tuple[Status | None, float, str]:
    """The status, or None after an error; then the error's code and text."""
    fields = reply.split("\t")
    code, text, *_ = fields[count:]
    if not re.fullmatch(r"[ -~\t]*", reply):
        raise ValueError(reply)
    if number(code):
        return None, number(code), text
    *numbers, level, on, function = (number(_BOOLEANS.get(f, f)) for f in fields[:count])
    return Status(level, bool(on), function == _DC_VOLTS, numbers), 0, text


class Keithley2600:
    Options = Keithley2600Options

    def __init__(self, options: Keithley2600Options) -> None:
        self._options = options
        self._link = link = VisaLink("Keithley 2600", options, _MODEL, _GREETING)
        if options.smub and re.search(_ONE_CHANNEL, link.identity, re.IGNORECASE):
            link.close()
            raise BenchError(f"{link.name} has no smub, being a {link.identity!r}: use smua")
        self._smua = _TspChannel(link, "smua", options.nplc)
        self._smub = _TspChannel(link, "smub", options.nplc)

    def roles(self) -> Mapping[str, object]:
        return {
            **dict.fromkeys(self._options.smua, self._smua),
            **dict.fromkeys(self._options.smub, self._smub),
        }

    def describe(self) -> Mapping[str, object]:
        return {
            "identity": self._link.identity,
            "nplc": self._options.nplc,
            "smua_compliance_a": self._smua.compliance_a,
            "smub_compliance_a": self._smub.compliance_a,
        }

    def close(self) -> None:
        self._link.close()
