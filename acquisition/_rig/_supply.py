"""The one way to a DC output: every level is checked against the plan's limit, and ramped to."""

import math
from contextlib import suppress

from fetnoise.instruments import BenchError, Clock, Output
from .._plan._schema import Limits, OutputWiring
from ._retry import retried

# More than any converter's step or offset, and less than anything that could matter to a device.
_SLACK_V = 0.01


class Supply:
    """An output as its node sees it, after the wiring's gain."""

    def __init__(
        self,
        name: str,
        output: Output,
        *,
        wiring: OutputWiring,
        limit_v: float,
        limits: Limits,
        clock: Clock,
    ) -> None:
        self.name = name
        self.volts = 0.0
        # It is sent when the output is next turned on.
        self.compliance_a = limits.current_a
        self._output = output
        self._gain = wiring.gain
        self._limit_v = limit_v
        self._reach_v = wiring.reach_v
        self._limits = limits
        self._clock = clock
        self._on = False

    def require_room(self, volts: float) -> None:
        if not abs(volts) <= self._limit_v:
            raise BenchError(
                f"refused to set the {self.name} to {volts:.4g} V: its limit is {self._limit_v:g} V"
            )

    def move_to(self, volts: float) -> float:
        """Ramp to a level, turning the output on at 0 V first. Returns the level accepted."""
        self.require_room(volts)
        if abs(volts) > self._reach_v:
            raise BenchError(f"the {self.name} reaches {self._reach_v:g} V, not {volts:.4g} V")
        if not self._on:
            if set_compliance := getattr(self._output, "set_compliance", None):
                set_compliance(self.compliance_a)
            self._set(0.0)
            self._on = True
            self._output.set_enabled(True)
        self._ramp(volts)
        return self.volts

    def in_compliance(self) -> bool:
        """Whether a source-measure unit is limiting its current; a plain output cannot tell."""
        measure = getattr(self._output, "measure", None)
        return bool(self._on and measure and measure().in_compliance)

    def turn_off(self) -> None:
        if self._on:
            self._ramp(0.0)
            self._output.set_enabled(False)
            self._on = False

    def make_safe(self) -> float:
        """Ramp to zero from wherever the output really is, turn it off, and read that back.

        Returns the voltage that was found on it.
        """
        try:
            return retried(self._make_safe, on=Exception)
        except Exception:
            # An instrument that no longer answers may still listen.
            with suppress(Exception):
                self._ramp(0.0)
            with suppress(Exception):
                self._output.set_enabled(False)
            raise

    def _make_safe(self) -> float:
        level, live = self._output.level(), self._output.enabled() is not False
        if level is not None:
            self.volts = level * self._gain
        found = self.volts = self.volts if live else 0.0
        self._ramp(0.0)
        self._output.set_enabled(False)
        self._on = False
        if abs(self._output.level() or 0.0) > _SLACK_V or self._output.enabled():
            raise BenchError("it does not read back as 0 V and off")
        return found

    def _ramp(self, volts: float) -> None:
        start = self.volts
        steps = max(1, math.ceil(abs(volts - start) / self._limits.ramp_step_v))
        for step in range(1, steps + 1):
            self._set(volts if step == steps else start + (volts - start) * step / steps)
            self._clock.sleep(abs(volts - start) / steps / self._limits.ramp_v_per_s)

    def _set(self, volts: float) -> None:
        self.volts = self._output.set_level(volts / self._gain) * self._gain
        if not abs(self.volts - volts) <= _SLACK_V:
            raise BenchError(
                f"the {self.name} was set to {volts:.4g} V but took {self.volts:.4g} V"
            )
