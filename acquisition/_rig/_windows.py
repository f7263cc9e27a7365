"""What a bench needs of Windows: word that the console is closing, and no sleep."""

import ctypes
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_log = logging.getLogger("fetnoise")
# CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT. Ctrl-C is left to Python.
_ENDINGS = (2, 5, 6)
_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x80000000, 0x1
_Handler = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_uint)


def _kernel32() -> Any:
    if sys.platform == "win32":
        return ctypes.WinDLL("kernel32")
    return None


@contextmanager
def kept_awake() -> Iterator[None]:
    """The computer does not sleep for being idle. Its screen may still go dark."""
    if (kernel := _kernel32()) is None:
        yield
        return
    earlier = kernel.SetThreadExecutionState(ctypes.c_uint(_ES_CONTINUOUS | _ES_SYSTEM_REQUIRED))
    if not earlier:
        _log.warning("Windows would not stay awake: turn sleep off in its power settings.")
    try:
        yield
    finally:
        kernel.SetThreadExecutionState(ctypes.c_uint(_ES_CONTINUOUS | earlier))


@contextmanager
def on_console_close(action: Callable[[], None]) -> Iterator[None]:
    """Windows calls `action` in a new thread, and ends the process when it returns or after 5 s."""
    if (kernel := _kernel32()) is None:
        yield
        return

    def handle(event: int) -> bool:
        if event in _ENDINGS:
            action()
        return event in _ENDINGS

    handler = _Handler(handle)
    if not kernel.SetConsoleCtrlHandler(handler, True):
        _log.warning("Closing this console would leave the outputs live: stop with Ctrl-C.")
    try:
        yield
    finally:
        kernel.SetConsoleCtrlHandler(handler, False)
