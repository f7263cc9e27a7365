"""Who changes the connections: a user's hook, or the operator at a prompt."""

import runpy
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path

from fetnoise.data import InputError
from fetnoise.instruments import BenchError, Hookup

Hook = Callable[[Hookup], object]


class HookFixture:
    def __init__(self, hooks: Sequence[Hook]) -> None:
        self._hooks = hooks

    def connect(self, hookup: Hookup) -> None:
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


def ask_operator(hookup: Hookup) -> None:
    print(
        "\aThe outputs are off, unless a warning above names one as live. "
        f"{instruction(hookup)}, then press Enter.",
        file=sys.stderr,
        flush=True,
    )
    try:
        input()
    except (EOFError, OSError):
        raise BenchError(
            "nobody can answer the prompt: run in a terminal, or set bench.hook"
        ) from None


def load_hook(reference: str, plan: Path) -> Hook:
    """A function named as "file.py:name", beside the plan, or as "module:name"."""
    place, _, name = reference.rpartition(":")
    try:
        is_file = place.endswith(".py")
        names = runpy.run_path(str(plan.parent / place)) if is_file else vars(import_module(place))
    except Exception as error:
        raise InputError(
            f'{plan}: bench.hook {reference!r} does not load ({error}); write "file.py:function"'
        ) from error
    if not callable(hook := names.get(name)):
        raise InputError(f"{plan}: bench.hook: {place} has no function {name!r}")
    return hook
