"""The NI driver, through the real nidaqmx package, against the emulated service."""

import ctypes.util
import gc
import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import grpc
import nidaqmx
import numpy as np
import pytest
from compare import approx
from nidaqmx.constants import AcquisitionType
from pydantic import ValidationError
from scipy.signal import welch

from fetnoise.acquisition import parse_plan, rig_for
from fetnoise.acquisition._measure._tone import measure_admittance
from fetnoise.instruments import Bench, BenchError, Hookup, TransientError
from fetnoise.instruments._nidaq._driver import NiDaq
from fetnoise.sim_backend import SimulatorOptions
from fetnoise.sim_backend._emulators._nidaq import NiDaqEmulator
from fetnoise.sim_backend._emulators._nidaq_board import Refusal
from fetnoise.sim_backend._emulators._wiring import Wiring

WIRED = {
    "gate": "ao0",
    "load": "ao1",
    "stimulus": "ao2",
    "drain_input": "ai0",
    "amplified_input": "ai1",
    "stimulus_input": "ai2",
    "gate_switch": "port0/line0",
    "load_switch": "port0/line1",
}
STEP = 10 / 32767
RATE = 1e8 / 300
# Never 0 V, so that an output left at any of its samples shows.
CYCLE = 0.5 + 0.25 * np.sin(2 * np.pi * np.arange(34) / 34)


@pytest.fixture
def make():
    """An emulator, a driver on it, and `open` for further drivers."""
    with ExitStack() as stack:

        def make(effects=None, **changes):
            wiring = Wiring(SimulatorOptions(effects=effects or {}))
            emulator = NiDaqEmulator(NiDaq.Options(**WIRED), wiring)
            stack.callback(emulator.close)
            options = WIRED | changes | dict(emulator.overrides())

            def open_driver(**more):
                return stack.enter_context(closing(NiDaq(NiDaq.Options(**options | more))))

            driver = open_driver()
            return SimpleNamespace(
                wiring=wiring,
                emulator=emulator,
                board=emulator.board,
                options=options,
                open=open_driver,
                driver=driver,
                **driver.roles(),
            )

        yield make


def record(digitiser, samples):
    return np.concatenate(list(digitiser.acquire(samples)), axis=1)


def at_rest(ni):
    return ni.board.levels["ao2"] == 0 and not any(t.running for t in ni.board.tasks.values())


def spoil(ni, monkeypatch, call, change):
    """Passes each request for this call to `change`, with the emulator's own way to answer it."""
    calls = ni.emulator._calls
    usual = getattr(calls, call)
    monkeypatch.setattr(calls, call, lambda request: change(request, usual))


def refuse(code):
    def change(request, usual):
        raise Refusal(code, "First line.\n\nSecond line.")

    return change


def attributes(values, key="value"):
    def change(request, usual):
        known = request.attribute_raw in values
        return {key: values[request.attribute_raw]} if known else usual(request)

    return change


@pytest.mark.parametrize(
    "options",
    [
        {"gate": "ao0:1"},
        {"gate": "ao0,Dev2/ao0"},
        {"gate": "ao0\n"},
        {"gate": "ai0"},
        {"gate": "ao0", "load": "ao00"},
        {"gate": "ao0", "load": "ao0"},
        {"gate": "ao0", "device": "Dev1/ao1,Dev1"},
        {"gate_switch": "port0"},
        {"gate_switch": "port0/line0:7"},
        {"drain_input": "ai1", "amplified_input": "ai1"},
        {"stimulus": "ao0"},
        {},
    ],
)
def test_lists_ranges_and_channels_used_twice_are_refused(options):
    with pytest.raises(ValidationError):
        NiDaq.Options(**options)


def test_roles_follow_from_the_channels(make):
    ni = make(**dict.fromkeys(WIRED.keys() - {"amplified_input", "gate_switch"}))
    assert set(ni.driver.roles()) == {"digitiser", "switches"}
    assert NiDaq.Options(**ni.options).role_names() == {"digitiser", "switches"}
    with pytest.raises(BenchError, match="drain_input"):
        ni.digitiser.configure(["drain"], 1e4)
    ni.switches.set_closed("load", False)
    with pytest.raises(BenchError, match="load_switch"):
        ni.switches.set_closed("load", True)


