"""A run that adds to a store: what it is to measure, and the store that the two make together.

Its journal is that of any run. Every row of the store keeps its number, and the new ones follow.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self, TypeVar

from fetnoise.data import (
    Analysis,
    Calibration,
    Device,
    InputError,
    Journal,
    Point,
    Provenance,
    SourceStore,
    Store,
    Sweep,
    flag,
    has_flag,
    same_voltage,
    write_store,
)
from ._survey import FACTS, Survey, on_its_own_bench

Kind = TypeVar("Kind", Calibration, Device, Point)


@dataclass(frozen=True)
class Task:
    """One of a plan's steps, by its number among them, and where its outcome belongs."""

    step: int
    # A row of the store's devices, or one past them for a new device.
    device: int | None = None
    # Of a device's step: whether its sweeps take the place of the stored ones.
    replaces_sweeps: bool = False
    # Of a point's step: the rows that it measures again.
    replaces: tuple[int, ...] = ()


@dataclass(frozen=True)
class Addition:
    append: bool
    redo: tuple[str, ...]
    # The `state_of` the store when the tasks were chosen.
    store: str
    tasks: tuple[Task, ...]

    def to_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> Self:
        found = json.loads(text)
        tasks = (Task(**each | {"replaces": tuple(each["replaces"])}) for each in found["tasks"])
        return cls(found["append"], tuple(found["redo"]), found["store"], tuple(tasks))


def state_of(store: Store) -> str:
    """It changes with the raw data, and not with a new analysis."""
    about = store.provenance()
    return f"{about.created}, {len(about.sources)} sources, {store.count(Point)} points"


def unfinished_addition(journal: Journal) -> Addition | None:
    """None also if a kill came after the store was replaced, and before the journal was removed."""
    if not (journal.exists() and (text := journal.provenance().addition)):
        return None
    return None if is_joined(journal) else Addition.from_text(text)


def is_joined(journal: Journal) -> bool:
    if not (journal.exists() and (text := journal.provenance().addition)):
        return False
    if not journal.store.exists():
        return False
    with Store(journal.store) as store:
        return any(source.addition == text for source in store.provenance().sources)


def refuse_other_store(store: Store, addition: Addition, journal: Journal) -> None:
    if state_of(store) != addition.store:
        raise InputError(
            f"{store.path} is not the store that {journal.folder} adds to: put that one back, or "
            "delete the folder to give up what it holds"
        )


def write_joined(journal: Journal, out: Path, traces: bool = True) -> None:
    """Write the journal's store with the finished steps. `out` may be that store itself."""
    addition = Addition.from_text(journal.provenance().addition)
    with Store(journal.store) as store:
        refuse_other_store(store, addition, journal)
        about = store.provenance()
    # The run may go on meanwhile, so the count is taken once.
    tasks = addition.tasks[: journal.finished()]
    sources = (*(about.sources or [_as_source(journal.store)]), _journal_as_source(journal))
    joining = _Joining(journal, tasks, about, len(sources) - 1, traces)
    write_store(out, replace(about, sources=sources), joining.rows(), _outdated(journal.store))


def _as_source(path: Path) -> SourceStore:
    survey = Survey()
    survey.add(path)
    # A survey's flags are about the analyses that a merge leaves behind.
    return replace(survey.sources[0], flags=())


def _journal_as_source(journal: Journal) -> SourceStore:
    with TemporaryDirectory() as folder:
        alone = Path(folder) / journal.store.name
        write_store(alone, journal.provenance(), journal.measurements())
        return _as_source(alone)


def _outdated(path: Path) -> Iterator[Analysis]:
    with Store(path) as store:
        for analysis in filter(None, map(store.analysis, store.analysis_names())):
            if not has_flag(analysis.flags, "analysis_outdated"):
                analysis = replace(analysis, flags=(flag("analysis_outdated"), *analysis.flags))
            yield analysis


@dataclass(frozen=True)
class _Joining:
    journal: Journal
    tasks: tuple[Task, ...]
    about: Provenance
    # The journal's row among the sources.
    source: int
    traces: bool

    def rows(self) -> Iterator[Calibration | Device | Point]:
        with Store(self.journal.store) as store:
            earlier = store.calibrations()
            yield from (replace(each, source_store=each.source_store or 0) for each in earlier)
            yield from (
                replace(each, source_store=self.source) for _, each in self._new(Calibration)
            )
            yield from self._devices(store)
            yield from self._earlier_points(store)
        for task, point in self._new(Point, self.traces):
            yield replace(
                on_its_own_bench(point, self.journal.provenance().temperature_k),
                device=task.device,
                calibration=None if point.calibration is None else len(earlier) + point.calibration,
                source_store=self.source,
            )

    def _new(self, kind: type[Kind], traces: bool = False) -> Iterator[tuple[Task, Kind]]:
        for done, task in enumerate(self.tasks):
            measured = self.journal.of_step(done, traces)
            yield from ((task, each) for each in measured if isinstance(each, kind))

    def _devices(self, store: Store) -> Iterator[Device]:
        visited = {
            task.device: (task, _from_source(_measured_now(device), self.source))
            for task, device in self._new(Device)
        }
        for row, device in enumerate(store.each_device()):
            device = _from_source(device, 0)
            yield _revisited(device, *visited.pop(row)) if row in visited else device
        yield from (device for _, device in visited.values())

    def _earlier_points(self, store: Store) -> Iterator[Point]:
        new = enumerate(self._new(Point), start=store.count(Point))
        successors = {old: row for row, (task, _) in new for old in task.replaces}
        for row, point in enumerate(store.each_point(self.traces)):
            yield replace(
                on_its_own_bench(point, self.about.temperature_k),
                source_store=point.source_store or 0,
                replaced_by=successors.get(row, point.replaced_by),
            )


def _from_source(device: Device, source: int) -> Device:
    sweeps = [replace(each, source_store=each.source_store or source) for each in device.sweeps]
    return device.with_sweeps(sweeps)


def _measured_now(device: Device) -> Device:
    """Without the sweeps that its step took from the store."""
    return device.with_sweeps([each for each in device.sweeps if each.source_store is None])


def _revisited(stored: Device, task: Task, new: Device) -> Device:
    # An import may not have known the device's size.
    stored = replace(
        stored, **{name: getattr(stored, name) or getattr(new, name) for name in FACTS}
    )

    def gives_way(sweep: Sweep) -> bool:
        voltages = ((each.drain_voltage_v, each.body_voltage_v) for each in new.sweeps)
        return task.replaces_sweeps and any(is_swept_at(sweep, *each) for each in voltages)

    gone = (*stored.replaced_sweeps, *filter(gives_way, stored.sweeps))
    kept = [sweep for sweep in stored.sweeps if not gives_way(sweep)]
    return replace(stored, replaced_sweeps=gone).with_sweeps([*kept, *new.sweeps])


def is_swept_at(sweep: Sweep, drain_v: float | None, body_v: float | None) -> bool:
    return same_voltage(sweep.drain_voltage_v, drain_v) and same_voltage(
        sweep.body_voltage_v, body_v
    )
