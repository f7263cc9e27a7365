"""A shutdown in the few seconds that a closing console leaves, asked for by another thread."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from ._rig import Rig
from ._windows import kept_awake, on_console_close

# Of the 5 s that Windows allows.
_ALLOWED_S = 4.5
# A main thread that has not stopped by then is held inside a call to an instrument.
_PATIENCE_S = 1.0


@contextmanager
def closing_guard(
    rig: Rig, turn: AbstractContextManager[object], is_shutting_down: Callable[[], bool]
) -> Iterator[None]:
    """Interrupt the main thread, which then shuts down; if it is stuck, shut down in its place.

    The interrupt's handler takes `turn` first, so a main thread that comes back meanwhile waits.
    """
    finished = threading.Event()

    def shut_down() -> None:
        rig.hurry(_ALLOWED_S)
        signal.raise_signal(signal.SIGINT)
        if finished.wait(_PATIENCE_S):
            return
        with turn:
            if not is_shutting_down():
                rig.make_safe()
                return
        finished.wait(_ALLOWED_S)

    with ExitStack() as stack:
        stack.enter_context(kept_awake())
        # No other thread can be interrupted, and it would go on driving the outputs.
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(on_console_close(shut_down))
        # Before the handler is removed, since that may wait for the handler to return.
        stack.callback(finished.set)
        yield
