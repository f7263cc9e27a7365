"""One channel of a source-measure unit: the analogue side of both Keithley emulators."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import copysign, inf
from typing import Any

from fetnoise.instruments import BenchError, Reading
from ._lines import Refused
from ._wiring import Wiring

OVERFLOW = 9.91e37


@dataclass(frozen=True)
class Source:
    limit_a: float
    limit_v: float
    on: bool = False
    sources_volts: bool = True
    volts: float = 0.0
    amperes: float = 0.0
    # What else holds back the current into a filter, while the output is on and while it is off.
    clamp_a: float = inf
    off_limit_a: float = inf
    range_v: float = 0.0


def range_for(value: float, ranges: Sequence[float], reach: float) -> float:
    """The lowest range that holds a value, each reaching `reach` times its name."""
    return next((r for r in ranges if abs(value) <= r * reach), ranges[-1])


class SourceChannel:
    def __init__(self, wiring: Wiring, roles: Collection[str], power_on: Source) -> None:
        self._faults, self._terminal = wiring.faults, wiring.terminal(roles)
        self._power_on = self.source = power_on

    def reset(self) -> None:
        self.change(**vars(self._power_on))

    def change(self, **changes: Any) -> None:
        wanted = replace(self.source, **changes)
        try:
            self._apply(wanted)
        except BenchError as error:
            self._apply(self.source)
            raise Refused(-222, "Beyond the range of the simulated bench") from error
        if self.source.on and wanted.on and wanted.range_v != self.source.range_v:
            self._terminal.range_changes.append(wanted.volts)
        self.source = wanted

    def _apply(self, source: Source) -> None:
        # A current source is a voltage source at its voltage limit, held back by its current.
        pushing = copysign(source.limit_v, source.amperes) if source.amperes else 0.0
        limit_a = min(source.limit_a, source.clamp_a) if source.on else source.off_limit_a
        self._terminal.apply(source.volts if source.sources_volts else pushing, source.on, limit_a)

    def measure(self, clamp_a: float) -> Reading:
        """A voltage source gives no more than `clamp_a`."""
        source = self.source
        if not source.sources_volts and source.amperes:
            reading = self._terminal.measure(abs(source.amperes))
            return replace(reading, in_compliance=not reading.in_compliance)
        reading = self._terminal.measure(clamp_a)
        if self._faults.take("compliance"):
            return Reading(reading.volts, copysign(clamp_a, source.volts), in_compliance=True)
        return reading
