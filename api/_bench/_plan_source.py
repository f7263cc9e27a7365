"""Reading a plan, and the files that it names."""

from dataclasses import dataclass
from pathlib import Path

from fetnoise.acquisition import Plan, Step, parse_plan, plan_steps
from fetnoise.data import InputError, Store, read_gain, read_text
from .._common import FilePath


@dataclass(frozen=True)
class PlanSource:
    # The TOML that the store keeps.
    text: str
    plan: Plan
    # It names the plan in errors, and the plan's relative paths start from its folder.
    path: Path


def read_plan(plan: FilePath) -> PlanSource:
    text = read_text(plan)
    return PlanSource(text, parse_plan(text, str(plan)), Path(plan))


def steps_of(plan: Plan, source: Path, calibrated: bool = False) -> list[Step]:
    if calibrated:
        return plan_steps(plan)
    gain_file, reuse = plan.calibration.gain_file, plan.calibration.reuse
    gain = read_gain(source.parent / gain_file) if gain_file else None
    if not reuse:
        return plan_steps(plan, gain)
    with Store(source.parent / reuse) as store:
        stored = [each for each in store.calibrations() if each.conditions]
    if not stored:
        raise InputError(f"{source}: calibration.reuse: {reuse} holds no calibration of a bench")
    return plan_steps(plan, gain, stored)
