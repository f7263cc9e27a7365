"""Who changes the connections: a user's hook, or the operator at a prompt."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from fetnoise.acquisition import Nodes
from fetnoise.data import InputError
from fetnoise.instruments import BenchError, Fixture, Hookup, load_function

Hook = Callable[[Hookup], object]
# What the operator must do to get from one hookup, if it is known, to the next.
Tasks = Callable[[Hookup | None, Hookup], Iterator[str]]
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


def fixture_hooks(
    hook: Hook | None, fixture: Fixture | None, nodes: Callable[[], Nodes], *, prompts: bool
) -> list[Hook]:
    """All who take part in a change, in order. The operator does what nobody else will."""
    hooks: list[Hook] = []
    if prompts or not (hook or fixture):
        hooks.append(Operator(nodes, needed=not (hook or fixture)))
    if hook:
        hooks.append(hook)
    elif fixture:
        hooks.append(Operator(nodes, needed=True, tasks=partial(_tasks_beyond, fixture)))
    return [*hooks, fixture.connect] if fixture else hooks


def instruction(hookup: Hookup) -> str:
    device = f"{hookup.device!r} ({hookup.polarity}, {hookup.width_um:g}/{hookup.length_um:g} um)"
    if die := _die(hookup):
        device += f" on {die}"
    if hookup.temperature_k:
        device += f" at {hookup.temperature_k:g} K"
    return {
        "open": "Leave the input open, with no device",
        "short": "Short the input to ground",
        "resistor": f"Put a {hookup.resistance_ohm:g} ohm resistor in place of the device",
        "stimulus": f"Put {hookup.resistance_ohm:g} ohm between stimulus and input",
        "sweep": f"Connect {device} for its sweep",
        "noise": f"Connect {device} for its noise",
    }[hookup.kind]


def _die(hookup: Hookup) -> str:
    die = "" if hookup.die_x is None else f"die ({hookup.die_x}, {hookup.die_y})"
    wafer, lot = hookup.wafer and f"wafer {hookup.wafer!r}", hookup.lot and f"lot {hookup.lot!r}"
    return " of ".join(filter(None, (die, wafer, lot)))


def _new_temperature(before: Hookup | None, hookup: Hookup) -> float | None:
    return None if before and before.temperature_k == hookup.temperature_k else hookup.temperature_k


def _all_tasks(before: Hookup | None, hookup: Hookup) -> Iterator[str]:
    """A gate is shorted whenever its device is handled. `before` is None if it is not known."""
    stays = before and (before.device, _die(before)) == (hookup.device, _die(hookup))
    kelvin = _new_temperature(before, hookup)
    if before is None:
        yield "If a device is in place, short its gate to its source, then remove the device"
    elif before.device:
        removal = "" if stays else ", then remove the device"
        yield f"Short the gate of {before.device!r} to its source{removal}"
    if kelvin:
        yield f"Set the temperature to {kelvin:g} K"
    if hookup.device and not stays:
        yield f"Short the gate of {hookup.device!r} to its source"
    yield instruction(hookup)
    if kelvin:
        yield f"Wait until the device has settled at {kelvin:g} K"
    if hookup.device:
        yield "Remove the short from the gate"


def _tasks_beyond(fixture: Fixture, before: Hookup | None, hookup: Hookup) -> Iterator[str]:
    """What a fixture does not say that it does itself."""
    kelvin = _new_temperature(before, hookup)
    if kelvin and not getattr(fixture, "sets_temperature", False):
        yield f"Set the temperature to {kelvin:g} K, and wait until the device has settled"
    moves = hookup.die_x is not None and not (before and _die(before) == _die(hookup))
    if moves and not getattr(fixture, "moves_to_die", False):
        yield f"Move to {_die(hookup)}"


class Operator:
    """The prompts. If a hook or a simulator makes the changes, nobody has to answer them."""

    def __init__(
        self, nodes: Callable[[], Nodes], *, needed: bool, tasks: Tasks = _all_tasks
    ) -> None:
        self._nodes, self._needed, self._tasks = nodes, needed, tasks
        self._before: Hookup | None = None

    def __call__(self, hookup: Hookup) -> None:
        if tasks := list(self._tasks(self._before, hookup)):
            self._before = None
            self._ask(tasks)
        self._before = hookup

    def _ask(self, tasks: Sequence[str]) -> None:
        numbered = (f"  {n}. {task}." for n, task in enumerate(tasks, start=1))
        width = shutil.get_terminal_size().columns if sys.stderr.isatty() else sys.maxsize
        wrapped = (textwrap.fill(line, width) for line in (self._nodes().statement(), *numbered))
        print("\a", *wrapped, "Then press Enter.", sep="\n", file=sys.stderr, flush=True)
        try:
            input()
        except (EOFError, OSError):
            if self._needed:
                raise BenchError(
                    "nobody can answer the prompt: run in a terminal, or set bench.hook"
                ) from None


def load_hook(reference: str, plan: Path) -> Hook:
    """A function named as "file.py:name", beside the plan, or as "module:name"."""
    try:
        return load_function(reference, plan.parent)
    except BenchError as error:
        raise InputError(f"{plan}: bench.hook: {error}") from error
