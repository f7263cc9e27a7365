"""A closing console, through a stand-in for the two calls of Windows."""

import signal
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest

from fetnoise.acquisition import _rig, safe_outputs

CTRL_C, CLOSE, LOGOFF = 0, 2, 5


class Kernel:
    def __init__(self):
        self.handlers, self.states = [], [0x80000000]

    def SetConsoleCtrlHandler(self, handler, add):
        (self.handlers.append if add else self.handlers.remove)(handler)
        return 1

    def SetThreadExecutionState(self, state):
        self.states.append(state.value)
        return self.states[-2]


@pytest.fixture
def kernel(monkeypatch):
    kernel = Kernel()
    monkeypatch.setattr(_rig._windows, "_kernel32", lambda: kernel)
    return kernel


def send(kernel, event, rig):
    """Windows ends the process as the handler returns, so the outputs are noted at that moment."""
    seen, handler = SimpleNamespace(), kernel.handlers[0]

    def deliver():
        start = rig.bench.clock.now()
        handler(event)
        seen.seconds = rig.bench.clock.now() - start
        seen.outputs = [(each.level(), each.enabled()) for each in (rig.bench.gate, rig.bench.load)]

    seen.thread = threading.Thread(target=deliver)
    return seen


def test_awake_only_while_the_bench_is_open_and_ctrl_c_is_left_alone(kernel, make_rig):
    with safe_outputs(make_rig()[0]):
        assert kernel.states[-1] == 0x80000001
        assert not kernel.handlers[0](CTRL_C)
    assert (kernel.states[-1], kernel.handlers) == (0x80000000, [])


@pytest.mark.parametrize(("event", "command_s"), [(CLOSE, 0), (LOGOFF, 0), (CLOSE, 0.15)])
def test_a_slow_ramp_and_filter_fit_in_five_seconds(kernel, make_rig, event, command_s):
    rig, _ = make_rig(limits={"ramp_v_per_s": 0.1, "ramp_step_v": 0.05}, bench={"filter_time_s": 5})
    set_level = rig.bench.load.set_level

    def slowly(volts):
        rig.bench.clock.sleep(command_s)
        return set_level(volts)

    rig.bench.load.set_level = slowly
    with suppress(KeyboardInterrupt), safe_outputs(rig):
        rig.gate.move_to(2)
        rig.load.move_to(5)
        seen = send(kernel, event, rig)
        seen.thread.start()
        for _ in range(1000):
            time.sleep(0.01)
    seen.thread.join()
    assert seen.outputs == [(0, False)] * 2
    assert seen.seconds < 5


def test_the_outputs_go_off_while_the_main_thread_is_stuck(kernel, make_rig, monkeypatch):
    rig, _ = make_rig()
    # A thread inside a library's call sees no signal until that call returns.
    pending = []
    monkeypatch.setattr(signal, "raise_signal", pending.append)
    with safe_outputs(rig):
        rig.gate.move_to(2)
        rig.load.move_to(5)
        seen = send(kernel, CLOSE, rig)
        seen.thread.start()
        seen.thread.join()
    assert pending == [signal.SIGINT]
    assert seen.outputs == [(0, False)] * 2
