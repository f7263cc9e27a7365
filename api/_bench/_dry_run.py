"""What a plan would do, worked out without an instrument."""

from dataclasses import dataclass

from fetnoise.acquisition import extremes
from .._common import FilePath
from ._append import steps_to_list
from ._open import check_instruments
from ._plan_source import PlanLike, read_plan, steps_of
from ._redo import Redo, redo_words


@dataclass(frozen=True)
class DryRun:
    """What a plan would do. The time leaves out changing the connections.

    `steps` has the label and time of each, and `seconds` is their sum. `extremes` are the largest
    voltages and current that a device can see, and `limits` what the plan allows for them.
    """

    steps: list[dict[str, object]]
    seconds: float
    # The largest magnitudes that a device can see: gate_v, drain_v and current_a.
    extremes: dict[str, float]
    limits: dict[str, float]


def dry_run(
    plan: PlanLike, out: FilePath | None = None, *, append: bool = False, redo: Redo = ()
) -> DryRun:
    """Check a plan and list what it would do, without contacting any instrument.

    With `append` or `redo`, as for `run`, it lists only what would be added to the store `out`.
    """
    given = read_plan(plan)
    parsed = given.plan
    check_instruments(parsed, given.path)
    steps = steps_to_list(steps_of(parsed, given.path), parsed, out, append, redo_words(redo))
    most = extremes(parsed)
    return DryRun(
        steps=[{"label": step.label, "seconds": step.seconds} for step in steps],
        seconds=sum(step.seconds for step in steps),
        extremes=most,
        limits={name: getattr(parsed.limits, name) for name in most},
    )
