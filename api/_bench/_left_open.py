"""The bench that a notebook holds open. Two owners of one output would each undo the other."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_log = logging.getLogger("fetnoise")
_closers: list[Callable[[], None]] = []


@contextmanager
def left_open(close: Callable[[], None]) -> Iterator[None]:
    _closers.append(close)
    try:
        yield
    finally:
        _closers.remove(close)


def close_left_open() -> None:
    for close in tuple(_closers):
        _log.warning("A Workbench was still open, and is closed now. Its store is complete.")
        close()
