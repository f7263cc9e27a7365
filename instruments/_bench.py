"""Instruments, and the bench that their roles make up."""

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

from pydantic import BaseModel, ConfigDict

from . import _roles
from ._roles import BenchError


class DriverOptions(BaseModel):
    """A driver's table in the plan. A driver names its subclass in its attribute `Options`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def role_names(self) -> set[str]:
        """The roles that the instrument will fill, known without connecting to it."""
        raise NotImplementedError


class Instrument(Protocol):
    """One box on the bench, made by calling its driver with its options.

    Opening and closing it leave every output as it is, so that a live one can be found and ramped.
    """

    def roles(self) -> Mapping[str, object]:
        """The roles it fills, by the names of `Bench`'s attributes. One object may fill two."""

    def describe(self) -> Mapping[str, object]:
        """Its `identity` and the settings it accepted, as JSON values, without asking it again."""

    def close(self) -> None: ...


class WallClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class Bench:
    """The roles that a run works with, whichever instruments fill them."""

    gate: _roles.Output
    load: _roles.Output
    gate_smu: _roles.SourceMeter
    drain_smu: _roles.SourceMeter
    # A source-measure unit here also holds the body's current, and tells if it flows.
    body: _roles.Output
    digitiser: _roles.Digitiser
    stimulus: _roles.Stimulus
    switches: _roles.Switches
    amplifier: _roles.Amplifier
    preamplifier: _roles.Preamplifier
    analyser: _roles.Analyser
    fixture: _roles.Fixture
    clock: _roles.Clock

    def __init__(self, **roles: object) -> None:
        vars(self).update(roles)

    def has(self, role: str) -> bool:
        return role in vars(self)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name in ROLE_NAMES:
                raise BenchError(f"no instrument of the plan fills the role {name!r}")
            raise AttributeError(name)


ROLE_NAMES = frozenset(Bench.__annotations__)
