"""Stand-ins for VISA and serial ports that play a saved transcript back to the drivers."""

import json
import secrets
from collections import defaultdict, deque
from types import SimpleNamespace

import pytest
import pyvisa
import serial


class Port:
    resource_class = "SOCKET"

    def __init__(self, entries):
        self._entries = entries

    def _next(self, event):
        entry = self._entries.popleft() if self._entries else {"event": "nothing"}
        if entry["event"] == "failed":
            raise OSError(entry["text"])
        if entry["event"] != event:
            pytest.fail(f"the driver {event} a line where the transcript has {entry}")
        return entry["text"]

    def write(self, line):
        sent = line.decode().removesuffix("\r\n") if isinstance(line, bytes) else line
        if sent != (saved := self._next("sent")):
            pytest.fail(f"the driver sent {sent!r}, and the transcript has {saved!r}")

    def read_raw(self):
        return self._next("received").encode("latin-1")

    def read_until(self, _):
        return self.read_raw()

    @property
    def in_waiting(self):
        return bool(self._entries) and self._entries[0]["event"] == "received"

    def reset_input_buffer(self):
        pass

    def close(self):
        pass


def replay(path, monkeypatch):
    """Returns the entries not yet played, by address."""
    left, markers = defaultdict(deque), deque()
    for entry in map(json.loads, path.read_text().splitlines()):
        # Each link starts from a random number, which must be the saved one.
        if entry["text"].startswith("*ESE ") and not any(
            each["text"].startswith("*ESE ") for each in left[entry["address"]]
        ):
            markers.append(int(entry["text"].split()[1]) - 1)
        left[entry["address"]].append(entry)
    manager = SimpleNamespace(
        resource_info=lambda _: Port, open_resource=lambda address, **_: Port(left[address])
    )
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda _: manager)
    monkeypatch.setattr(serial, "serial_for_url", lambda port, **_: Port(left[port]))
    monkeypatch.setattr(secrets, "randbelow", lambda _: markers.popleft())
    return left
