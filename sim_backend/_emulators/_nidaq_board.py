"""An X Series board on the simulated bench: its tasks, its resources and what it refuses."""

import re
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np

from fetnoise.instruments import DigitiserInput, NiDaqOptions, SampleBlock
from .._sources import FULL_SCALE_V, STEP_V
from ._wiring import Wiring

CHANNELS = {
    "ai": [f"ai{n}" for n in range(32)],
    "ao": [f"ao{n}" for n in range(4)],
    "do": [f"port{p}/line{n}" for p, lines in enumerate((32, 8, 8)) for n in range(lines)],
}
FASTEST_INPUT = 2e6
FASTEST_SCAN = 1e6
_FASTEST_OUTPUT = 2.86e6
_TIMEBASE_HZ = 100e6
_RANGES_V = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_INTERNAL = re.compile("_(ao[0-3])_vs_aognd")
# What a task reads after the length that it announced comes in records this long.
_FURTHER_RECORD = 2**26
_UNWIRED_BLOCK = 2**12


class Refusal(Exception):
    """An error with NI's code for it."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass
class Task:
    kind: str = ""
    channels: list[str] = field(default_factory=list)
    ranges: list[float] = field(default_factory=list)
    # None for a task that works on demand.
    rate: float | None = None
    length: int = 1
    buffer_size: int = 0
    # Whether an output waits for the inputs, by their trigger or their clock.
    follows: bool = False
    written: SampleBlock = field(default_factory=lambda: np.empty(0))
    running: bool = False
    # Samples converted, or played, since the start.
    position: int = 0
    blocks: Iterator[SampleBlock] = field(default_factory=lambda: iter(()))
    unread: SampleBlock = field(default_factory=lambda: np.empty(0))
    last_read: float = 0.0
    overrun: bool = False

    def resources(self) -> set[str]:
        if self.kind == "ai":
            return {"converter"}
        return {*self.channels, *(["output clock"] if self.rate else [])}


class Board:
    """Without the simulator's skew it is a simultaneous board, which cannot read its outputs."""

    def __init__(self, options: NiDaqOptions, wiring: Wiring) -> None:
        self.name = options.device
        self.tasks: dict[str, Task] = {}
        self.levels = dict.fromkeys(CHANNELS["ao"], 0.0)
        self._wiring, self._bench, self._stimulus = wiring, wiring.bench, options.stimulus
        self._signals = {channel: signal for signal, channel in options.inputs().items()}
        self._switches = {line: switch for switch, line in options.lines().items()}
        self._terminals = {
            channel: wiring.terminal([role])
            for role, channel in options.outputs().items()
            if role != "stimulus"
        }
        self._rng = np.random.default_rng(0)
        self._playing: Task | None = None
        with wiring.lock:
            scan = self._bench.digitiser.configure(("amplified", "drain"), FASTEST_SCAN / 2)
        self.multiplexed = scan.delays[1] > 0

    def require_device(self, name: str) -> None:
        if name.lower() != self.name.lower():
            raise Refusal(-200220, f"No device is called {name}.")

    def add_channel(self, task: Task, kind: str, path: str, peak: float = 0.0) -> None:
        device, _, channel = path.lower().partition("/")
        self.require_device(device)
        internal = kind == "ai" and self.multiplexed and _INTERNAL.fullmatch(channel)
        if channel not in CHANNELS[kind] and not internal:
            raise Refusal(-200170, f"The device has no channel {path}.")
        if task.kind not in ("", kind):
            raise Refusal(-200559, "A task holds channels of one type.")
        if channel in task.channels:
            raise Refusal(-200489, f"{path} is in the task already.")
        if not peak <= FULL_SCALE_V:
            raise Refusal(-200077, f"No range reaches {peak:g} V.")
        if task.channels and kind != "ai":
            raise NotImplementedError("output tasks of several channels")
        task.kind = kind
        task.channels.append(channel)
        task.ranges.append(next(limit for limit in _RANGES_V if limit >= peak))

    def set_clock(self, task: Task, rate: float, length: int) -> None:
        fastest = FASTEST_INPUT if task.kind == "ai" else _FASTEST_OUTPUT
        if not _TIMEBASE_HZ / 2**32 <= rate <= fastest:
            raise Refusal(-200077, f"The sample clock cannot run at {rate:g} S/s.")
        if self.multiplexed and rate * len(task.channels) > fastest:
            raise Refusal(-200081, "The converter cannot scan these channels at this rate.")
        task.rate, task.length = _TIMEBASE_HZ / round(_TIMEBASE_HZ / rate), max(length, 1)
        if task.kind == "ai":
            usual = 10**3 if rate <= 100 else 10**4 if rate <= 1e4 else 10**5
            task.buffer_size = max(length, usual)

    def follow(self, task: Task, terminal: str, signal: str) -> None:
        if task.kind != "ao" or terminal.lower() != f"/{self.name}/ai/{signal}".lower():
            raise Refusal(-89136, f"There is no route from {terminal}.")
        task.follows = True

    def start(self, task: Task) -> None:
        if task.running:
            raise Refusal(-200479, "The task is running already.")
        self._require_free(task)
        if task.kind == "ao" and task.rate and not task.written.size:
            raise Refusal(-200462, "Nothing was written to the output's buffer.")
        task.running, task.position = True, 0
        if task.kind == "ai":
            task.blocks = self._stream(task, self._cycle(task))
            if self.multiplexed and len(task.channels) > 1:
                task.blocks = _with_ghosts(task.blocks, self._wiring.crosstalk)
            task.unread = np.empty((len(task.channels), 0))
            task.last_read = time.monotonic()

    def stop(self, task: Task) -> None:
        if task.running and task.kind == "ao" and task.rate and (task.position or not task.follows):
            self._apply(task.channels[0], task.written[(task.position - 1) % task.written.size])
        if task is self._playing:
            self._playing = None
        task.running, task.overrun, task.blocks = False, False, iter(())

    def write(self, task: Task, volts: SampleBlock, auto_start: bool) -> None:
        if not np.abs(volts).max() <= task.ranges[0]:
            raise Refusal(-200561, "A value is beyond the output's range.")
        self._require_free(task)
        if not task.rate:
            self._require_started(task, auto_start)
            self._apply(task.channels[0], volts[-1])
            return
        task.buffer_size = task.buffer_size or volts.size
        if task.written.size + volts.size > task.buffer_size:
            raise Refusal(-200547, "The output's buffer is full, and the task has not started.")
        task.written = np.concatenate([task.written, volts])

    def write_line(self, task: Task, high: bool, auto_start: bool) -> None:
        self._require_free(task)
        self._require_started(task, auto_start)
        if switch := self._switches.get(task.channels[0]):
            self._bench.switches.set_closed(switch, high)

    def read(self, task: Task, count: int) -> SampleBlock:
        if not task.running:
            self.start(task)
            try:
                return self.read(task, count)
            finally:
                self.stop(task)
        # Samples are made as fast as they are asked for, so only a reader's pause fills the buffer.
        task.overrun |= (time.monotonic() - task.last_read) * (task.rate or 0) > task.buffer_size
        if task.overrun:
            raise Refusal(-200279, "Samples were overwritten before they were read.")
        while task.unread.shape[1] < count:
            task.unread = np.concatenate([task.unread, next(task.blocks)], axis=1)
        volts, task.unread = task.unread[:, :count], task.unread[:, count:]
        if self._playing:
            self._playing.position += count
        task.last_read = time.monotonic()
        limits = np.array(task.ranges)[:, None]
        return np.clip(volts, -limits, limits)

    def _require_free(self, task: Task) -> None:
        for other in self.tasks.values():
            if other is not task and other.running and other.resources() & task.resources():
                raise Refusal(-50103, "Another task has reserved the resource.")

    def _require_started(self, task: Task, auto_start: bool) -> None:
        if not (task.running or auto_start):
            raise Refusal(-200846, "The task is not running, and may not start by itself.")

    def _apply(self, channel: str, volts: float) -> None:
        level = self.levels[channel] = round(volts / STEP_V) * STEP_V
        if channel in self._terminals:
            self._terminals[channel].apply(level, on=level != 0)

    def _cycle(self, inputs: Task) -> SampleBlock:
        """What the stimulus puts out at each of the inputs' samples, from their start on."""
        playing = (t for t in self.tasks.values() if t.running and t.kind == "ao" and t.rate)
        task = self._playing = next(playing, None)
        if not (task and task.rate and inputs.rate and task.channels == [self._stimulus]):
            return np.array([self.levels.get(self._stimulus or "", 0.0)])
        size = task.written.size
        if not task.follows:
            task.position = int(self._rng.integers(size))
        steps = np.arange(max(1, round(size * inputs.rate / task.rate))) * (task.rate / inputs.rate)
        return task.written[(task.position + steps.astype(int)) % size]

    def _stream(self, task: Task, cycle: SampleBlock) -> Iterator[SampleBlock]:
        rows = [row for row, channel in enumerate(task.channels) if channel in self._signals]
        signals: list[DigitiserInput] = [self._signals[task.channels[row]] for row in rows]
        internal = [_INTERNAL.fullmatch(channel) for channel in task.channels]
        if rows and len(rows) < len(task.channels):
            raise NotImplementedError("scans of both wired and unwired inputs")
        while not rows:
            levels = [[self.levels[match[1]] if match else 0.0] for match in internal]
            yield np.repeat(levels, _UNWIRED_BLOCK if task.rate else 1, axis=1)
        length = task.length
        while True:
            self._bench.digitiser.configure(signals, task.rate or FASTEST_SCAN / len(rows))
            record = self._bench.digitiser.acquire(length)
            with ExitStack() as stack:
                if cycle.any():
                    self._bench.stimulus.play(np.roll(cycle, -task.position))
                    stack.callback(self._bench.stimulus.stop)
                first = next(record)
            yield first
            yield from record
            task.position += length
            length = _FURTHER_RECORD if task.rate else 1


def _with_ghosts(blocks: Iterator[SampleBlock], share: float) -> Iterator[SampleBlock]:
    """Each conversion stops short of its input by a share of the step from the one before."""
    last = 0.0
    for block in blocks:
        in_turn = block.T.ravel()
        steps = np.diff(in_turn, prepend=last)
        last = in_turn[-1]
        yield block - share * steps.reshape(block.T.shape).T
