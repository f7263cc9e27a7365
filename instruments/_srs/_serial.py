"""The serial line of an SRS preamplifier, which only listens, and the codes of its settings."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from pydantic import Field, field_validator

from .._bench import DriverOptions
from .._roles import BenchError, TransientError
from .._transcript import transcribe

# The unit gets this long for each command. Its echo is only a wire, and does not say it is ready.
_PAUSE_S = 0.025
# A line that did not echo the first command is given only this long for the later ones.
_SHORT_PATIENCE_S = 0.05
# A corner's place is its code.
CORNERS_HZ = (0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6)


def steps_1_2_5(exponent: int, count: int) -> tuple[float, ...]:
    """The preamplifiers number their settings along 1-2-5 steps."""
    return tuple(float(f"{(1, 2, 5)[n % 3]}e{exponent + n // 3}") for n in range(count))


def low_pass_above(hertz: float) -> dict[str, float]:
    """The option for the lowest corner at or above a frequency, if there is one."""
    corners = [corner for corner in CORNERS_HZ if corner >= hertz]
    return {"low_pass_hz": corners[0]} if corners else {}


def require_one_of(steps: Sequence[float], value: float, name: str) -> None:
    if value not in steps:
        raise ValueError(f"{name} cannot be {value:g}: use {', '.join(f'{s:g}' for s in steps)}")


class SerialOptions(DriverOptions):
    port: str = Field(pattern=r"^[ -~]+$")
    timeout_s: float = Field(default=1.0, ge=0.05, le=60)

    @field_validator("port")
    @classmethod
    def _is_one_port(cls, port: str) -> str:
        # pyserial's other schemes search the computer's ports or write files.
        if "://" in port and not port.startswith(("socket://", "rfc2217://")):
            raise ValueError("give a port's name, or a socket:// or rfc2217:// URL")
        return port


class ListenOnlyLink:
    """The instrument's connector sends every byte back, unless the cable lacks that wire.

    An echo shows that the line works, not that a command was obeyed. Once one has been heard,
    each command must have its own.
    """

    def __init__(self, name: str, options: SerialOptions, setup: Iterable[str]) -> None:
        self.name, self._options = f"{name} on {options.port}", options
        self._port: Any = None
        self.echoes = False
        self._patience_s = options.timeout_s
        try:
            self.send(setup)
        except BaseException:
            self.close()
            raise

    def send(self, commands: Iterable[str]) -> None:
        try:
            if self._port is None:
                self._open()
            self._port.reset_input_buffer()
            for command in commands:
                try:
                    self._send(command)
                finally:
                    time.sleep(_PAUSE_S)
        except OSError as error:
            transcribe(self._options.port, "failed", str(error))
            self.close()
            raise TransientError(
                f"{self.name} cannot be reached ({error}): check the port's name and the cable"
            ) from error

    def close(self) -> None:
        port, self._port = self._port, None
        # pyserial leaves a socket open if its peer has reset the connection.
        for handle in filter(None, (port, getattr(port, "_socket", None))):
            with suppress(OSError):
                handle.close()

    def _open(self) -> None:
        import serial

        try:
            self._port = serial.serial_for_url(
                self._options.port, baudrate=9600, stopbits=2, timeout=self._options.timeout_s
            )
        except ValueError as error:
            raise BenchError(f"{self.name} cannot be opened: {error}") from error

    def _send(self, command: str) -> None:
        line = f"{command}\r\n".encode("ascii")
        transcribe(self._options.port, "sent", command)
        self._port.write(line)
        if self.echoes or self._hears_anything():
            # Reading up to our own line skips the late echoes of earlier ones.
            heard = self._port.read_until(line)
            transcribe(self._options.port, "received", heard.decode("latin-1"))
            if not heard.endswith(line):
                found = f"came back as {heard[-40:]!r}" if heard else "was not echoed"
                raise TransientError(f"{self.name}: {command!r} {found}; check the cable")
            self.echoes = True

    def _hears_anything(self) -> bool:
        deadline, self._patience_s = time.monotonic() + self._patience_s, _SHORT_PATIENCE_S
        while not self._port.in_waiting and time.monotonic() < deadline:
            time.sleep(0.002)
        return bool(self._port.in_waiting)
