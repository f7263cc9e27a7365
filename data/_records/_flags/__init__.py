"""The registry of flags: a TOML file for each subject, and a table in it for each code.

Raise a flag with `flag`, and look for one with `has_flag`. After changing a table, run
docs/make_flags.py to write the manual's page again.
"""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from .._values import Flags


@dataclass(frozen=True)
class FlagKind:
    subject: str
    wording: str
    remedy: str = ""
    # A point with such a flag is reported, but takes no part in any pooled figure.
    bars_pooling: bool = False


@cache
def flag_kinds() -> dict[str, FlagKind]:
    subjects = sorted(each.name for each in files(__name__).iterdir())
    return {
        code: FlagKind(name.removesuffix(".toml"), **entry)
        for name in subjects
        if name.endswith(".toml")
        for code, entry in tomllib.loads((files(__name__) / name).read_text("utf-8")).items()
    }


def flag(code: str, detail: str = "") -> str:
    """Reads "code: wording (detail); remedy". Scripts match the code, and people read on."""
    kind = flag_kinds()[code]
    said = f"{code}: {kind.wording}" + (f" ({detail})" if detail else "")
    return f"{said}; {kind.remedy}" if kind.remedy else said


def flag_code(text: str) -> str:
    return text.partition(":")[0]


def has_flag(flags: Iterable[str], *codes: str) -> bool:
    return any(flag_code(each) in codes for each in flags)


def bars_pooling(flags: Flags) -> bool:
    """A code that only another release knows bars nothing."""
    kinds = flag_kinds()
    return any(kinds[code].bars_pooling for code in map(flag_code, flags) if code in kinds)
