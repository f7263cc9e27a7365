"""What a plan would do, worked out without an instrument."""

from dataclasses import dataclass
from pathlib import Path

from fetnoise.acquisition import Plan, extremes, method_of, refuse_fruitless
from fetnoise.data import read_gain
from .._common import FilePath
from ._append import steps_to_list
from ._open import check_instruments
from ._plan_source import PlanLike, read_plan, steps_of
from ._redo import Redo, redo_words

_SAMPLE_BYTES = 8


@dataclass(frozen=True)
class DryRun:
    """What a plan would do. The time leaves out changing the connections.

    `steps` has the label and time of each, and `seconds` is their sum. `extremes` are the largest
    voltages and current that a device can see, and `limits` what the plan allows for them.
    `upper_bound` is true with `[precision]` or `trace.only_with_bump`, where every point is counted
    at its longest. `trace_bytes` is the most that kept traces add to the store.
    """

    steps: list[dict[str, object]]
    seconds: float
    # The largest magnitudes that a device can see: gate_v, drain_v and current_a.
    extremes: dict[str, float]
    limits: dict[str, float]
    upper_bound: bool = False
    trace_bytes: int = 0


def dry_run(
    plan: PlanLike, out: FilePath | None = None, *, append: bool = False, redo: Redo = ()
) -> DryRun:
    """Check a plan and list what it would do, without contacting any instrument.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`.
    out
        The store that `append` or `redo` would add to. It is not changed, and by default there is
        none.
    append
        Whether to list only the devices and points that `out` lacks. It is off by default.
    redo
        Points of `out` to list for measuring again, as for `run`. By default there are none.

    Returns
    -------
    DryRun
        The `steps`, their time in `seconds`, and the `extremes` in V and A that a device can see.

    Examples
    --------
    >>> import fetnoise
    >>> planned = fetnoise.dry_run(fetnoise.init("plan.toml", linear=True))
    >>> planned.extremes["gate_v"] <= planned.limits["gate_v"]
    True
    """
    given = read_plan(plan)
    parsed = given.plan
    check_instruments(parsed, given.path)
    check_prospects(parsed, given.path)
    steps = steps_to_list(steps_of(parsed, given.path), parsed, out, append, redo_words(redo))
    most = extremes(parsed)
    points = sum(step.wanted is not None for step in steps)
    return DryRun(
        steps=[{"label": step.label, "seconds": step.seconds} for step in steps],
        seconds=sum(step.seconds for step in steps),
        extremes=most,
        limits={name: getattr(parsed.limits, name) for name in most},
        upper_bound=bool(parsed.precision or (parsed.trace and parsed.trace.only_with_bump)),
        trace_bytes=points * method_of(parsed).kept_samples(parsed) * _SAMPLE_BYTES,
    )


def check_prospects(plan: Plan, source: Path) -> None:
    """Refuse a plan that could give no result."""
    gain_file = plan.calibration.gain_file
    refuse_fruitless(plan, str(source), read_gain(source.parent / gain_file) if gain_file else None)
