"""Refusing a plan whose points could give no result, before any output turns on."""

from collections.abc import Iterator
from itertools import chain

from fetnoise.data import GainTable, InputError
from ._benches._kinds import method_of
from ._measure._bias import UnreachableError
from ._plan._points import all_biases
from ._plan._schema import Plan


def refuse_fruitless(plan: Plan, source: str, gain: GainTable | None = None) -> None:
    """A plan without biases is for its sweeps or its calibration, and passes."""
    if not all_biases(plan):
        return
    reasons = chain(_out_of_reach(plan), method_of(plan).obstacles(plan, gain))
    if reason := next(reasons, None):
        raise InputError(f"{source} could give no result, because {reason}")


def _out_of_reach(plan: Plan) -> Iterator[str]:
    """A run passes over a point that is out of reach, so one within reach is enough."""
    reasons = []
    for wanted in all_biases(plan):
        try:
            method_of(plan).require_reach(plan, wanted)
        except UnreachableError as error:
            reasons.append(str(error))
        else:
            return
    yield f"no bias is within reach. For the first, {reasons[0]}"
