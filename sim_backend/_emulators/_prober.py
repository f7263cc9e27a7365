"""A rehearsal's stand-in for the operator: it changes what the simulated bench has connected."""

import json
import socket
from collections.abc import Mapping
from dataclasses import asdict

from pydantic import Field

from fetnoise.instruments import BenchError, DriverOptions, Hookup, TransientError
from ._lines import LineEmulator, LineServer
from ._wiring import LOOPBACK, Wiring


class ProberOptions(DriverOptions):
    port: int = Field(gt=0, lt=65536)
    timeout_s: float = Field(default=5.0, gt=0)

    def role_names(self) -> set[str]:
        return {"fixture"}


class EmulatedProber:
    """The driver's end."""

    Options = ProberOptions
    sets_temperature = moves_to_die = True

    def __init__(self, options: ProberOptions) -> None:
        self._options = options

    def roles(self) -> Mapping[str, object]:
        return {"fixture": self}

    def describe(self) -> Mapping[str, object]:
        return {"identity": "fetnoise's emulated prober: this run is a rehearsal"}

    def close(self) -> None:
        """Each change has a connection of its own."""

    def connect(self, hookup: Hookup) -> None:
        try:
            address = (LOOPBACK, self._options.port)
            with socket.create_connection(address, self._options.timeout_s) as link:
                link.sendall(json.dumps(asdict(hookup)).encode() + b"\n")
                reply = link.recv(1024).strip()
        except OSError as error:
            raise TransientError(f"the emulated prober: {error}; is `emulate` running?") from None
        if reply != b"done":
            raise TransientError(f"the emulated prober answered {reply!r}")


class ProberEmulator(LineEmulator):
    """The bench's end."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._server = LineServer(wiring, self._answer)

    def overrides(self) -> Mapping[str, object]:
        return {"driver": "emulated_prober", "port": self._server.port}

    def _answer(self, line: str) -> str:
        try:
            self._wiring.bench.fixture.connect(Hookup(**json.loads(line)))
        except (ValueError, TypeError, BenchError):
            return "refused"
        return "done"
