"""NI's gRPC Device Server on loopback, with one X Series board behind it."""

import math
import threading
from collections import deque
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from fetnoise.instruments import BenchError, NiDaqOptions
from ._nidaq_board import Board, Refusal
from ._nidaq_calls import Calls, Reply
from ._wiring import LOOPBACK, Fault, Wiring

_SUITABLE: dict[str, tuple[Fault, ...]] = {
    "ReadAnalogF64": ("timeout", "dropped", "garbled", "overrun"),
    "WriteAnalogF64": ("timeout", "dropped", "garbled"),
    "WriteDigitalLines": ("timeout", "dropped", "garbled"),
    "StartTask": ("timeout", "dropped"),
}
_LOGGED_CALLS = 10_000


class NiDaqEmulator:
    """As on NI's server, tasks outlive the client that made them."""

    def __init__(self, options: NiDaqOptions, wiring: Wiring) -> None:
        try:
            import grpc
            from nidaqmx._stubs import nidaqmx_pb2 as messages
        except ImportError as error:
            raise BenchError(
                f"the nidaqmx emulator lacks {error.name}: run pip install 'fetnoise[nidaqmx]'"
            ) from error
        self.board = Board(options, wiring)
        # The latest calls, each with the name of its task.
        self.log: deque[tuple[str, str]] = deque(maxlen=_LOGGED_CALLS)
        self._wiring, self._calls, self._status = wiring, Calls(self.board), grpc.StatusCode
        self._garbled = 0
        handlers = {
            name: grpc.unary_unary_rpc_method_handler(
                partial(self._serve, name, getattr(messages, f"{name}Response")),
                getattr(messages, f"{name}Request").FromString,
                lambda reply: reply.SerializeToString(),
            )
            for name in vars(Calls)
            if not name.startswith("_")
        }
        self._pool = ThreadPoolExecutor(4, "nidaqmx emulator")
        self._server = grpc.server(
            self._pool,
            [grpc.method_handlers_generic_handler("nidaqmx_grpc.NiDAQmx", handlers)],
            options=[("grpc.so_reuseport", 0)],
        )
        self._port = self._server.add_insecure_port(f"{LOOPBACK}:0")
        self._server.start()

    def overrides(self) -> Mapping[str, object]:
        return {"grpc_address": f"{LOOPBACK}:{self._port}"}

    def close(self) -> None:
        # Without some grace, gRPC prints a complaint for every client that is still connected.
        self._server.stop(grace=0.2).wait()
        self._pool.shutdown()

    def _serve(self, name: str, reply_type: Any, request: Any, context: Any) -> Any:
        self.log.append((name, request.task.name if hasattr(request, "task") else ""))
        fault = self._wiring.faults.take(*_SUITABLE.get(name, ()))
        if fault == "timeout" and name != "ReadAnalogF64":
            over = threading.Event()
            if context.add_callback(over.set):
                over.wait()
            context.abort(self._status.DEADLINE_EXCEEDED, "no answer")
        if fault == "dropped":
            context.abort(self._status.UNAVAILABLE, "connection reset")
        try:
            with self._wiring.lock:
                return reply_type(**self._answer(name, request, fault))
        except Refusal as refusal:
            context.set_trailing_metadata([("ni-error", str(refusal.code))])
            context.abort(self._status.UNKNOWN, str(refusal))
        except NotImplementedError as error:
            context.abort(self._status.FAILED_PRECONDITION, f"the emulator has no {error}")

    def _answer(self, name: str, request: Any, fault: Fault | None) -> Reply:
        if fault == "timeout":
            raise Refusal(-200284, "The samples did not arrive in time.")
        if fault == "overrun" and (task := self.board.tasks.get(request.task.name)):
            task.overrun = True
        reply = getattr(self._calls, name)(request) or {}
        return self._garble(reply) if fault == "garbled" else reply

    def _garble(self, reply: Reply) -> Reply:
        """A read is in turn too short, too long, not all numbers, and miscounted."""
        if "read_array" not in reply:
            return {"samps_per_chan_written": 0}
        values = reply["read_array"]
        ways: list[Reply] = [
            {"read_array": values[:-1]},
            {"read_array": [*values, 0.0]},
            {"read_array": [math.nan, *values[1:]]},
            {"samps_per_chan_read": reply["samps_per_chan_read"] - 1},
        ]
        self._garbled += 1
        return reply | ways[(self._garbled - 1) % len(ways)]
