"""The one way to a DC output: every level is checked against the plan's limit, and ramped to."""

import math
from contextlib import suppress
from functools import partial

from fetnoise.instruments import BenchError, Output
from .._plan._schema import Limits, OutputWiring
from ._filter import Filter, NodeState, Pace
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
        pace: Pace,
    ) -> None:
        self.name = name
        self.volts = 0.0
        # The level of the last complete move, before the instrument rounded it.
        self.asked_v: float | None = None
        # It is sent when the output is next turned on.
        self.compliance_a = limits.current_a
        self._output = output
        self._gain = wiring.gain
        self._limit_v = limit_v
        self._reach_v = wiring.reach_v
        self._limits = limits
        self._pace = pace
        self._on = False
        # An earlier run may have left the filter charged.
        self.node: NodeState = "possibly_live"
        # The largest level since the filter was last empty.
        self._held_v = 0.0
        # A filter that did not empty stays charged while a sweep's wiring bypasses it.
        self._left_charged = False

    @property
    def is_on(self) -> bool:
        return self._on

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
        self.node = "possibly_live"
        self._turn_on()
        self._ramp(volts)
        self.asked_v = volts
        return self.volts

    def in_compliance(self) -> bool:
        """Whether a source-measure unit is limiting its current; a plain output cannot tell."""
        measure = getattr(self._output, "measure", None)
        return bool(self._on and measure and measure().in_compliance)

    def turn_off(self, behind: Filter | None) -> None:
        """Ramp to zero, empty the filter that it is behind, turn off, and read that back."""
        if self._on:
            self._ramp(0.0)
        node = self._empty(behind)
        if self._on:
            self._output.set_enabled(False)
            self._on = False
            self._read_back()
        self.node = node

    def make_safe(self, behind: Filter | None) -> float:
        """As `turn_off`, but from wherever the output really is.

        Returns the voltage that was found on it.
        """
        try:
            return retried(partial(self._make_safe, behind), on=Exception)
        except Exception:
            self.node = "possibly_live"
            # An instrument that no longer answers may still listen.
            with suppress(Exception):
                self._ramp(0.0)
            with suppress(Exception):
                self._output.set_enabled(False)
            raise

    def _make_safe(self, behind: Filter | None) -> float:
        level, live = self._output.level(), self._output.enabled() is not False
        if level is not None:
            self.volts = level * self._gain
        found = self.volts = self.volts if live else 0.0
        if found:
            self.node, self._held_v = "possibly_live", max(self._held_v, abs(found))
        self._ramp(0.0)
        # Whatever state it is in, a reading needs it set up and turned on afresh.
        self._on = False
        node = self._empty(behind)
        self._output.set_enabled(False)
        self._on = False
        self._read_back()
        self.node = node
        return found

    def _read_back(self) -> None:
        if abs(self._output.level() or 0.0) > _SLACK_V or self._output.enabled():
            raise BenchError(f"the {self.name} does not read back as 0 V and off")

    def _turn_on(self) -> None:
        if not self._on:
            if set_compliance := getattr(self._output, "set_compliance", None):
                set_compliance(self.compliance_a)
            self._set(0.0)
            self._on = True
            self._output.set_enabled(True)

    def _empty(self, behind: Filter | None) -> NodeState:
        """At 0 V and on, since a source-measure unit that is off may sink next to nothing."""
        if self.node != "possibly_live":
            return self.node
        node: NodeState = "waited"
        if behind and (measure := getattr(self._output, "measure", None)):
            self._turn_on()
            node = behind.read_out(
                self._pace, measure, self._held_v, self._limit_v, self.compliance_a
            )
        elif behind:
            node = behind.wait_out(self._pace, self._held_v)
        elif self._left_charged:
            node = "possibly_live"
        self._left_charged = node == "possibly_live"
        if node != "possibly_live":
            self._held_v = 0.0
        return node

    def _ramp(self, volts: float) -> None:
        start = self.volts
        steps = max(1, math.ceil(abs(volts - start) / self._limits.ramp_step_v))
        for step in range(1, steps + 1):
            if volts == 0 and self._pace.is_late():
                # One step to zero is better than an output that the process leaves live.
                self._set(0.0)
                return
            self._set(volts if step == steps else start + (volts - start) * step / steps)
            self._pace.pause(abs(volts - start) / steps / self._limits.ramp_v_per_s)

    def _set(self, volts: float) -> None:
        self.asked_v = None
        self._held_v = max(self._held_v, abs(volts))
        self.volts = self._output.set_level(volts / self._gain) * self._gain
        if not abs(self.volts - volts) <= _SLACK_V:
            raise BenchError(
                f"the {self.name} was set to {volts:.4g} V but took {self.volts:.4g} V"
            )
