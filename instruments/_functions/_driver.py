"""An instrument whose roles are a user's functions. Nothing of theirs is loaded until it opens."""

import runpy
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from .._bench import ROLE_NAMES, DriverOptions
from .._roles import BenchError
from ._calls import blaming, require_signature
from ._outputs import output_from
from ._signals import SIGNAL_ROLES

_ROLES = sorted(ROLE_NAMES - {"clock"})
_ABOUT = ("identity", "close")
_ONE_OUTPUT = ({"gate", "gate_smu"}, {"load", "drain_smu"})


class FunctionsOptions(DriverOptions):
    connect: str
    roles: tuple[str, ...] = Field(min_length=1)
    arguments: dict[str, Any] = Field(default_factory=dict)
    # These two come from the plan. The current is the compliance of an output that is found on.
    plan_folder: Path = Path()
    plan_current_a: float = Field(default=1e-6, gt=0)

    @field_validator("connect")
    @classmethod
    def _names_a_function(cls, reference: str) -> str:
        place, _, name = reference.rpartition(":")
        if not (place and name.isidentifier()):
            raise ValueError('write "file.py:function" or "module:function"')
        return reference

    @field_validator("roles")
    @classmethod
    def _known(cls, roles: tuple[str, ...]) -> tuple[str, ...]:
        if not set(roles) <= set(_ROLES):
            raise ValueError(f"choose from {', '.join(_ROLES)}")
        return roles

    def role_names(self) -> set[str]:
        return set(self.roles)


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    """A function named as "file.py:name", in the folder, or as "module:name"."""
    place, _, name = reference.rpartition(":")
    try:
        is_file = place.endswith(".py")
        names = runpy.run_path(str(folder / place)) if is_file else vars(import_module(place))
    except (Exception, SystemExit) as error:
        raise BenchError(
            f'{reference!r} does not load ({error}); check the file, and write "file.py:function"'
        ) from error
    if not callable(function := names.get(name)):
        raise BenchError(f"{place} has no function {name!r}; check its spelling")
    return function


class Functions:
    Options = FunctionsOptions

    def __init__(self, options: FunctionsOptions) -> None:
        self._options = options
        connect = load_function(options.connect, options.plan_folder)
        with blaming(options.connect):
            self._given = connect(**options.arguments)
        if not isinstance(self._given, Mapping):
            raise BenchError(
                f"{options.connect} must return a dict with {', '.join(options.roles)}"
            )
        try:
            self._check_keys()
            self._roles = self._fill_roles()
        except BenchError:
            with suppress(BenchError):
                self.close()
            raise

    def roles(self) -> Mapping[str, object]:
        return self._roles

    def describe(self) -> Mapping[str, object]:
        identity = str(self._given.get("identity", self._options.connect))
        return {"identity": identity, "connect": self._options.connect}

    def close(self) -> None:
        if "close" in self._given:
            with blaming("close"):
                self._given["close"]()

    def _check_keys(self) -> None:
        name, known = self._options.connect, (*_ROLES, *_ABOUT)
        if unknown := [key for key in self._given if key not in known]:
            raise BenchError(f"{name} returned {unknown[0]!r}; choose from {', '.join(known)}")
        if missing := [role for role in self._options.roles if role not in self._given]:
            raise BenchError(f"{name} returned no {missing[0]!r}; check the plan's roles")
        if "close" in self._given:
            require_signature("close", self._given["close"], ())

    def _fill_roles(self) -> dict[str, object]:
        filled: dict[str, object] = {}
        for role in dict.fromkeys(self._options.roles):
            given = self._given[role]
            twin = next((other for other in filled if self._given[other] is given), None)
            if twin and {twin, role} not in _ONE_OUTPUT:
                raise BenchError(f"{twin} and {role} have the same functions; check the channels")
            if role in SIGNAL_ROLES:
                filled[role] = SIGNAL_ROLES[role](role, given)
            else:
                output = output_from(role, given, self._options.plan_current_a)
                filled[role] = filled[twin] if twin else output
        return filled
