"""What kind of thing each field of a record holds, read from its annotation."""

from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from ._values import Array, Estimate, Flags

Kind = Literal[
    "text", "flags", "integer", "boolean", "number", "estimate", "array", "record", "records"
]

_KINDS: dict[Any, Kind] = {
    str: "text",
    Flags: "flags",
    int: "integer",
    bool: "boolean",
    float: "number",
    Estimate: "estimate",
    Array: "array",
}


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    optional: bool
    unit: str = "1"
    # The type of a nested record.
    record: Any = None


@cache
def record_fields(record: Any) -> tuple[Field, ...]:
    hints = get_type_hints(record, include_extras=True)
    return tuple(_describe(field.name, hints[field.name]) for field in fields(record))


def _describe(name: str, hint: Any) -> Field:
    optional = get_origin(hint) in (Union, UnionType)
    if optional:
        (hint,) = (choice for choice in get_args(hint) if choice is not NoneType)
    unit = "1"
    if get_origin(hint) is Annotated:
        hint, unit = get_args(hint)
    if get_origin(hint) is Literal:
        hint = str
    if hint in _KINDS:
        return Field(name, _KINDS[hint], optional, unit)
    if is_dataclass(hint):
        return Field(name, "record", optional, record=hint)
    return Field(name, "records", optional, record=get_args(hint)[0])
