"""Calling a user's functions, and trusting nothing that they return."""

import inspect
import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._roles import BenchError

# Each function's name, and the names of what it is called with.
Signatures = Mapping[str, tuple[str, ...]]


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """A `TransientError` of the user's own stays one, so that it is tried again."""
    try:
        yield
    except BenchError:
        raise
    except (Exception, SystemExit) as error:
        raise BenchError(f"your function {name} raised {error!r}") from error


def require_signature(name: str, function: Any, arguments: tuple[str, ...]) -> None:
    if not callable(function):
        raise BenchError(f"{name} is {reprlib.repr(function)}: give the function, without ()")
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise BenchError(f"your function {name} must take ({', '.join(arguments)})") from None
    except ValueError:
        # A built-in function may not tell its signature.
        return


def is_number(value: Any) -> bool:
    """An infinity counts, as some instruments report an overflow so."""
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


def is_truth(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def real_array(value: Any) -> NDArray[np.float64] | None:
    """None for text, complex numbers and ragged rows."""
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array.astype(float) if array.dtype.kind in "fiu" else None


class Calls:
    """The functions of one role. A fault in their names or arguments shows before any is called."""

    def __init__(self, role: str, given: Any, required: Signatures, optional: Signatures) -> None:
        known = {**required, **optional}
        takes = f"it takes {', '.join(known)}"
        if not isinstance(given, Mapping):
            raise BenchError(f"{role} must be a dict of functions; {takes}")
        if unknown := [name for name in given if name not in known]:
            raise BenchError(f"{role} has no use for {unknown[0]!r}; check its spelling: {takes}")
        if missing := [name for name in required if name not in given]:
            raise BenchError(f"{role} lacks the function {missing[0]!r}; {takes}")
        for name, function in given.items():
            require_signature(f"{role}.{name}", function, known[name])
        self.role = role
        self._given: dict[str, Callable[..., Any]] = dict(given)

    def has(self, name: str) -> bool:
        return name in self._given

    def __call__(self, name: str, *arguments: object) -> Any:
        with blaming(f"{self.role}.{name}"):
            return self._given[name](*arguments)

    def ask(self, name: str, wanted: str, is_valid: Callable[[Any], bool], *arguments: Any) -> Any:
        value = self(name, *arguments)
        try:
            valid = is_valid(value)
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise self.wrong(name, value, wanted)
        return value

    def wrong(self, name: str, value: object, wanted: str) -> BenchError:
        shown = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else None
        return BenchError(
            f"your function {self.role}.{name} returned {shown or reprlib.repr(value)}; "
            f"it must return {wanted}"
        )
