"""What a plan says about its instruments, known without contacting them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from fetnoise.instruments import (
    DriverOptions,
    ManualPreamplifierOptions,
    PreamplifierRange,
    SR570Options,
    drivers,
    sr570_ranges,
)
from ._schema import Plan


def stated_options(plan: Plan) -> dict[str, DriverOptions]:
    """By instrument, without the simulated ones. A faulty table is reported elsewhere."""
    known, found = drivers(), {}
    for name, table in plan.bench.instruments.items():
        given = dict(table)
        with suppress(KeyError, ValidationError):
            found[name] = known[str(given.pop("driver"))].load().Options(**given)
    return found


def simulator_table(plan: Plan) -> dict[str, Any] | None:
    tables = plan.bench.instruments.values()
    return next((table for table in tables if table.get("driver") == "simulator"), None)


def stated_ranges(plan: Plan) -> Sequence[PreamplifierRange]:
    """The preamplifier's, most sensitive first. Empty if only its driver can tell."""
    for options in stated_options(plan).values():
        if isinstance(options, ManualPreamplifierOptions):
            return [options.only_range()]
        if isinstance(options, SR570Options):
            return options.ranges()
        if "preamplifier" in options.role_names():
            return []
    # The simulator has an SR570's decades.
    return sr570_ranges("low_noise")[::3] if simulator_table(plan) else []
