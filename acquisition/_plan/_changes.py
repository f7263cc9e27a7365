"""How one plan differs from another, key by key."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import TypeGuard


def changed_keys(then: object, now: object, key: str = "") -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            yield from changed_keys(then.get(name), now.get(name), f"{key}.{name}")
    elif _is_one_number(then) and _is_one_number(now):
        # The plan may have given it without brackets.
        yield from changed_keys(then[0], now[0], key)
    elif isinstance(then, list) and isinstance(now, list):
        for number, pair in enumerate(zip_longest(then, now), start=1):
            yield from changed_keys(*pair, f"{key}[{number}]")
    elif then != now:
        yield f"{key[1:]} was {_shown(then)} and is now {_shown(now)}"


def _is_one_number(value: object) -> TypeGuard[list[float]]:
    return isinstance(value, list) and len(value) == 1 and isinstance(value[0], float)


def _shown(value: object) -> str:
    return "absent" if value is None else "present" if isinstance(value, dict) else repr(value)
