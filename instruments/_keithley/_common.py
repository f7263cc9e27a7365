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
    return roles


Roles = Annotated[
    tuple[Literal["gate", "load", "gate_smu", "drain_smu"], ...],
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
    """A `SourceMeter`. It is set up when it is first needed, since opening must change nothing."""

    def __init__(self, name: str, commands: Commands) -> None:
        self.name, self._commands = name, commands
        self.compliance_a: float | None = None
        self._is_set_up = False

    @abstractmethod
    def _exchange(self, commands: Sequence[str] = (), query: str = "") -> Status:
        """One line and one reply: the commands, the query, the status and the error queue."""

    @abstractmethod
    def _reading(self, numbers: Sequence[float]) -> Reading: ...

    def set_level(self, volts: float) -> float:
        if not math.isfinite(volts):
            raise BenchError(f"{self.name} cannot be set to {volts} V")
        # On a fixed range that someone left, the level could be refused or clamped.
        commands = [self._commands.autorange, self._commands.level.format(f"{volts:.7g}")]
        return self._understood(self._exchange(commands)).level

    def level(self) -> float:
        return self._understood(self._exchange()).level

    def set_enabled(self, on: bool) -> None:
        if on:
            self._set_up()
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

    def measure(self) -> Reading:
        if not self._is_set_up:
            self._set_up()
        status = self._understood(self._exchange(query=self._commands.ask_reading))
        if not status.on:
            raise BenchError(f"{self.name} cannot measure: its output is off")
        return self._reading(status.numbers)

    def _set_up(self) -> None:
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
