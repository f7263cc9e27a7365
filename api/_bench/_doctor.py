"""Asking each instrument of a plan who it is, with no output turned on."""

import re
from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any, Literal

from fetnoise.instruments import BenchError
from .._common import FilePath
from ._open import Entry, check_instruments
from ._plan_source import PlanLike, read_plan
from ._transcript import saved_conversation

# A driver's error says what is wrong, and then what to do, as a command.
_BEFORE_REMEDY = re.compile(r"[:;] (?=(?:check|install|run|set|close|choose) )")
_USUAL_REMEDY = "check its power, its cable and its table in the plan"


@dataclass(frozen=True)
class Finding:
    """One instrument. It is `unconfirmed` if its port opened but nothing came back."""

    name: str
    driver: str
    roles: list[str]
    status: Literal["ok", "unconfirmed", "failed"]
    identity: str | None = None
    problem: str | None = None
    remedy: str | None = None


@dataclass(frozen=True)
class Diagnosis:
    """What `doctor` found. `passed` says that no instrument failed.

    Each of `instruments` has a `name`, `driver`, `roles`, `status` ("ok", "unconfirmed" or
    "failed"), `identity`, `problem` and `remedy`; the last three may be None.
    """

    instruments: list[Finding]

    @property
    def passed(self) -> bool:
        return all(each.status != "failed" for each in self.instruments)

    def to_json(self) -> dict[str, Any]:
        return {"passed": self.passed, **asdict(self)}


def doctor(
    plan: PlanLike, *, transcript: FilePath | None = None, overwrite: bool = False
) -> Diagnosis:
    """Open and close each instrument of a plan, and return its identity or its fault and remedy.

    No output is turned on or off, and nothing else is contacted.

    Parameters
    ----------
    plan
        A plan's TOML file, a dict of its tables, or a `Plan`.
    transcript
        A file for every VISA and serial line. By default none is kept.
    overwrite
        Whether the transcript may replace a file. By default it may not.

    Returns
    -------
    Diagnosis
        A finding for each of the `instruments`. `passed` says that none failed.

    Raises
    ------
    InputError
        If the plan is bad.

    Examples
    --------
    >>> import fetnoise
    >>> fetnoise.doctor(fetnoise.init("plan.toml", bench="simulator")).passed
    True
    """
    given = read_plan(plan)
    entries = check_instruments(given.plan, given.path)
    with saved_conversation(transcript, given.path, overwrite=overwrite):
        return Diagnosis([_examine(name, entry) for name, entry in entries.items()])


def _examine(name: str, entry: Entry) -> Finding:
    which = (name, entry.driver_name, sorted(entry.options.role_names()))
    try:
        with closing(entry.driver(entry.options)) as instrument:
            about = instrument.describe()
    # Somebody else's driver may raise anything, and the other instruments are still to be seen.
    except Exception as error:
        message = str(error) if isinstance(error, BenchError) else repr(error)
        problem, *remedy = _BEFORE_REMEDY.split(message, maxsplit=1)
        return Finding(*which, "failed", None, problem, remedy[0] if remedy else _USUAL_REMEDY)
    identity = str(about.get("identity", entry.driver_name))
    if about.get("echo_heard") is False:
        advice = "check the port's name and the cable, and that the panel shows the plan's settings"
        return Finding(*which, "unconfirmed", identity, "its port echoes nothing", advice)
    return Finding(*which, "ok", identity)
