"""The way to an NI board, local or over gRPC: its tasks, and what its errors mean."""

import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import Any, TypeVar

import grpc
import nidaqmx
from nidaqmx import Task, errors

from .._roles import BenchError, TransientError
from ._options import NiDaqOptions

T = TypeVar("T")

# Samples of a channel in one call: three channels of doubles stay under gRPC's limit of 4 MiB.
LONGEST_BLOCK = 2**16

_TRANSIENT = {
    "samples were lost in an overrun": (-200279, -200361, -200010, -200019),
    "the stimulus ran out of samples": (-200290, -200621, -200016, -200018),
    "it timed out": (-200284, -200292, -200474, -50400),
    # A service that restarted has forgotten its tasks; the rest is a cable that came loose.
    "the connection was lost": (-200088, -200045, -88709, -88710, -50405, -50808),
    "the board is gone; check its cable and power": (-201003, -200324, -88705, -88708),
}
_TRANSIENT_RPC = {
    grpc.StatusCode.DEADLINE_EXCEEDED: "it timed out",
    grpc.StatusCode.UNAVAILABLE: "the connection was lost",
    grpc.StatusCode.CANCELLED: "the connection was lost",
    grpc.StatusCode.INTERNAL: "the reply was garbled",
}
_REMEDIES = {
    -200220: "set `device` to the board's name in NI MAX",
    -50103: "close the other program that uses the board",
}
_NO_SUCH_PROPERTY = (-200197, -200452)
_CHANNEL_SETTINGS = (
    ("grpc.enable_http_proxy", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 200),
)


class Link:
    """Tasks go by the name of what they reserve: "ai", an output or a line.

    NI's gRPC service keeps a task running when its client dies. With a fixed name, whoever needs
    the resource next finds the task and clears it.
    """

    def __init__(self, options: NiDaqOptions) -> None:
        self.options = options
        # None stands for a task that the service may hold although we have no handle on it.
        self._tasks: dict[str, Task | None] = {}
        self._closed = False
        self._channel = None
        if options.grpc_address:
            channel = grpc.insecure_channel(f"dns:///{options.grpc_address}", _CHANNEL_SETTINGS)
            self._channel = grpc.intercept_channel(channel, _Deadlines(options.timeout_s))

    def device(self) -> Any:
        return nidaqmx.system.Device(self.options.device, grpc_options=self._session(""))

    def path(self, channel: str) -> str:
        return f"{self.options.device}/{channel}"

    def message(self, text: str) -> str:
        where = f" at {self.options.grpc_address}" if self._channel else ""
        return f"NI {self.options.device}{where}: {text}"

    @contextmanager
    def doing(self, what: str, *names: str) -> Iterator[None]:
        """Turn NI's errors into ours. Whatever goes wrong, the named tasks are cleared."""
        if self._closed:
            raise BenchError(self.message(f"cannot {what}: the driver is closed"))
        try:
            yield
        except BaseException as error:
            for name in names:
                with suppress(errors.Error):
                    self.clear(name)
            if isinstance(error, errors.Error):
                kind, reason = _explain(error)
                raise kind(self.message(f"cannot {what}: {reason}")) from error
            raise

    def new_task(self, name: str) -> Task:
        self.clear(name)
        self._tasks[name] = None
        task = self._tasks[name] = self._open(name)
        if self._channel and task.channel_names:
            self.clear(name)
            task = self._tasks[name] = self._open(name)
        return task

    def kept_task(self, name: str) -> Task | None:
        return self._tasks.get(name)

    def clear(self, name: str) -> None:
        if name not in self._tasks:
            return
        task, self._tasks[name] = self._tasks[name], None
        if task is not None:
            task.close()
        elif self._channel:
            self._open(name).close()
        del self._tasks[name]

    def close(self) -> None:
        self._closed = True
        for name in list(self._tasks):
            with suppress(errors.Error):
                self.clear(name)
        self._tasks.clear()
        if self._channel:
            self._channel.close()

    def _open(self, name: str) -> Task:
        """The local driver frees a dead process's tasks itself, so those need no name."""
        name = f"fetnoise_{self.path(name)}".replace("/", "_").lower() if self._channel else ""
        return Task(name, grpc_options=self._session(name))

    def _session(self, name: str) -> Any:
        return nidaqmx.GrpcSessionOptions(self._channel, name) if self._channel else None


def if_supported(ask: Callable[[], T]) -> T | None:
    """A property that only some boards have."""
    try:
        return ask()
    except errors.DaqError as error:
        if error.error_code in _NO_SUCH_PROPERTY:
            return None
        raise


def _explain(error: Exception) -> tuple[type[BenchError], str]:
    if isinstance(error, errors.DaqNotFoundError | errors.DaqNotSupportedError):
        return BenchError, (
            "NI-DAQmx is not installed; run `python -m nidaqmx installdriver`, or set "
            "grpc_address to a computer that has it"
        )
    if reason := _TRANSIENT_RPC.get(getattr(error, "rpc_code", None)):
        return TransientError, f"{reason}; check that NI's gRPC Device Server runs there"
    code = getattr(error, "error_code", 0)
    for reason, codes in _TRANSIENT.items():
        if code in codes:
            return TransientError, f"{reason} (NI error {code})"
    if code in _REMEDIES:
        return BenchError, f"{_REMEDIES[code]} (NI error {code})"
    text = textwrap.shorten(str(error).partition("Status Code:")[0], 300)
    return BenchError, f"{text} (NI error {code})" if code else text


class _Deadlines(grpc.UnaryUnaryClientInterceptor):
    """The nidaqmx package sets none, so a silent service would hang it for ever."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def intercept_unary_unary(self, proceed: Any, details: Any, request: Any) -> Any:
        # Reads and writes carry a time-out of their own, which the board should get to report.
        seconds = self._seconds + getattr(request, "timeout", 0.0)
        changes = {"timeout": seconds, "wait_for_ready": True}
        return proceed(SimpleNamespace(**(details._asdict() | changes)), request)
