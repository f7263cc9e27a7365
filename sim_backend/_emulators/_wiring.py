"""What an emulator is plugged into: the simulated bench, and the faults it is told to show."""

import threading
import time
from collections.abc import Collection, Mapping
from math import inf
from typing import Literal, Protocol

from fetnoise.instruments import Bench, Reading
from .._circuit import VirtualClock
from .._options import SimulatorOptions
from .._simulator import Simulator

LOOPBACK = "127.0.0.1"

Fault = Literal["timeout", "late", "garbled", "dropped", "overrun", "compliance"]


class Emulator(Protocol):
    """Made from the real driver's options and a `Wiring`; it listens from then on."""

    def overrides(self) -> Mapping[str, object]:
        """The driver's options that must change for it to reach this emulator and nothing else."""

    def close(self) -> None: ...


class HurriedClock(VirtualClock):
    """Real time, which a client's waiting advances, plus the time that measurements skip."""

    def now(self) -> float:
        return time.monotonic() + super().now()


class Faults:
    """One fault at a time, shown by whichever emulator first gets a request that it suits."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.arm(None)

    def arm(self, fault: Fault | None, after: int = 0, times: int = 1) -> None:
        """Let `after` suitable requests pass, then spoil `times` of them."""
        with self._lock:
            self._fault, self._after, self._times = fault, after, times
            self.shown = 0

    def take(self, *suitable: Fault) -> Fault | None:
        with self._lock:
            if self._fault not in suitable or self.shown == self._times:
                return None
            if self._after:
                self._after -= 1
                return None
            self.shown += 1
            return self._fault


class Terminal:
    """One output of an emulated instrument, wired to the nodes of one or more roles."""

    def __init__(self, simulator: Simulator, roles: Collection[str]) -> None:
        self._simulator, self._roles = simulator, roles
        self._meter = next((simulator.meters[r] for r in roles if r in simulator.meters), None)
        self.level, self.on = 0.0, False
        # Every voltage that has been on the wire, in order.
        self.history = [0.0]
        # The levels at which the source changed its range while it was on, which can glitch.
        self.range_changes: list[float] = []

    def apply(self, level: float, on: bool, limit_a: float = inf) -> None:
        self.level, self.on = level, on
        volts = level if on else 0.0
        if volts != self.history[-1]:
            self.history.append(volts)
        for role in self._roles:
            self._simulator.drive(role, volts, limit_a)

    def measure(self, compliance: float) -> Reading:
        volts = self.history[-1]
        if charging := sum(self._simulator.filter_current(role, volts) for role in self._roles):
            amperes = min(max(charging, -compliance), compliance)
            return Reading(volts, amperes, amperes != charging)
        if self._meter is None:
            return Reading(volts, 0.0)
        self._meter.set_compliance(compliance)
        return self._meter.measure()


class Wiring:
    def __init__(self, options: SimulatorOptions) -> None:
        self.simulator = Simulator(options, HurriedClock())
        # The simulator's own roles, for an emulator to put behind its protocol.
        self.bench = Bench(**self.simulator.roles())
        self.faults = Faults()
        # Whether a unit on autorange limits its current to the range of its last reading.
        self.range_clamp = True
        # The share of the previous channel that a multiplexed board's sample keeps: -75 dB.
        self.crosstalk = 1.8e-4
        # Emulators serve in threads of their own, and hold this while they touch the bench.
        self.lock = threading.RLock()
        self.terminals: list[Terminal] = []

    def terminal(self, roles: Collection[str]) -> Terminal:
        """An output wired to any of gate, load, gate_smu, drain_smu and body, or to nothing."""
        self.terminals.append(Terminal(self.simulator, roles))
        return self.terminals[-1]
