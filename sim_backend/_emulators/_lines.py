"""A server of text lines on loopback, which can answer late, wrongly or not at all."""

import socket
import socketserver
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ._wiring import LOOPBACK, Wiring

_LONGEST_LINE = 1 << 16
_GARBAGE = b"\xfe#?~"

# A number as the instruments write and read it.
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


class Refused(Exception):
    """An emulated instrument does not carry out a command; `code` is its own number for why."""

    def __init__(self, code: int, text: str = "") -> None:
        super().__init__(code, text)
        self.code, self.text = code, text


class LineServer(socketserver.ThreadingTCPServer):
    """`answer` takes a line without its ending, and gives the reply or None.

    With `echo`, every byte comes straight back, as on the SRS preamplifiers' serial lines.
    """

    def __init__(
        self, wiring: Wiring, answer: Callable[[str], str | None], echo: bool = False
    ) -> None:
        self._wiring, self._answer, self._echo = wiring, answer, echo
        self._connections: set[socket.socket] = set()
        # A late reply waits here, and goes out ahead of the next one, on whichever connection.
        self._held = b""
        super().__init__((LOOPBACK, 0), socketserver.BaseRequestHandler)
        self.daemon_threads = True
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def visa_address(self) -> str:
        return f"TCPIP::{LOOPBACK}::{self.port}::SOCKET"

    @property
    def serial_url(self) -> str:
        return f"socket://{LOOPBACK}:{self.port}"

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def finish_request(self, connection: Any, client_address: object) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connections.add(connection)
        with suppress(OSError), connection.makefile("rb") as lines:
            while line := lines.readline(_LONGEST_LINE):
                with self._wiring.lock:
                    if self._wiring.faults.take("dropped"):
                        break
                    reply = self._reply(line)
                connection.sendall(reply)
        self._connections.discard(connection)

    def _reply(self, line: bytes) -> bytes:
        text = self._answer(line.decode("latin-1").strip("\r\n"))
        reply = line if self._echo else b"" if text is None else text.encode("latin-1") + b"\n"
        fault = self._wiring.faults.take("timeout", "late", "garbled") if reply else None
        if fault == "late":
            self._held += reply
        if not reply or fault in ("timeout", "late"):
            return b""
        if fault == "garbled":
            reply = reply[: len(reply) // 2] + _GARBAGE + b"\n"
        reply, self._held = self._held + reply, b""
        return reply


class LineEmulator:
    """An `Emulator` behind a `LineServer`. Unless it says otherwise, its driver uses VISA."""

    _server: LineServer

    def overrides(self) -> Mapping[str, object]:
        return {"address": self._server.visa_address, "visa_library": "@py", "termination": "lf"}

    def close(self) -> None:
        self._server.close()
