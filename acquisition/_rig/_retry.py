"""Trying again after a fault that may pass."""

from collections.abc import Callable
from typing import TypeVar

from fetnoise.instruments import TransientError

TRIES = 3
Result = TypeVar("Result")


def retried(
    action: Callable[[], Result],
    tries: int = TRIES,
    on: type[Exception] = TransientError,
    recover: Callable[[Exception], object] = lambda error: None,
) -> Result:
    """`recover` runs between tries. The last try's error is raised as it is."""
    for _ in range(tries - 1):
        try:
            return action()
        except on as error:
            recover(error)
    return action()