def test_one_input_serves_the_preamplifiers_bench():
    wiring = Wiring(SimulatorOptions(front_end="preamplifier"))
    options = NiDaq.Options(amplified_input="ai0")
    with (
        closing(NiDaqEmulator(options, wiring)) as emulator,
        closing(NiDaq(options.model_copy(update=emulator.overrides()))) as driver,
    ):
        wiring.bench.fixture.connect(Hookup("open"))
        preamplifier, digitiser = wiring.bench.preamplifier, driver.roles()["digitiser"]
        preamplifier.set_range(
            min(preamplifier.ranges(), key=lambda r: abs(r.amperes_per_volt - 1e-6))
        )
        digitiser.configure(["amplified"], 1e4)
        before = record(digitiser, 1000).mean()
        preamplifier.set_offset(1e-6)
        assert abs(record(digitiser, 1000).mean() - before) == approx(1.0, rel=0.05)


def test_without_the_extra_the_options_work_and_opening_names_the_remedy():
    script = """
import sys
sys.modules["nidaqmx"] = sys.modules["grpc"] = None
from fetnoise.instruments._nidaq._driver import BenchError, NiDaq
try:
    NiDaq(NiDaq.Options(gate="ao0"))
except BenchError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.count("\n") == 1
    assert "fetnoise[nidaqmx]" in done.stdout


@pytest.mark.skipif(
    any(map(ctypes.util.find_library, ["nidaqmx", "nicaiu"])), reason="NI-DAQmx is installed"
)
def test_without_nis_driver_opening_names_the_remedy():
    with pytest.raises(BenchError, match=r"^[^\n]*installdriver[^\n]*$"):
        NiDaq(NiDaq.Options(gate="ao0"))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"device": "Dev2"}, "NI MAX"), ({"gate": "ao4"}, "no ao4; the board has ao0 to ao3")],
)
def test_a_wrong_device_or_channel_is_refused_on_opening(make, options, message):
    with pytest.raises(BenchError, match=message):
        make().open(**options)


def test_levels_are_rounded_to_16_bits_and_outlive_the_driver(make):
    ni = make()
    level = ni.gate.set_level(1.2345)
    assert level == approx(4045 * STEP, abs=1e-12)
    ni.gate.set_enabled(True)
    ni.driver.close()
    assert not ni.board.tasks
    gate = ni.open().roles()["gate"]
    assert gate.level() == approx(level)
    assert gate.enabled() is None
    gate.set_enabled(False)
    for volts in (10.01, float("nan")):
        with pytest.raises(BenchError, match="range"):
            gate.set_level(volts)
    assert [t.history for t in ni.wiring.terminals] == [[0, approx(level), 0], [0]]
    with pytest.raises(BenchError, match="closed"):
        ni.gate.set_level(1.0)


def test_the_level_follows_the_boards_own_calibration(make, monkeypatch):
    ni = make()
    spoil(ni, monkeypatch, "GetChanAttributeDoubleArray", attributes({0x1931: [2.25, 3200.0]}))
    assert ni.gate.set_level(1.0) == approx((3202 - 2.25) / 3200, abs=1e-12)
    spoil(ni, monkeypatch, "GetChanAttributeDoubleArray", refuse(-200452))
    assert ni.load.set_level(1.2345) == 1.2345


def test_sampling_is_what_the_board_accepted_and_is_asked_for_once(make):
    ni = make(input_range_v=0.3)
    sampling = ni.digitiser.configure(["stimulus", "drain"], 333e3)
    assert sampling.rate == RATE
    assert sampling.delays == approx((0, 1.5e-6))
    assert sampling.full_scale == (0.5, 0.5)
    ni.emulator.log.clear()
    assert ni.digitiser.configure(["stimulus", "drain"], 333e3) == sampling
    assert json.loads(json.dumps(ni.driver.describe()))["rate"] == RATE
    assert not ni.emulator.log
    ni.stimulus.play(CYCLE)
    assert record(ni.digitiser, 100)[0].max() == 0.5


def test_a_rate_at_which_channels_cannot_settle_is_refused(make):
    ni = make()
    assert ni.digitiser.configure(["drain"], 2e6).rate == 2e6
    with pytest.raises(BenchError, match="lower the rate to 500000"):
        ni.digitiser.configure(["drain", "stimulus"], 6e5)
    with pytest.raises(BenchError, match="configure"):
        record(ni.digitiser, 10)


def test_a_simultaneous_board_has_no_skew_and_no_read_back(make):
    ni = make(effects={"skew": False})
    assert ni.digitiser.configure(["drain", "stimulus"], 2e6).delays == (0, 0)
    assert ni.gate.level() is None


@pytest.mark.parametrize(("units", "delay"), [(10286, 40.0), (10364, 8e-4)])
def test_a_filters_delay_is_reported_in_seconds(make, monkeypatch, units, delay):
    ni = make(effects={"skew": False})
    spoil(ni, monkeypatch, "GetChanAttributeDouble", attributes({0x2FED: delay}))
    spoil(ni, monkeypatch, "GetChanAttributeInt32", attributes({0x3071: units}, "value_raw"))
    assert ni.digitiser.configure(["drain"], 5e4).delays == approx((-8e-4,))
    spoil(ni, monkeypatch, "GetChanAttributeBool", attributes({0x2FBD: True}))
    assert ni.digitiser.configure(["amplified"], 5e4).delays == (0,)


@pytest.mark.parametrize("skew", [True, False])
def test_an_rc_nodes_admittance_comes_back(make, plan_text, skew):
    ni = make(effects={"skew": skew})
    own = ni.wiring.bench
    bench = Bench(**ni.driver.roles(), clock=own.clock, fixture=own.fixture)
    rig = rig_for(parse_plan(plan_text(tone={"cycles": 10_000}), "plan"), bench)
    rig.connect(Hookup("resistor", resistance_ohm=3e6))
    node = measure_admittance(rig)
    assert node.capacitance.value == approx(20e-12, rel=0.002)
    assert 1 / node.conductance.value == approx(0.75e6, rel=0.002)
    assert rig.make_safe() == []
    assert at_rest(ni)


def test_a_long_cycle_streams_without_a_gap_from_its_first_sample(make):
    ni = make()
    cycle = np.random.default_rng(1).uniform(-5, 5, 1_000_125)
    ni.digitiser.configure(["stimulus", "drain", "amplified"], 3e5)
    ni.stimulus.play(cycle)
    volts = record(ni.digitiser, 1_100_003)[0]
    assert np.abs(volts - np.resize(cycle, 1_100_003)).max() < 0.01
    assert at_rest(ni)


def test_noise_is_as_deep_as_the_record_is_long(make):
    # 1/f noise made block by block would lack the lowest band here: a block is 50 samples.
    def low_band(wiring, digitiser):
        wiring.bench.fixture.connect(Hookup("short"))
        digitiser.configure(["amplified"], 100.0)
        density = welch(record(digitiser, 2**15)[0], 100.0, nperseg=2**11)[1]
        return density[2:22].mean()

    ni, direct = make(), Wiring(SimulatorOptions(seed=1))
    expected = low_band(direct, direct.bench.digitiser)
    assert low_band(ni.wiring, ni.digitiser) == approx(expected, rel=0.3)


def test_the_order_of_the_calls(make):
    ni = make()
    ni.digitiser.configure(["stimulus", "drain"], RATE)
    ni.stimulus.play(CYCLE)
    ni.emulator.log.clear()
    record(ni.digitiser, 70_000)
    acting = ("Cfg", "Start", "Stop", "Read", "Write", "Clear")
    calls = [
        f"{c} {task.rpartition('_')[2]}" for c, task in ni.emulator.log if c.startswith(acting)
    ]
    assert calls == [
        "CfgSampClkTiming ai",
        "CfgSampClkTiming ao2",
        "CfgDigEdgeStartTrig ao2",
        "WriteAnalogF64 ao2",
        "StartTask ao2",
        "StartTask ai",
        "ReadAnalogF64 ai",
        "ReadAnalogF64 ai",
        "StopTask ao2",
        "ClearTask ao2",
        "WriteAnalogF64 ao2",
        "ClearTask ao2",
        "ClearTask ai",
    ]


def test_a_stimulus_on_another_clock_or_with_a_break_is_not_accepted(make, monkeypatch):
    ni = make()
    ni.digitiser.configure(["stimulus"], RATE)
    ni.stimulus.play(CYCLE)
    spoil(ni, monkeypatch, "GetTimingAttributeDouble", attributes({0x1344: 1e8 / 301}))
    with pytest.raises(BenchError, match="both can make"):
        record(ni.digitiser, 100)
    monkeypatch.undo()
    monkeypatch.setattr(nidaqmx.Task, "stop", underflow)
    with pytest.raises(TransientError, match="ran out"):
        next(ni.digitiser.acquire(100))
    assert at_rest(ni)


def underflow(task):
    raise nidaqmx.DaqError("underflow", -200621)


def playing(ni):
    ni.digitiser.configure(["stimulus"], RATE)
    ni.stimulus.play(CYCLE)
    stream = ni.digitiser.acquire(10**10)
    assert next(stream)[0, :34] == approx(CYCLE, abs=0.005)
    return stream


def test_the_buffer_holds_ten_seconds_however_long_the_record(make):
    ni = make()
    with closing(playing(ni)):
        (task,) = (task for task in ni.board.tasks.values() if task.kind == "ai")
        assert 10 * RATE <= task.buffer_size < 20 * RATE


@pytest.mark.parametrize("end", ["close", "interrupt", "driver", "level"])
def test_a_record_that_ends_early_leaves_the_stimulus_at_zero(make, monkeypatch, end):
    ni = make()
    stream = playing(ni)
    if end == "close":
        stream.close()
    elif end == "interrupt":

        def interrupt(*_):
            raise KeyboardInterrupt

        monkeypatch.setattr("nidaqmx._grpc_interpreter._assign_numpy_array", interrupt)
        with pytest.raises(KeyboardInterrupt):
            next(stream)
    else:
        ni.driver.close() if end == "driver" else ni.gate.level()
        with pytest.raises(BenchError, match="ended"):
            next(stream)
    assert at_rest(ni)


def test_closing_an_abandoned_record_does_not_disturb_the_next(make):
    ni = make()
    old, new = playing(ni), playing(ni)
    old.close()
    assert next(new)[0, :34] == approx(np.roll(CYCLE, -(2**16)), abs=0.005)


@pytest.mark.parametrize(
    ("fault", "requests"), [("timeout", 9), ("dropped", 9), ("garbled", 7), ("overrun", 3)]
)
def test_a_fault_at_any_request_is_transient_and_leaves_the_driver_usable(make, fault, requests):
    ni = make(timeout_s=0.5)

    def work():
        ni.gate.set_level(0.5)
        assert ni.gate.level() == approx(0.5, abs=STEP)
        ni.switches.set_closed("load", False)
        ni.digitiser.configure(["stimulus"], 100.0)
        ni.stimulus.play(CYCLE)
        assert record(ni.digitiser, 68)[0] == approx(np.tile(CYCLE, 2), abs=0.005)

    for after in range(requests):
        ni.wiring.faults.arm(fault, after)
        with pytest.raises(TransientError, match=r"^NI Dev1[^\n]*$"):
            work()
        assert at_rest(ni)
        work()
    ni.wiring.faults.arm(fault, requests)
    work()


def test_every_kind_of_garbled_read_is_caught(make):
    ni = make()
    ni.digitiser.configure(["drain", "stimulus"], 1e4)
    ni.wiring.faults.arm("garbled", times=4)
    for _ in range(4):
        with pytest.raises(TransientError, match="garbled"):
            ni.gate.level()
    assert ni.gate.level() == 0


def test_a_task_that_could_not_be_cleared_is_cleared_later(make, monkeypatch):
    ni = make()
    stream = playing(ni)
    spoil(ni, monkeypatch, "ClearTask", refuse(-50405))
    stream.close()
    assert not at_rest(ni)
    monkeypatch.undo()
    ni.stimulus.stop()
    ni.driver.close()
    assert at_rest(ni)
    assert not ni.board.tasks


def test_a_service_that_restarts_or_hangs_is_a_transient_error(make):
    ni = make(timeout_s=0.5)
    ni.gate.set_level(1.0)
    ni.board.tasks.clear()
    with pytest.raises(TransientError, match="connection"):
        ni.gate.set_level(2.0)
    assert ni.gate.set_level(2.0) == approx(2.0, abs=STEP)
    # A listener that never answers stands for a service that hangs.
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(TransientError):
        ni.open(grpc_address=f"127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("code", [-201003, -200324, -88705, -88708])
@pytest.mark.parametrize("call", ["CreateAIVoltageChan", "StartTask", "ReadAnalogF64"])
def test_a_lost_device_is_transient_and_works_once_it_is_back(make, monkeypatch, call, code):
    ni = make()
    ni.digitiser.configure(["stimulus"], RATE)
    ni.stimulus.play(CYCLE)
    spoil(ni, monkeypatch, call, refuse(code))
    with pytest.raises(TransientError, match=rf"cable and power \(NI error {code}\)$"):
        record(ni.digitiser, 34)
    assert at_rest(ni)
    monkeypatch.undo()
    assert record(ni.digitiser, 34)[0] == approx(CYCLE, abs=0.005)


@pytest.mark.parametrize(
    ("options", "code"), [({"input_range_v": 11}, -200077), ({"drain_input": "ai8"}, -200077)]
)
def test_other_errors_are_final_and_one_line(make, options, code):
    ni = make(**options)
    with pytest.raises(BenchError, match=rf"^[^\n]*\(NI error {code}\)$") as caught:
        ni.digitiser.configure(["drain"], 1e4)
    assert not isinstance(caught.value, TransientError)
    assert not ni.board.tasks


def test_a_new_process_takes_over_from_one_that_died(make):
    ni = make()
    script = f"""
