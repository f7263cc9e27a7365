"""Lines of text to and from an IEEE 488.2 instrument, with every reply tied to its query."""

import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypeVar

from pydantic import Field

from ._bench import DriverOptions
from ._roles import BenchError, TransientError
from ._transcript import transcribe
from ._visa_library import resource_manager, what_to_install

T = TypeVar("T")

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
# Maker, model, serial number and firmware.
_IDENTITY = re.compile(r"([ -+\--~]*,){3}[ -~]*")
_MOST_STALE_LINES = 100
_BITS_PER_BYTE = 10


def number(text: str) -> float:
    """Stricter than `float`, which would take "nan" or "1_0" from a garbled reply."""
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return float(text)


class VisaOptions(DriverOptions):
    address: str = Field(pattern=r"^[!-~]+$")
    visa_library: str | None = None
    timeout_s: float = Field(default=10.0, ge=0.05, le=600)
    # These two matter on a serial line, where they must match the instrument's menu.
    baud_rate: int = Field(default=9600, ge=300, le=115200)
    termination: Literal["lf", "cr"] = "lf"

    @property
    def is_serial(self) -> bool:
        return self.address.upper().startswith(("ASRL", "COM"))


class VisaLink:
    """A connection to an instrument whose identity matches the pattern `model`.

    An exchange that does not finish, for whatever reason, leaves the link out of step. The next
    one then reconnects, sends the `greeting`, and discards whatever was still on its way.
    """

    def __init__(self, name: str, options: VisaOptions, model: str, greeting: str = "") -> None:
        self.name = f"{name} at {options.address}"
        self._options, self._model, self._greeting = options, model, greeting
        self._resource: Any = None
        # Random, so that a killed run's last marker is unlikely to be this run's first.
        self._marker = secrets.randbelow(255)
        try:
            self.identity = self._get_in_step()
        except BaseException:
            self.close()
            raise
        self._in_step = True

    def query(self, line: str, parse: Callable[[str], T], reply_bytes: int = 0) -> T:
        """`parse` raises ValueError for a garbled reply. A long reply is given time to travel."""
        was_in_step, self._in_step = self._in_step, False
        if not was_in_step:
            self._get_in_step()
        self._write(line)
        reply = self._read(reply_bytes)
        try:
            value = parse(reply)
        except ValueError:
            raise self.garbled(reply) from None
        self._in_step = True
        return value

    def garbled(self, reply: str) -> TransientError:
        """The error for a reply that makes no sense. More of it may yet come."""
        self._in_step = False
        return TransientError(f"{self.name} sent a garbled reply: {reply[:60]!a}")

    def close(self) -> None:
        # The resource manager stays open: every instrument on its library shares it.
        self._in_step = False
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def _get_in_step(self) -> str:
        """Have the instrument repeat a fresh number, then its identity, which is returned.

        Replies come in order. A late one may equal the number, but then no identity follows it.
        """
        self.close()
        self._open()
        self._marker = self._marker % 255 + 1
        if self._greeting:
            self._write(self._greeting)
        self._write(f"*ESE {self._marker}")
        self._write("*ESE?")
        self._read_until(lambda line: bool(_NUMBER.fullmatch(line)) and float(line) == self._marker)
        self._write("*IDN?")
        identity = self._read_until(lambda line: not _NUMBER.fullmatch(line))
        if not _IDENTITY.fullmatch(identity):
            raise self.garbled(identity)
        if not re.search(self._model, identity, re.IGNORECASE):
            raise BenchError(f"{self.name} is another instrument, {identity!r}: check the address")
        return identity

    def _open(self) -> None:
        import pyvisa

        options = self._options
        remedy = what_to_install(options.visa_library, options.address)
        try:
            manager = resource_manager(options.visa_library, options.address)
        except Exception as error:
            raise BenchError(
                f"{self.name}: cannot load visa_library {options.visa_library or '@py'!r}: "
                f"{_brief(error)}{remedy}"
            ) from error
        with self._transport():
            try:
                if manager.resource_info(options.address).resource_class is None:
                    raise ValueError("that is not a VISA address such as GPIB0::24::INSTR")
                self._resource = manager.open_resource(
                    options.address, open_timeout=round(1000 * options.timeout_s)
                )
            except ValueError as error:
                # This is also how pyvisa-py says that GPIB or USB needs another package.
                raise BenchError(
                    f"{self.name} cannot be opened: {_brief(error)}{remedy}"
                ) from error
            ending = "\r" if options.termination == "cr" else "\n"
            self._resource.read_termination = self._resource.write_termination = ending
            self._resource.timeout = 1000 * options.timeout_s
            if options.is_serial:
                self._resource.baud_rate = options.baud_rate
            elif self._resource.resource_class == "INSTR":
                # A device clear frees an instrument that is stuck in a query; it changes no output.
                with suppress(pyvisa.VisaIOError, NotImplementedError):
                    self._resource.clear()

    def _write(self, line: str) -> None:
        transcribe(self._options.address, "sent", line)
        with self._transport():
            self._resource.write(line)

    def _read(self, reply_bytes: int = 0) -> str:
        options = self._options
        with self._transport():
            travel_s = options.is_serial * reply_bytes * _BITS_PER_BYTE / options.baud_rate
            if travel_s:
                self._resource.timeout = 1000 * (options.timeout_s + travel_s)
            reply = self._resource.read_raw()
            if travel_s:
                self._resource.timeout = 1000 * options.timeout_s
        transcribe(options.address, "received", reply.decode("latin-1"))
        return reply.decode("latin-1").strip()

    def _read_until(self, wanted: Callable[[str], bool]) -> str:
        for _ in range(_MOST_STALE_LINES):
            if wanted(line := self._read()):
                return line
        raise self.garbled(line)

    @contextmanager
    def _transport(self) -> Iterator[None]:
        try:
            yield
        except BenchError:
            raise
        # VISA's back ends raise anything from their own errors to a plain Exception.
        except Exception as error:
            transcribe(self._options.address, "failed", _brief(error))
            settings = ", baud_rate and termination" if self._options.is_serial else ""
            raise TransientError(
                f"{self.name} does not answer ({_brief(error)}): check its power, cable{settings}"
            ) from error


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
