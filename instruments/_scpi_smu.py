"""A source-measure channel whose SCPI answers each question, compliance too, by its own query."""

import re
from collections.abc import Sequence

from ._keithley._common import Commands, SmuChannel, Status, valid_or_nan
from ._roles import BenchError, Reading
from ._visa import VisaLink, number

_ASK_ERROR = ":SYST:ERR?"
# An error's text may hold semicolons, so it is taken off before the reply is split.
_REPLY = re.compile(r'(?P<fields>([ -!#-~]*;)?) ?(?P<code>[-+]?\d+), ?"(?P<text>[ -~]*)"')
_FIXED_VOLTAGE = ("VOLT", "FIX")


class ScpiSmuChannel(SmuChannel):
    """`ask_status` asks for the level, the output, the source's function and any sweep mode.

    The commands' `ask_reading` gives `reading_size` numbers: volts, amperes, whether the unit is
    in compliance, and any of a subclass's own.
    """

    def __init__(
        self,
        name: str,
        link: VisaLink,
        commands: Commands,
        ask_status: Sequence[str],
        reading_size: int = 3,
    ) -> None:
        super().__init__(name, commands)
        self._link, self._ask_status = link, ask_status
        self._sizes = {"": 0, commands.ask_compliance: 1, commands.ask_reading: reading_size}

    def measure(self) -> Reading:
        # Asking for a reading can turn an output on, at whatever level it was left.
        if not self.enabled():
            raise BenchError(f"{self.name} cannot measure: its output is off")
        return super().measure()

    def _exchange(self, commands: Sequence[str] = (), query: str = "") -> Status:
        asked = [*commands, query] if query else commands
        # The rest of a line is dropped after a refusal; *OPC? sees that there is still a reply.
        line = ";".join(["*CLS", "*OPC?", *asked, *self._ask_status, _ASK_ERROR])
        reply = self._link.query(line, str)
        ending = _REPLY.fullmatch(reply)
        if ending is None and re.fullmatch(r"1(;[ -~]*)?", reply):
            ending = self._link.query(_ASK_ERROR, _match)
        if ending and int(ending["code"]):
            raise BenchError(
                f"{self.name} refused {';'.join(asked)!r}: {ending['text']} ({ending['code']})"
            )
        try:
            return self._status(_match(reply)["fields"], self._sizes[query])
        except ValueError:
            raise self._link.garbled(reply) from None

    def _status(self, text: str, size: int) -> Status:
        done, *fields = (field.strip() for field in re.split("[;,]", text.removesuffix(";")))
        if done != "1" or len(fields) != size + len(self._ask_status):
            raise ValueError(text)
        level, on, *source = fields[size:]
        if on not in ("0", "1") or not all(word.isalpha() for word in source):
            raise ValueError(text)
        return Status(
            level=number(level),
            on=on == "1",
            sources_fixed_voltage=all(map(str.startswith, source, _FIXED_VOLTAGE)),
            numbers=[number(field) for field in fields[:size]],
        )

    def _reading(self, numbers: Sequence[float]) -> Reading:
        return Reading(valid_or_nan(numbers[0]), valid_or_nan(numbers[1]), bool(numbers[2]))


def _match(reply: str) -> re.Match[str]:
    if match := _REPLY.fullmatch(reply):
        return match
    raise ValueError(reply)
