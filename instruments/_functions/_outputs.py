"""DC outputs and source-measure units from a user's functions."""

import logging
import math
from collections.abc import Mapping
from typing import Any

from .._keithley._common import valid_or_nan
from .._roles import BenchError, Reading
from ._calls import Calls, is_finite, is_number, is_truth

_log = logging.getLogger("fetnoise")
_SWITCHING = {"off": (), "level": ()}
# Shares of the compliance: a current that is at it, and one that no working limit would pass.
_AT_COMPLIANCE, _BEYOND_COMPLIANCE = 0.98, 1.2
_SLACK_V, _SLACK_SHARE = 0.01, 0.01


def output_from(role: str, given: Any, compliance_a: float) -> "FunctionOutput":
    """Any output that can measure is a source-measure unit, and gets a compliance."""
    if role.endswith("_smu") or (isinstance(given, Mapping) and "measure" in given):
        required = {"apply": ("volts", "compliance_a"), "measure": (), **_SWITCHING}
        return FunctionMeter(Calls(role, given, required, {}), compliance_a)
    return FunctionOutput(Calls(role, given, {"apply": ("volts",), **_SWITCHING}, {}))


class FunctionOutput:
    """`apply` also turns the output on, so a level for one that is off waits here."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._volts = 0.0
        # An earlier run may have left it on.
        self._on: bool | None = None

    def set_level(self, volts: float) -> float:
        if not math.isfinite(volts):
            raise BenchError(f"{self._calls.role} cannot be set to {volts} V")
        self._volts = float(volts)
        if self._on is not False:
            self._apply()
        return self._volts

    def level(self) -> float | None:
        wanted = "the volts on the output, 0 if it is off, or None if it cannot tell"
        volts = self._calls.ask("level", wanted, _is_level)
        if volts is None and self._on is None:
            _log.warning(
                "The level of %s cannot be read back. If it was left on, it goes to 0 V in one "
                "step; and see on its panel that it is off before you touch the device.",
                self._calls.role,
            )
        return None if volts is None else float(volts)

    def set_enabled(self, on: bool) -> None:
        if on:
            self._apply()
        else:
            self._calls("off")
            self._on = False

    def enabled(self) -> None:
        """What was last commanded is no report of the instrument's."""

    def _apply(self) -> None:
        # A call that fails may still have turned it on.
        self._on = True
        self._calls("apply", *self._setting())

    def _setting(self) -> tuple[float, ...]:
        return (self._volts,)


class FunctionMeter(FunctionOutput):
    """Every level travels with the compliance, so none is ever applied without one."""

    def __init__(self, calls: Calls, compliance_a: float) -> None:
        super().__init__(calls)
        self._compliance_a = compliance_a

    def set_compliance(self, amperes: float) -> None:
        if not 0 < amperes < math.inf:
            raise BenchError(f"{self._calls.role}: the compliance must be positive, not {amperes}")
        self._compliance_a = amperes
        if self._on:
            self._apply()

    def measure(self) -> Reading:
        if not self._on:
            raise BenchError(f"{self._calls.role} cannot measure: its output is off")
        # The unit may leave its compliance between reading the voltage and the current.
        for _ in range(2):
            reading = self._read()
            slack = _SLACK_V + _SLACK_SHARE * abs(self._volts)
            if reading.in_compliance or abs(reading.volts - self._volts) <= slack:
                return reading
        raise BenchError(
            f"{self._calls.role} was set to {self._volts:.4g} V, but reads {reading.volts:.4g} V "
            "and no compliance; check the channel, the units and the order in apply and measure"
        )

    def _read(self) -> Reading:
        wanted = "(volts, amperes, in_compliance): two numbers, and True or False"
        volts, amperes, limited = self._calls.ask("measure", wanted, _is_reading)
        amperes = valid_or_nan(float(amperes))
        share = abs(amperes) / self._compliance_a
        if share > _BEYOND_COMPLIANCE:
            raise BenchError(
                f"{self._calls.role} reads {amperes:.3g} A, beyond its compliance of "
                f"{self._compliance_a:g} A; check that apply sends the compliance, and that "
                "measure returns (volts, amperes, in_compliance)"
            )
        # Several libraries drop the instrument's flag, so the current is judged as well.
        return Reading(float(volts), amperes, bool(limited) or share >= _AT_COMPLIANCE)

    def _setting(self) -> tuple[float, ...]:
        return self._volts, self._compliance_a


def _is_level(value: Any) -> bool:
    """An instrument's code for an overflow would start a ramp that never ends."""
    return value is None or (is_finite(value) and not math.isnan(valid_or_nan(value)))


def _is_reading(value: Any) -> bool:
    volts, amperes, limited = value
    return is_number(volts) and is_number(amperes) and is_truth(limited)
