"""Whatever ends the work, the outputs end at zero and off."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from fetnoise.instruments import BenchError
from ._closing import closing_guard
from ._rig import Rig

_log = logging.getLogger("fetnoise")
# Ctrl-C, a polite kill, a closed terminal, and Ctrl-Break on Windows.
_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)
]


@contextmanager
def safe_outputs(rig: Rig) -> Iterator[None]:
    """Start from safe outputs, even after a killed run, and leave them safe."""
    with _telling_the_end(rig), safe_on_error(rig, and_at_the_end=True):
        if live := rig.make_safe():
            _log.warning(
                "Found %s, left by an earlier run, and ramped to zero.", " and ".join(live)
            )
        yield


@contextmanager
def safe_on_error(rig: Rig, and_at_the_end: bool = False) -> Iterator[None]:
    """An error, or a signal that asks the process to end, leaves the outputs safe."""
    shutting_down = False
    turn = threading.RLock()

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal shutting_down
        # A second Ctrl-C must not cut the ramp short.
        with turn:
            if not shutting_down:
                shutting_down = True
                raise KeyboardInterrupt

    with handling_signals(interrupt), closing_guard(rig, turn, lambda: shutting_down):
        try:
            yield
            shutting_down = and_at_the_end
        except BaseException as error:
            shutting_down = True
            try:
                rig.make_safe()
            except BenchError as unsafe:
                if str(unsafe) != str(error) and isinstance(error, Exception):
                    unsafe.add_note(f"The run had stopped because: {error}")
                raise unsafe from error
            raise
        if and_at_the_end:
            rig.make_safe()


@contextmanager
def _telling_the_end(rig: Rig) -> Iterator[None]:
    level = logging.WARNING
    try:
        yield
        if not rig.nodes.possibly_live:
            level = logging.INFO
    finally:
        _log.log(level, "%s", rig.nodes.statement())
        if device := rig.device_in_place:
            _log.log(level, "Short the gate of %r to its source before you remove it.", device)


@contextmanager
def handling_signals(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    # Only the main thread may set handlers, and a signal that nohup ignores stays ignored.
    main = threading.current_thread() is threading.main_thread()
    hangup = getattr(signal, "SIGHUP", None)
    wanted = [
        n for n in _SIGNALS if main and (n != hangup or signal.getsignal(n) != signal.SIG_IGN)
    ]
    earlier = {number: signal.signal(number, handler) for number in wanted}
    try:
        yield
    finally:
        for number, previous in earlier.items():
            signal.signal(number, previous or signal.SIG_DFL)
