"""How far a run has come, by the bench's clock against each step's estimated time."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from fetnoise.acquisition import Step
from fetnoise.instruments import Clock

_EVERY_S = 0.5
# A step that outlasts its estimate is never shown as finished.
_MOST_OF_A_STEP = 0.99


@dataclass(frozen=True)
class RunStatus:
    """Where a run is now, as `run` and `check` tell their `status` function.

    `done` of `total` steps are finished, and `label` names the present one. `fraction` is the share
    of the work that is done, from 0 to 1, and `seconds_left` estimates the rest, without the time
    to change connections. `waiting` is true while a hook or the operator changes them.

    Example: `fetnoise.run(plan, out, status=lambda now: print(now.label, now.seconds_left))`.
    """

    done: int
    total: int
    label: str
    fraction: float
    seconds_left: float
    waiting: bool


Status = Callable[[RunStatus], object]


class Tracker:
    """Reports from a thread of its own too, as one call to an instrument can last minutes."""

    def __init__(self, steps: Sequence[Step], status: Status | None) -> None:
        self._fraction = 0.0
        self._steps, self._status = steps, status
        self._turn = threading.Lock()
        self._clock: Clock | None = None
        self._done, self._began, self._waiting = 0, 0.0, False
        # The estimated and the true time of the steps that this process has finished.
        self._expected_s = self._spent_s = 0.0

    @contextmanager
    def ticking(self) -> Iterator[None]:
        """Enter it before the bench opens, so that a slow `status` never delays the shutdown."""
        over = threading.Event()

        def tick() -> None:
            while not over.wait(_EVERY_S):
                with self._turn:
                    if not self._waiting:
                        self._report()

        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    @contextmanager
    def step(self, done: int, clock: Clock) -> Iterator[None]:
        with self._turn:
            self._done, self._clock, self._began = done, clock, clock.now()
            self._report()
        try:
            yield
        finally:
            self._clock = None
        self._expected_s += self._steps[done].seconds
        self._spent_s += clock.now() - self._began

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """While the connections change, the step's time stands still and nothing is reported."""
        clock = self._clock
        assert clock
        with self._turn:
            self._waiting, since = True, clock.now()
            self._report()
        yield
        with self._turn:
            self._waiting, self._began = False, self._began + clock.now() - since
            self._report()

    def _report(self) -> None:
        if not (self._status and (clock := self._clock)):
            return
        seconds, done = [step.seconds for step in self._steps], self._done
        pace = self._spent_s / self._expected_s if self._expected_s and self._spent_s else 1.0
        within = min((clock.now() - self._began) / pace, _MOST_OF_A_STEP * seconds[done])
        left = sum(seconds[done:]) - within
        fraction = (sum(seconds[:done]) + within) / sum(seconds) if any(seconds) else 0.0
        # Taking a pause off the clock rounds, and a bar must not step back.
        self._fraction = fraction = max(fraction, self._fraction)
        label = self._steps[done].label
        self._status(RunStatus(done, len(seconds), label, fraction, left * pace, self._waiting))
