"""Reading a plan from a file or from Python's values, and the files that it names."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from fetnoise import acquisition
from fetnoise.acquisition import Step, parse_plan, plan_steps, plan_tables
from fetnoise.data import InputError, Store, read_gain, read_text
from .._common import FilePath
from ._plan_tables import as_toml, merged, read_only

PlanLike = FilePath | Mapping[str, Any]
# Stands for the file of a plan that has none, so its paths start from the working folder.
_NO_FILE = Path("the plan")


@dataclass(frozen=True)
class PlanSource:
    # The TOML that the store keeps.
    text: str
    plan: acquisition.Plan
    # It names the plan in errors, and the plan's relative paths start from its folder.
    path: Path

    def changed(self, changes: Mapping[str, Any]) -> "PlanSource":
        """With these tables merged into its own, and checked again."""
        return _of_tables(merged(plan_tables(self.text, str(self.path)), changes), self.path)


class Plan(Mapping[str, Any]):
    """A checked plan that cannot be altered. It serves wherever a plan's file does.

    `base` is a plan's file, a dict of its tables or another `Plan`. The keywords are a plan's keys
    and tables, in the plan's units. They are merged into `base` key by key, a list is replaced
    whole, and None removes a key. A bad plan raises `InputError`, as its file would.

    Example: `Plan("plan.toml", bias={"gate_voltages_v": numpy.linspace(0.6, 2, 15)})`.
    """

    def __init__(self, base: PlanLike | None = None, /, **changes: Any) -> None:
        if base is None:
            self._source = read_plan(changes)
        elif changes:
            # The changes may be just what the base lacks, so only the outcome is checked.
            text, path = _unchecked(base)
            self._source = _of_tables(merged(plan_tables(text, str(path)), changes), path)
        else:
            self._source = read_plan(base)
        self._tables = plan_tables(self._source.text, str(self._source.path))

    def to_toml(self) -> str:
        """The text of a plan's file that says the same."""
        return self._source.text

    def __getitem__(self, key: str) -> Any:
        return read_only(self._tables[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"Plan({self._tables!r})"


def read_plan(plan: PlanLike) -> PlanSource:
    text, path = _unchecked(plan)
    return PlanSource(text, parse_plan(text, str(path)), path)


def _unchecked(plan: PlanLike) -> tuple[str, Path]:
    if isinstance(plan, Plan):
        return plan._source.text, plan._source.path
    if isinstance(plan, Mapping):
        return as_toml(plan, str(_NO_FILE)), _NO_FILE
    if not isinstance(plan, str | PathLike):
        raise InputError(
            f"a {type(plan).__name__} is no plan: give a file's name, a dict or a fetnoise.Plan"
        )
    return read_text(plan), Path(plan)


def _of_tables(tables: Mapping[str, Any], path: Path) -> PlanSource:
    text = as_toml(tables, str(path))
    return PlanSource(text, parse_plan(text, str(path)), path)


def steps_of(plan: acquisition.Plan, source: Path, calibrated: bool = False) -> list[Step]:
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
    # A store that was added to has several runs, and a workbench may have calibrated twice.
    last_run = (each for each in stored if each.source_store == stored[-1].source_store)
    newest = {each.amperes_per_volt: each for each in last_run}
    return plan_steps(plan, gain, list(newest.values()))
