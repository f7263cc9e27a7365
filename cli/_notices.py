"""The bench's notices, on the terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ._output import warn


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            warn(record.getMessage())
        # A terminal that has closed must not cut the shutdown short.
        except Exception:
            self.handleError(record)


@contextmanager
def notices() -> Iterator[None]:
    """Good news too, such as that the outputs are off, which Python's logging would hide."""
    log, handler = logging.getLogger("fetnoise"), _Notices()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
