"""Rehearsing a plan: its real drivers against emulated instruments."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from fetnoise.acquisition import parse_plan, plan_tables, validated
from fetnoise.data import InputError, refuse_existing, write_text
from fetnoise.sim_backend import EMULATORS, ProberEmulator, SimulatorOptions, Wiring, start_emulator
from .._common import FilePath
from ._open import Entry, check_instruments, simulated_wiring
from ._plan_source import PlanLike, read_plan

_HEADING = "# A rehearsal: these addresses are emulators, and last while `fetnoise emulate` runs.\n"


@contextmanager
def emulate(
    plan: PlanLike, out: FilePath, *, seed: int = 0, overwrite: bool = False
) -> Iterator[Path]:
    """Serve emulators of a plan's instruments on loopback, for the length of a `with` block.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`.
    out
        The file for a copy of the plan that uses the emulators. It must not be the plan itself.
    seed
        The seed of the simulator's random numbers, 0 by default.
    overwrite
        Whether a file that exists may be replaced. By default it is refused.

    Yields
    ------
    Path
        The path of that copy.

    Examples
    --------
    >>> plan = fetnoise.init("plan.toml", bench="preamplifier")  # doctest: +SKIP
    >>> with fetnoise.emulate(plan, "rehearsal.toml") as rehearsal:  # doctest: +SKIP
    ...     results = fetnoise.run(rehearsal, "rehearsal.h5")
    """
    refuse_existing(Path(out), overwrite)
    given = read_plan(plan)
    if Path(out).resolve() == given.path.resolve():
        raise InputError(f"{out} is the plan itself: give the rehearsal another name with --out")
    with emulated_bench(given.text, given.path, seed) as (text, _):
        write_text(Path(out), text)
        yield Path(out)


@contextmanager
def emulated_bench(text: str, source: Path, seed: int) -> Iterator[tuple[str, Wiring]]:
    plan = parse_plan(text, str(source))
    entries = check_instruments(plan, source)
    wiring = Wiring(validated(SimulatorOptions, simulated_wiring(plan) | {"seed": seed}, ""))
    tables = plan_tables(text, str(source))
    # These belong to the real bench, and a hook could move a real prober.
    tables["bench"].pop("hook", None)
    for key in ("gain_file", "reuse"):
        tables.get("calibration", {}).pop(key, None)
    with ExitStack() as stack:
        instruments = tables["bench"]["instruments"]
        for name, entry in entries.items():
            if entry.options.role_names() == {"fixture"}:
                del instruments[name]
            else:
                instruments[name] |= _serve(entry, wiring, stack, f"{source}: {name}")
        instruments["emulated prober"] = stack.enter_context(
            closing(ProberEmulator(wiring))
        ).overrides()
        yield _HEADING + tomli_w.dumps(tables), wiring


def _serve(entry: Entry, wiring: Wiring, stack: ExitStack, place: str) -> dict[str, Any]:
    if entry.driver_name == "manual_amplifier":
        wiring.simulator.set_amplifier_gain(entry.options.model_dump()["gain"])
        return {}
    if entry.driver_name not in EMULATORS:
        raise InputError(
            f"{place}: there is no emulator for {entry.driver_name!r}; there are for "
            f"{', '.join(EMULATORS)}, as in `fetnoise init --bench larson`"
        )
    try:
        emulator = start_emulator(entry.driver_name, entry.options, wiring)
    except ImportError:
        raise InputError(f"{place}: its emulator needs the extra {entry.driver_name!r}") from None
    stack.callback(emulator.close)
    return {key: value for key, value in emulator.overrides().items() if value is not None}
