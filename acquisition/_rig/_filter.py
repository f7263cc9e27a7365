"""Emptying a bias filter through its source, and what is known of each node afterwards."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fetnoise.instruments import Clock, Reading

NodeState = Literal["confirmed", "waited", "possibly_live"]

# Time constants after which a bias filter holds nothing that could harm the next device.
DISCHARGE = 8
# Half of the 50 mV that is promised, as the filter's resistance is known only roughly.
_EMPTY_V = 0.025
# A resistance that the plan does not give is taken to lie between these.
_LEAST_OHM, _MOST_OHM = 1e3, 1e6
_TIME_CONSTANTS_PER_READING = 2
# How many times longer than it should a filter may take before it is given up.
_PATIENCE = 4
_LONGEST_SLEEP_S = 1.0


@dataclass(frozen=True)
class Nodes:
    """The outputs by name, such as "drain SMU", and what is known of the node behind each."""

    # A reading showed the filter under 50 mV.
    confirmed: tuple[str, ...]
    # At zero and off. It has no filter, or one that cannot be read and was given time to empty.
    waited: tuple[str, ...]
    possibly_live: tuple[str, ...]

    def statement(self) -> str:
        """What to tell someone who is about to touch the bench."""
        if self.possibly_live:
            return (
                f"NOT CONFIRMED OFF: {_listed(self.possibly_live)} MAY STILL BE LIVE. "
                "Measure each such node, or discharge it through a resistor, first."
            )
        said = ["The outputs are confirmed off."]
        if self.confirmed:
            said.append(f"A reading showed under 50 mV behind {_listed(self.confirmed)}.")
        if self.waited:
            said.append(f"Any filter behind {_listed(self.waited)} had time to empty.")
        return " ".join(said)


def _listed(names: tuple[str, ...]) -> str:
    *others, last = (f"the {name}" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


class Pace:
    """The waits of a shutdown, which another thread may cut short."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._deadline = math.inf

    def hurry(self, within_s: float) -> None:
        self._deadline = min(self._deadline, self._clock.now() + within_s)

    def pause(self, seconds: float) -> None:
        """Between a ramp's steps, which in a hurry follow each other at once."""
        if self._deadline == math.inf:
            self._clock.sleep(seconds)

    def wait(self, seconds: float) -> bool:
        """Whether there was time for all of it."""
        # In pieces, so that a wait which has begun can be cut short too.
        pieces = max(1, math.ceil(seconds / _LONGEST_SLEEP_S))
        for _ in range(pieces):
            left = self._deadline - self._clock.now()
            self._clock.sleep(max(min(seconds / pieces, left), 0.0))
            if seconds / pieces > left:
                return False
        return True

    def is_late(self) -> bool:
        return self._deadline < math.inf and self._clock.now() >= self._deadline


@dataclass(frozen=True)
class Filter:
    time_s: float
    ohms: float | None = None

    def wait_out(self, pace: Pace, held_v: float) -> NodeState:
        """For a source at 0 V that can neither limit its current nor read it."""
        if not held_v:
            return "waited"
        time_constants = max(DISCHARGE, math.log(held_v / _EMPTY_V))
        return "waited" if pace.wait(time_constants * self.time_s) else "possibly_live"

    def read_out(
        self,
        pace: Pace,
        measure: Callable[[], Reading],
        held_v: float,
        limit_v: float,
        compliance_a: float,
    ) -> NodeState:
        """For a source-measure unit at 0 V, whose current is the node's voltage over the resistor.

        `held_v` is the most that the node is known to have held, and `limit_v` the most it may.
        """
        reading, most_v = measure(), max(held_v, limit_v)
        ohms = self.ohms or _MOST_OHM
        if not self.ohms and abs(reading.amperes) > most_v / ohms:
            # No larger resistor could pass this current.
            ohms = most_v / abs(reading.amperes)
        if held_v:
            # So a resistor that is larger than it is taken to be does no harm.
            self.wait_out(pace, held_v)
            reading = measure()
        limited = most_v / (self.ohms or _LEAST_OHM) / compliance_a
        for _ in range(math.ceil(_PATIENCE * (limited + DISCHARGE) / _TIME_CONSTANTS_PER_READING)):
            if _is_empty(reading, ohms):
                break
            in_time = pace.wait(_TIME_CONSTANTS_PER_READING * self.time_s)
            reading = measure()
            if not in_time:
                break
        return "confirmed" if _is_empty(reading, ohms) else "possibly_live"


def _is_empty(reading: Reading, ohms: float) -> bool:
    node_v = abs(reading.volts) + abs(reading.amperes) * ohms
    return not reading.in_compliance and node_v < _EMPTY_V