import os
from fetnoise.instruments._nidaq._driver import NiDaq
roles = NiDaq(NiDaq.Options(**{ni.options!r})).roles()
roles["gate"].set_level(2.0)
roles["digitiser"].configure(["stimulus"], 1e5)
roles["stimulus"].play([0.5, 0.25])
stream = roles["digitiser"].acquire(10**6)
next(stream)
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    roles = ni.open().roles()
    assert sum(task.running for task in ni.board.tasks.values()) == 2
    assert roles["gate"].level() == approx(2.0, abs=STEP)
    roles["gate"].set_level(1.9)
    roles["digitiser"].configure(["stimulus"], 1e5)
    assert abs(record(roles["digitiser"], 100)).max() < 0.005
    assert at_rest(ni)


def test_a_proxy_in_the_environment_is_not_used(make, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        monkeypatch.setenv("grpc_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.setenv("no_grpc_proxy", "")
        assert make(timeout_s=2).gate.level() == 0


def session(stack, ni):
    channel = grpc.insecure_channel(ni.options["grpc_address"], [("grpc.enable_http_proxy", 0)])
    return nidaqmx.GrpcSessionOptions(stack.enter_context(channel), "")


def test_the_local_path_closes_every_task(make, monkeypatch):
    ni, select = make(), nidaqmx.utils._select_interpreter
    with ExitStack() as stack:
        remote = session(stack, ni)
        monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", lambda *_: select(remote))
        with closing(NiDaq(NiDaq.Options(**WIRED))) as driver:
            local = SimpleNamespace(**driver.roles())
            local.gate.set_level(1.0)
            local.switches.set_closed("gate", True)
            stream = playing(local)
        del driver, local, stream
        gc.collect()
    assert not ni.board.tasks


@pytest.fixture
def raw(make):
    """Makes tasks on the emulator with the nidaqmx package alone."""
    ni = make()
    with ExitStack() as stack:
        remote = session(stack, ni)

        def task(channel, rate=None):
            made = stack.enter_context(nidaqmx.Task(grpc_options=remote))
            if "/ao" in channel:
                made.ao_channels.add_ao_voltage_chan(channel)
            else:
                made.ai_channels.add_ai_voltage_chan(channel)
            if rate:
                made.timing.cfg_samp_clk_timing(rate, sample_mode=AcquisitionType.CONTINUOUS)
            if rate and "/ao" in channel:
                made.write(CYCLE)
            return made

        yield task


def both_started(first, second):
    first.start()
    second.start()


@pytest.mark.parametrize(
    ("code", "action"),
    [
        (-200220, lambda raw: raw("Dev2/ai0")),
        (-200170, lambda raw: raw("Dev1/ai32")),
        (-200077, lambda raw: raw("Dev1/ai0", 3e6)),
        (-200561, lambda raw: raw("Dev1/ao0").write(10.5)),
        (-50103, lambda raw: both_started(raw("Dev1/ai0", 1e3), raw("Dev1/ai1", 1e3))),
        (-50103, lambda raw: both_started(raw("Dev1/ao2", 1e3), raw("Dev1/ao3", 1e3))),
        (-50103, lambda raw: both_started(raw("Dev1/ao2", 1e3), raw("Dev1/ao2"))),
        (
            -89136,
            lambda raw: raw("Dev1/ao2", 1e3).triggers.start_trigger.cfg_dig_edge_start_trig(
                "/Dev2/ai/StartTrigger"
            ),
        ),
    ],
)
def test_the_emulator_refuses_with_nis_codes(raw, code, action):
    with pytest.raises(nidaqmx.DaqError) as caught:
        action(raw)
    assert caught.value.error_code == code


@pytest.mark.parametrize("mistake", [None, "order", "trigger", "rate"])
def test_the_emulator_shows_a_stimulus_that_is_out_of_step(raw, mistake):
    inputs, output = raw("Dev1/ai2", 1e3), raw("Dev1/ao2", 1.1e3 if mistake == "rate" else 1e3)
    if mistake != "trigger":
        output.triggers.start_trigger.cfg_dig_edge_start_trig("/Dev1/ai/StartTrigger")
    both_started(*((inputs, output) if mistake == "order" else (output, inputs)))
    # Longer than the 1000 samples that the task announced.
    error = np.abs(inputs.read(1700) - np.tile(CYCLE, 50)).max()
    assert error > 0.04 if mistake else error < 0.005


def test_the_emulator_overruns_when_its_reader_pauses(raw):
    inputs = raw("Dev1/ai0", 1e6)
    inputs.start()
    time.sleep(0.11)
    with pytest.raises(nidaqmx.DaqError) as caught:
        inputs.read(10)
    assert caught.value.error_code == -200279
