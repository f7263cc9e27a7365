"""A rehearsal's stand-in for a user's functions, which could open a real instrument.

The plan's `connect` is replaced by the one here, whose functions call the simulated bench.
"""

import json
import socket
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator, Mapping
from dataclasses import is_dataclass
from functools import partial
from math import inf
from typing import Any

import numpy as np

from fetnoise.instruments import (
    BenchError,
    FunctionsOptions,
    PreamplifierRange,
    ReadySpectrum,
    Sampling,
    TransientError,
)
from ._lines import LineEmulator, LineServer
from ._wiring import LOOPBACK, Terminal, Wiring

_TIMEOUT_S = 60.0
_RECORDS = {kind.__name__: kind for kind in (PreamplifierRange, ReadySpectrum, Sampling)}
_METHODS = {
    "digitiser": ("configure",),
    "stimulus": ("play", "stop"),
    "switches": ("set_closed",),
    "amplifier": ("gain", "settings"),
    "preamplifier": ("ranges", "set_range", "set_offset", "settings"),
    "analyser": ("measure_spectrum",),
}


def _encoded(value: Any) -> str:
    def plain(each: Any) -> Any:
        if is_dataclass(each):
            return {"record": type(each).__name__, **vars(each)}
        if isinstance(each, np.ndarray):
            # Samples written as decimal text would take most of a rehearsal's time.
            return {
                "shape": each.shape,
                "doubles": b64encode(each.astype(float).tobytes()).decode(),
            }
        return each.item()

    return json.dumps(value, default=plain)


def _decoded(text: str | bytes) -> Any:
    def rich(got: dict[str, Any]) -> Any:
        if "doubles" in got:
            return np.frombuffer(b64decode(got["doubles"])).reshape(got["shape"])
        return _RECORDS[got.pop("record")](**got) if "record" in got else got

    return json.loads(text, object_hook=rich)


def connect(port: int) -> dict[str, Any]:
    """The driver's end."""

    def call(role: str, name: str, *arguments: Any) -> Any:
        try:
            with socket.create_connection((LOOPBACK, port), _TIMEOUT_S) as link:
                link.sendall(_encoded([role, name, arguments]).encode() + b";\n")
                with link.makefile("rb") as replies:
                    error, value = _decoded(replies.readline())
        except (OSError, ValueError) as fault:
            raise TransientError(f"emulated functions: {fault}; is `emulate` running?") from None
        if error:
            raise BenchError(error)
        return value

    def acquire(samples: int) -> Iterator[Any]:
        call("blocks", "start", samples)
        while (block := call("blocks", "next")) is not None:
            yield block

    roles: dict[str, dict[str, Callable[..., Any]]] = {
        role: {name: partial(call, role, name) for name in names}
        for role, names in call("bench", "names").items()
    }
    if "digitiser" in roles:
        roles["digitiser"]["acquire"] = acquire
    return {"identity": "fetnoise's emulated functions: this run is a rehearsal", **roles}


class _Channel:
    def __init__(self, terminal: Terminal) -> None:
        self._terminal, self._compliance_a = terminal, inf

    def apply(self, volts: float, compliance_a: float = inf) -> None:
        self._compliance_a = compliance_a
        self._terminal.apply(volts, True, compliance_a)

    def off(self) -> None:
        self._terminal.apply(0.0, False)

    def level(self) -> float:
        return self._terminal.level

    def measure(self) -> tuple[float, float, bool]:
        reading = self._terminal.measure(self._compliance_a)
        return reading.volts, reading.amperes, reading.in_compliance


class FunctionsEmulator(LineEmulator):
    """The bench's end. The rehearsal has a fixture of its own."""

    def __init__(self, options: FunctionsOptions, wiring: Wiring) -> None:
        self._wiring, self._pending = wiring, ""
        self._blocks: Iterator[object] = iter(())
        self._roles = {r: self._role(r) for r in options.roles if r != "fixture"}
        self._functions = dict(self._roles)
        self._functions["bench"] = {"names": lambda: {r: list(f) for r, f in self._roles.items()}}
        self._functions["blocks"] = {"start": self._start, "next": lambda: next(self._blocks, None)}
        self._server = LineServer(wiring, self._answer)

    def overrides(self) -> Mapping[str, object]:
        return {
            "connect": f"{__name__}:connect",
            "arguments": {"port": self._server.port},
            "roles": list(self._roles),
        }

    def _role(self, role: str) -> dict[str, Callable[..., Any]]:
        if role in _METHODS:
            return {name: partial(self._call, role, name) for name in _METHODS[role]}
        channel = _Channel(self._wiring.terminal([role]))
        names = ["apply", "off", "level", *([] if role in ("gate", "load") else ["measure"])]
        return {name: getattr(channel, name) for name in names}

    def _call(self, role: str, name: str, *arguments: Any) -> Any:
        return getattr(getattr(self._wiring.bench, role), name)(*arguments)

    def _start(self, samples: int) -> None:
        self._blocks = self._wiring.bench.digitiser.acquire(samples)

    def _answer(self, piece: str) -> str | None:
        # A long stimulus comes in pieces, and a semicolon ends the last.
        self._pending += piece
        if not piece.endswith(";"):
            return None
        request, self._pending = self._pending[:-1], ""
        try:
            role, name, arguments = _decoded(request)
            return _encoded([None, self._functions[role][name](*arguments)])
        except (BenchError, KeyError, TypeError, ValueError) as error:
            return _encoded([f"emulated functions: {error}", None])
