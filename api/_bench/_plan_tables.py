"""A plan's tables as Python values, and the TOML that says the same."""

import os
from collections.abc import Iterable, Mapping, Set
from types import MappingProxyType
from typing import Any

import numpy as np
import tomli_w

from fetnoise.data import InputError

# A plan's own tables are five deep at most; one that holds itself has no end.
_DEEPEST = 16


def as_toml(tables: Mapping[str, Any], source: str) -> str:
    """A key whose value is None is left out. `source` names the plan in errors."""
    return tomli_w.dumps(_plain({"format": 1, **tables}, (), source))


def merged(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key. Any other value, a list too, is replaced whole."""
    result = dict(tables)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(tables.get(key), Mapping)
        result[key] = merged(tables[key], value) if both else value
    return result


def read_only(value: Any) -> Any:
    if isinstance(value, dict):
        return MappingProxyType({key: read_only(each) for key, each in value.items()})
    return tuple(map(read_only, value)) if isinstance(value, list) else value


def _plain(value: Any, place: tuple[str, ...], source: str) -> Any:
    def refusal(problem: str) -> InputError:
        return InputError(f"{source}: {''.join(place)[1:] or 'its top'}: {problem}")

    if len(place) > _DEEPEST:
        raise refusal("the tables are nested too deeply; does one hold itself?")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, Mapping):
        if odd := [key for key in value if not isinstance(key, str)]:
            raise refusal(f"a key must be text, not {odd[0]!r}")
        given = ((key, each) for key, each in value.items() if each is not None)
        return {key: _plain(each, (*place, f".{key}"), source) for key, each in given}
    # A set has no order, and a generator would be empty at the plan's second reading.
    if isinstance(value, Iterable) and hasattr(value, "__len__") and not isinstance(value, Set):
        items = enumerate(value, start=1)
        return [_plain(each, (*place, f"[{number}]"), source) for number, each in items]
    remedy = "give a number, a text, a list or a dict"
    if callable(value):
        remedy = 'name a function as "file.py:name", or give a hook as `hook=`'
    raise refusal(f"a plan cannot hold a value of type {type(value).__name__}: {remedy}")
