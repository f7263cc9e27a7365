"""What Keithley's source-measure units have in common, whichever language they speak."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator

from .._roles import BenchError, Reading

# Overflow and "no value" are 9.9e37 and 9.91e37, of either sign.
_LARGEST_READING = 1e37
_COMPLIANCE_ROUNDING = 0.01


def _one_node_at_a_time(roles: tuple[str, ...]) -> tuple[str, ...]:
    for first, second in (("gate", "load"), ("gate_smu", "drain_smu")):
        if first in roles and second in roles:
            raise ValueError(f"one output cannot be both {first} and {second}: use two")
    if "body" in roles and set(roles) != {"body"}:
        raise ValueError("the body needs an output of its own: give the other roles to another")
    return roles


Roles = Annotated[
    tuple[Literal["gate", "load", "gate_smu", "drain_smu", "body"], ...],
    AfterValidator(_one_node_at_a_time),
]


@dataclass(frozen=True)
class Commands:
    """One channel's vocabulary; `{}` stands for the value."""

    autorange: str
    level: str
    compliance: str
    output: str
    ask_compliance: str
    ask_reading: str
    # Sent only while the output is off, as some of these would turn it off or make it jump.
    source_setup: Sequence[str]
    meter_setup: Sequence[str]
    # They fix the current's range and let it autorange again. Without them it is left alone.
    hold_current_range: str = ""
    free_current_range: str = ""
    # It fixes the source's range. Without it the source always autoranges.
    hold_source_range: str = ""


@dataclass(frozen=True)
class Status:
    """What ends every reply, and the numbers that a query added to it."""

    level: float
    on: bool
    sources_fixed_voltage: bool
    numbers: Sequence[float]


def valid_or_nan(reading: float) -> float:
    return reading if abs(reading) < _LARGEST_READING else math.nan


class SmuChannel(ABC):
    """A `SourceMeter`. It is set up when it is first needed, since opening must change nothing.

    On autorange a unit may limit its current to the range of its last reading, and could then
    neither charge a filter nor follow a rising gate. So it autoranges only during a reading, and
    otherwise stays on the range of its compliance.
    """

    def __init__(self, name: str, commands: Commands) -> None:
        self.name, self._commands = name, commands
        self.compliance_a: float | None = None
        self._is_set_up = False
        self._holds_current_range = False
        self._span_v = 0.0

    @abstractmethod
    def _exchange(self, commands: Sequence[str] = (), query: str = "") -> Status:
        """One line and one reply: the commands, the query, the status and the error queue."""

    @abstractmethod
    def _reading(self, numbers: Sequence[float]) -> Reading: ...

    def set_level(self, volts: float) -> float:
        if not math.isfinite(volts):
            raise BenchError(f"{self.name} cannot be set to {volts} V")
        self._hold_current_range()
        # On a fixed range that someone left, the level could be refused or clamped.
        ranging = self._commands.autorange
        if abs(volts) > self._span_v:
            self._span_v = 0.0
        if self._span_v and self._commands.hold_source_range:
            ranging = self._commands.hold_source_range.format(f"{self._span_v:.7g}")
        commands = [ranging, self._commands.level.format(f"{volts:.7g}")]
        return self._understood(self._exchange(commands)).level

    def expect_span(self, volts: float) -> None:
        """Keep to one source range for levels up to this size, until the output is turned off."""
        self._span_v = abs(volts)

    def level(self) -> float:
        return self._understood(self._exchange()).level

    def set_enabled(self, on: bool) -> None:
        if on:
            self._set_up()
            self._hold_current_range(self.compliance_a)
        else:
            self._span_v = 0.0
        if self._exchange([self._commands.output.format(int(on))]).on != on:
            raise BenchError(
                f"{self.name} did not turn its output {'on' if on else 'off'}: "
                "check its interlock and its display"
            )

    def enabled(self) -> bool:
        return self._exchange().on

    def set_compliance(self, amperes: float) -> None:
        if not 0 < amperes < math.inf:
            raise BenchError(f"{self.name}: the compliance must be positive, not {amperes} A")
        self._set_up()
        command = self._commands.compliance.format(f"{amperes:.7g}")
        self.compliance_a = self._exchange([command], self._commands.ask_compliance).numbers[0]
        if not math.isclose(self.compliance_a, amperes, rel_tol=_COMPLIANCE_ROUNDING):
            raise BenchError(
                f"{self.name} took a compliance of {self.compliance_a:g} A, not {amperes:g} A"
            )
        self._hold_current_range(self.compliance_a)

    def measure(self) -> Reading:
        if not self._is_set_up:
            self._set_up()
        self._holds_current_range = False
        freeing = [self._commands.free_current_range] if self._commands.free_current_range else []
        status = self._understood(self._exchange(freeing, self._commands.ask_reading))
        self._hold_current_range(self.compliance_a)
        if not status.on:
            raise BenchError(f"{self.name} cannot measure: its output is off")
        return self._reading(status.numbers)

    def _hold_current_range(self, compliance_a: float | None = None) -> None:
        if self._holds_current_range or not self._commands.hold_current_range:
            return
        if compliance_a is None:
            # The unit is as someone left it, and a current source would refuse the range.
            status = self._exchange(query=self._commands.ask_compliance)
            if not status.sources_fixed_voltage:
                return
            compliance_a = status.numbers[0]
        self._exchange([self._commands.hold_current_range.format(f"{compliance_a:.7g}")])
        self._holds_current_range = True

    def _set_up(self) -> None:
        self._holds_current_range = False
        if not self._understood(self._exchange()).on:
            self._exchange(self._commands.source_setup)
        self._exchange(self._commands.meter_setup)
        self._is_set_up = True

    def _understood(self, status: Status) -> Status:
        if status.on and not status.sources_fixed_voltage:
            raise BenchError(
                f"{self.name} was found on and sourcing current or a sweep, which cannot be "
                "ramped as a voltage: see that its output is off, then start again"
            )
        return status
