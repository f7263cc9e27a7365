"""A hook for a whole probe station: temperature, die and wiring. See docs/hooks.md.

Name it in the plan as `hook = "hooks/station.py:connect"`, and fill in station.toml.
"""

import runpy
import sys
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from fetnoise import BenchError
from fetnoise.instruments import Hookup

FOLDER = Path(__file__).resolve().parent


def ask_operator(hookup: Hookup) -> None:
    """Have the wiring changed by hand. With a switch matrix, put its commands in place of this."""
    ohms = f" with {hookup.resistance_ohm:g} ohm" if hookup.resistance_ohm else ""
    device = f" of {hookup.device!r}" if hookup.device else ""
    die = "" if hookup.die_x is None else f" on die ({hookup.die_x}, {hookup.die_y})"
    print(
        "\aShort the gate's line to the source's, wire the bench for the hookup "
        f"'{hookup.kind}'{ohms}{device}{die}, and remove the short. Then press Enter.",
        file=sys.stderr,
        flush=True,
    )
    try:
        input()
    except (EOFError, OSError):
        raise BenchError("nobody can change the wiring: run in a terminal") from None


@dataclass
class Station:
    """A `Thermostat` and a `Prober`, either of which may be None, and what changes the wiring.

    `rewire` is given each hookup whose wiring differs from the last. Without a prober, it is
    also given each new device and die.

        Station(thermostat, prober, ask_operator)(hookup)
    """

    thermostat: Any
    prober: Any
    rewire: Callable[[Hookup], object]
    _wiring: tuple[object, ...] = ()

    def __call__(self, hookup: Hookup) -> None:
        kelvin = hookup.temperature_k
        if kelvin is not None and not self.thermostat:
            raise BenchError(f"nothing can set {kelvin:g} K: give station.toml a [thermostat]")
        must_settle = kelvin is not None and not self.thermostat.is_at(kelvin)
        # A wafer moves as it warms, and needles in contact would scratch its pads.
        if self.prober and (must_settle or not self.prober.is_on(hookup)):
            self.prober.separate()
        self._change_wiring(hookup)
        if must_settle:
            self.thermostat.settle(kelvin)
        if self.prober:
            self.prober(hookup)

    def _change_wiring(self, hookup: Hookup) -> None:
        wiring: tuple[object, ...] = (hookup.kind, hookup.resistance_ohm)
        if not self.prober:
            wiring += (hookup.device, hookup.die_x, hookup.die_y)
        if wiring != self._wiring:
            self._wiring = ()
            self.rewire(hookup)
            self._wiring = wiring


@cache
def station() -> Station:
    """The station that station.toml describes."""
    settings = tomllib.loads((FOLDER / "station.toml").read_text(encoding="utf-8"))
    made = {}
    for name, kind in (("thermostat", "Thermostat"), ("prober", "Prober")):
        # Each file is loaded only if it is used, so that only its vendor's package is needed.
        if name in settings:
            made[name] = runpy.run_path(str(FOLDER / f"{name}.py"))[kind](**settings[name])
    return Station(made.get("thermostat"), made.get("prober"), ask_operator)


def connect(hookup: Hookup) -> None:
    station()(hookup)
