"""Safe outputs on a bench that stays open while the user's own code runs."""

import atexit
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType
from typing import Any

from fetnoise.acquisition import Rig, handling_signals, safe_on_error

# Jupyter kills a kernel 5 s after it has asked it to end.
_KERNEL_ALLOWS_S = 4.0


class Guard:
    """After an error in a call, and after an interrupt at any time, the outputs are off."""

    def __init__(self, rig: Rig, on_error: Callable[[], None]) -> None:
        self._rig, self._on_error = rig, on_error
        # One thread at a time speaks to the instruments.
        self.turn = threading.RLock()

    @contextmanager
    def call(self) -> Iterator[None]:
        with self.turn, safe_on_error(self._rig):
            try:
                yield
            except BaseException:
                self._on_error()
                raise

    @contextmanager
    def between_calls(self, close: Callable[[], None]) -> Iterator[None]:
        """`close` is called if the interpreter ends first."""
        shell = _notebook_shell()

        def at_exit() -> None:
            if hasattr(shell, "kernel"):
                self._rig.hurry(_KERNEL_ALLOWS_S)
            close()

        with ExitStack() as stack:
            stack.enter_context(handling_signals(self._interrupt))
            stack.callback(atexit.unregister, atexit.register(at_exit))
            # A kernel puts its own handler of Ctrl-C in place for each cell.
            if shell:
                shell.events.register("post_run_cell", self._after_cell)
                stack.callback(shell.events.unregister, "post_run_cell", self._after_cell)
            yield

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        with self.call():
            raise KeyboardInterrupt

    def _after_cell(self, result: Any) -> None:
        if isinstance(getattr(result, "error_in_exec", None), KeyboardInterrupt):
            with suppress(KeyboardInterrupt), self.call():
                raise KeyboardInterrupt


def _notebook_shell() -> Any:
    """IPython's shell, if this code runs in one."""
    module = sys.modules.get("IPython")
    return module.get_ipython() if module else None
