"""A plan's TOML, checked, with errors that name the key."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from fetnoise.data import InputError
from ._schema import PLAN_FORMAT, Plan

Model = TypeVar("Model", bound=BaseModel)

# Text copied from a web page has no-break spaces. Those in strings and comments stay.
_PASTED_BLANK = re.compile(
    r"""("{3}(?s:\\.|[^\\])*?"{3}|'{3}(?s:.)*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)|\xa0"""
)
_PLAIN_WORDS = {
    "extra_forbidden": "no such setting; check its spelling and its [table]",
    "missing": "this setting is required",
}


def plan_tables(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_PASTED_BLANK.sub(lambda match: match[1] or " ", text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None


def unvetted_plan(text: str, source: str) -> Plan:
    tables = plan_tables(text, source)
    version = tables.get("format")
    if isinstance(version, int) and version > PLAN_FORMAT:
        raise InputError(
            f"{source} has plan format {version}, and this fetnoise reads up to {PLAN_FORMAT}: "
            "upgrade fetnoise"
        )
    return validated(Plan, tables, f"{source}: ")


def validated(model: type[Model], table: Mapping[str, Any], place: str) -> Model:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the one to name.
        first, *others = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in first["loc"])[1:]
        problem = _PLAIN_WORDS.get(first["type"], first["msg"].removeprefix("Value error, "))
        if first["type"] not in _PLAIN_WORDS and not isinstance(first["input"], dict | list):
            problem += f", not {first['input']!r}"
        more = f" (and {len(others)} more)" if others else ""
        raise InputError(f"{place}{key + ': ' if key else ''}{problem}{more}") from None
