"""Who changes the connections: a user's hook, or the operator at a prompt."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from fetnoise.acquisition import Nodes
from fetnoise.data import InputError
from fetnoise.instruments import BenchError, Hookup, load_function

Hook = Callable[[Hookup], object]
# Entered for as long as the connections are being changed.
Waiting = Callable[[], AbstractContextManager[object]]


class HookFixture:
    def __init__(self, hooks: Sequence[Hook], waiting: Waiting) -> None:
        self._hooks, self._waiting = hooks, waiting

    def connect(self, hookup: Hookup) -> None:
        with self._waiting():
            self._call_hooks(hookup)

    def _call_hooks(self, hookup: Hookup) -> None:
        for hook in self._hooks:
            try:
                hook(hookup)
            except BenchError:
                raise
            except Exception as error:
                raise BenchError(
                    f"the hook failed at '{instruction(hookup)}': {error!r}"
                ) from error


def instruction(hookup: Hookup) -> str:
    device = f"{hookup.device!r} ({hookup.polarity}, {hookup.width_um:g}/{hookup.length_um:g} um)"
    return {
        "open": "Leave the input open, with no device",
        "short": "Short the input to ground",
        "resistor": f"Put a {hookup.resistance_ohm:g} ohm resistor in place of the device",
        "stimulus": f"Put {hookup.resistance_ohm:g} ohm between stimulus and input",
        "sweep": f"Connect {device} for its sweep",
        "noise": f"Connect {device} for its noise",
    }[hookup.kind]


class Operator:
    """The prompts. If a hook or a simulator makes the changes, nobody has to answer them."""

    def __init__(self, nodes: Callable[[], Nodes], *, needed: bool) -> None:
        self._nodes, self._needed = nodes, needed
        self._before: Hookup | None = None

    def __call__(self, hookup: Hookup) -> None:
        tasks = enumerate(_tasks(self._before, hookup), start=1)
        lines = [self._nodes().statement(), *(f"  {n}. {task}." for n, task in tasks)]
        width = shutil.get_terminal_size().columns if sys.stderr.isatty() else sys.maxsize
        wrapped = (textwrap.fill(line, width) for line in lines)
        print("\a", *wrapped, "Then press Enter.", sep="\n", file=sys.stderr, flush=True)
        self._before = None
        try:
            input()
        except (EOFError, OSError):
            if self._needed:
                raise BenchError(
                    "nobody can answer the prompt: run in a terminal, or set bench.hook"
                ) from None
        self._before = hookup


def _tasks(before: Hookup | None, hookup: Hookup) -> Iterator[str]:
    """A gate is shorted whenever its device is handled. `before` is None if it is not known."""
    stays = before and before.device == hookup.device
    if before is None:
        yield "If a device is in place, short its gate to its source, then remove the device"
    elif before.device:
        removal = "" if stays else ", then remove the device"
        yield f"Short the gate of {before.device!r} to its source{removal}"
    if hookup.device and not stays:
        yield f"Short the gate of {hookup.device!r} to its source"
    yield instruction(hookup)
    if hookup.device:
        yield "Remove the short from the gate"


def load_hook(reference: str, plan: Path) -> Hook:
    """A function named as "file.py:name", beside the plan, or as "module:name"."""
    try:
        return load_function(reference, plan.parent)
    except BenchError as error:
        raise InputError(f"{plan}: bench.hook: {error}") from error
