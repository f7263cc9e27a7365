"""From a plan's [bench] to open instruments in their roles."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fetnoise.acquisition import (
    Plan,
    Rig,
    method_of,
    required_roles,
    retried,
    rig_for,
    safe_outputs,
    validated,
)
from fetnoise.data import InputError
from fetnoise.extraction import has_bump, is_precise
from fetnoise.instruments import (
    Bench,
    BenchError,
    DriverOptions,
    Instrument,
    WallClock,
    check_driver,
    drivers,
)
from fetnoise.sim_backend import EmulatedProber, Simulator
from ._left_open import close_left_open
from ._operator import Hook, HookFixture, Waiting, fixture_hooks, load_hook
from ._plan_source import PlanLike, read_plan

_SIMULATED = {"simulator": Simulator, "emulated_prober": EmulatedProber}


@dataclass(frozen=True)
class Entry:
    """One instrument of a plan, checked but not yet connected."""

    driver_name: str
    driver: Any
    options: DriverOptions


@dataclass(frozen=True)
class OpenBench:
    rig: Rig
    instruments: Mapping[str, Instrument]

    def describe(self) -> dict[str, object]:
        return {name: dict(each.describe()) for name, each in self.instruments.items()}


def simulated_wiring(plan: Plan) -> dict[str, object]:
    """The simulator's options that make it the bench that the plan describes."""
    return {
        "front_end": method_of(plan).SIMULATED_FRONT_END,
        "temperature_k": plan.temperature_k,
        "load_resistance_ohm": plan.bench.load_resistance_ohm,
        "drain_filter_ohm": plan.bench.preamplifier.drain_filter_ohm,
        "filter_time_s": plan.bench.filter_time_s,
        "gate_gain": plan.bench.gate.gain,
        "load_gain": plan.bench.load.gain,
        "body_output": plan.limits.body_v is not None,
    }


def check_instruments(plan: Plan, source: Path) -> dict[str, Entry]:
    """Every driver's options, and that each role is filled once. Nothing is contacted."""
    entries: dict[str, Entry] = {}
    filled_by: dict[str, str] = {}
    for name, table in plan.bench.instruments.items():
        entries[name] = _entry(plan, dict(table), source, f"{source}: bench.instruments.{name}.")
        for role in sorted(entries[name].options.role_names()):
            if filled_by.setdefault(role, name) != name:
                raise InputError(
                    f"{source}: {filled_by[role]!r} and {name!r} both fill the role {role}"
                )
    if missing := required_roles(plan, filled_by) - filled_by.keys():
        raise InputError(f"{source}: no instrument fills the role {', '.join(sorted(missing))}")
    if any(plan.bias.body_voltage_v) and plan.devices and "body" not in filled_by:
        raise InputError(
            f"{source}: bias.body_voltage_v needs an output with the role body: add a "
            'source-measure unit with roles = ["body"] (smub = ["body"] on a Keithley 2600), or '
            'give the NI board a spare output, as in body = "ao3"'
        )
    return entries


def _entry(plan: Plan, table: dict[str, Any], source: Path, place: str) -> Entry:
    name, installed = str(table.pop("driver", None)), drivers()
    if name not in _SIMULATED and name not in installed:
        raise InputError(
            f"{place}driver: choose from {', '.join(['simulator', *sorted(installed)])}"
        )
    driver: Any = _SIMULATED.get(name) or installed[name].load()
    defaults = simulated_wiring(plan) if name == "simulator" else {}
    if name == "functions":
        table |= {"plan_folder": source.parent, "plan_current_a": plan.limits.current_a}
    return Entry(name, driver, validated(driver.Options, defaults | table, place))


@contextmanager
def open_bench(
    plan: Plan,
    source: Path,
    hook: Hook | None = None,
    *,
    prompts: bool = False,
    waiting: Waiting = nullcontext,
) -> Iterator[OpenBench]:
    """The bench, with its outputs safe before and after."""
    entries = check_instruments(plan, source)
    hook = hook or (load_hook(plan.bench.hook, source) if plan.bench.hook else None)
    close_left_open()
    with ExitStack() as stack:
        instruments, failures = {}, []
        roles: dict[str, Any] = {"clock": WallClock()}
        for name, entry in entries.items():
            try:
                instruments[name] = retried(partial(entry.driver, entry.options))
            except BenchError as error:
                failures.append(BenchError(f"{name}: {error}"))
                continue
            stack.callback(_close, instruments[name])
            roles |= instruments[name].roles()
        hooks = fixture_hooks(hook, roles.get("fixture"), lambda: rig.nodes, prompts=prompts)
        rig: Rig = rig_for(plan, Bench(**roles | {"fixture": HookFixture(hooks, waiting)}))
        for name in entries.keys() - instruments.keys():
            rig.note_unreached(entries[name].options.role_names())
        rig.bump_rule = has_bump
        if wanted := plan.precision:
            rig.stopping_rule = partial(is_precise, nf=wanted.nf, white=wanted.white)
        # Those that did open may be live from a killed run, so they are made safe all the same.
        with safe_outputs(rig):
            if failures:
                raise failures[0]
            yield OpenBench(rig, instruments)


def _close(instrument: Instrument) -> None:
    # The outputs are safe by now, and a lost connection must not hide how the run ended.
    with suppress(BenchError):
        instrument.close()


def check_drivers(plan: PlanLike) -> dict[str, list[str]]:
    """Try each role of each instrument of a plan with the conformance suite.

    This puts 0.1 V on every output, so take the device out first.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`.

    Returns
    -------
    dict[str, list[str]]
        What is wrong with each instrument, by its name. The list is empty if it conforms.

    Examples
    --------
    >>> faults = fetnoise.check_drivers("plan.toml")  # doctest: +SKIP
    """
    given = read_plan(plan)
    # Opening the bench ramps down whatever a killed run left live.
    with open_bench(given.plan, given.path):
        entries = check_instruments(given.plan, given.path)
    return {name: check_driver(entry.driver, entry.options) for name, entry in entries.items()}
