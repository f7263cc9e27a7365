"""The capacitors of the simulated circuit, behind the real drivers and their emulators."""

import logging
import socket
import tomllib
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import pytest
import tomli_w
from compare import approx

from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._open import open_bench
from fetnoise._bench._template import plan_text
from fetnoise.acquisition import device_hookup, method_of, parse_plan
from fetnoise.acquisition._measure._sweep import measure_sweep
from fetnoise.acquisition._plan._points import CurrentBias
from fetnoise.instruments import Hookup, WallClock

SAFE_V = 0.05
# Long enough that the real time which the commands take empties nothing.
FILTER_S = 20.0
TWO_2400S = {
    role: {"driver": "keithley2400", "address": "unused", "roles": [role]}
    for role in ("gate_smu", "drain_smu")
}
A_2600 = {"driver": "keithley2600", "address": "unused"}
SWEEPING = {"smu": A_2600 | {"smua": ["gate_smu"], "smub": ["drain_smu"]}}
BIASING = {"smu": A_2600 | {"smua": ["gate", "gate_smu"], "smub": ["load", "drain_smu"]}}
TWO_2450S = {role: unit | {"driver": "keithley2450"} for role, unit in TWO_2400S.items()}
A_B2900 = {"driver": "keysight_b2900", "address": "unused"}
BENCHES = {
    "2450": ("analyser", TWO_2450S),
    "b2900": ("analyser", {"smu": A_B2900 | {"channel1": ["gate_smu"], "channel2": ["drain_smu"]}}),
    "2400": ("analyser", TWO_2400S),
    "2600": ("analyser", SWEEPING),
    "larson": ("larson", {}),
    "larson on a 2600": ("larson", BIASING),
}
both_ways = pytest.mark.parametrize("clamp", [True, False])
both_units = pytest.mark.parametrize("name", ["2400", "2450", "2600", "b2900"])


@pytest.fixture
def start(tmp_path, monkeypatch):
    with ExitStack() as stack:

        def emulate(name, clamp=True, current_a=1e-3):
            template, units = BENCHES[name]
            tables = tomllib.loads(plan_text([(16, 8)], template))
            instruments = tables["bench"]["instruments"]
            if units:
                kept = {k: v for k, v in instruments.items() if "keithley" not in v["driver"]}
                tables["bench"]["instruments"] = kept | units
            if units is BIASING:
                del instruments["daq"]["gate"], instruments["daq"]["load"]
                tables["bench"]["load"]["gain"] = 1
            tables["bench"]["filter_time_s"] = FILTER_S
            tables["limits"] |= {"gate_v": 5, "drain_v": 10, "current_a": current_a}
            tables["sweep"] |= {"start_v": 0, "stop_v": 3, "step_v": 0.1, "drain_voltage_v": 0.05}
            tables["bias"] |= {"drain_voltage_v": 0.05, "currents_a": [2e-6], "gate_to_v": 4}
            path = tmp_path / "plan.toml"
            text, wiring = stack.enter_context(emulated_bench(tomli_w.dumps(tables), path, 0))
            wiring.range_clamp = clamp
            monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
            plan, prompts = parse_plan(text, "plan"), []

            def most_volts():
                return max(map(abs, wiring.simulator.filter_voltages().values()))

            return SimpleNamespace(
                plan=plan,
                wiring=wiring,
                prompts=prompts,
                most_volts=most_volts,
                open=lambda: open_bench(plan, path, lambda _: prompts.append(most_volts())),
            )

        yield emulate


def by_hand(setup, instrument, line):
    port = setup.plan.bench.instruments[instrument]["address"].split("::")[2]
    with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rb") as replies:
        link.sendall(line.encode() + b"\n")
        link.shutdown(socket.SHUT_WR)
        replies.read()


def charge(setup, rig):
    """The last readings are tiny, so a unit on autorange is left on its lowest range."""
    rig.connect(device_hookup("noise", rig.plan.devices[0]))
    larson = rig.plan.bench.kind == "larson"
    gate, drain = (rig.gate, rig.load) if larson else (rig.gate_smu, rig.drain_smu)
    gate.move_to(-2.0)
    drain.move_to(5.0)
    rig.bench.clock.sleep(50 * FILTER_S)
    assert not (gate.in_compliance() or drain.in_compliance())
    assert setup.wiring.simulator.filter_voltages() == approx({"gate": -2, "load": 5}, rel=1e-3)


@both_ways
def test_the_2400_clamps_to_its_last_readings_range_and_to_a_200th_of_it_when_off(start, clamp):
    setup = start("2400", clamp)
    by_hand(setup, "drain_smu", ":SENS:CURR:PROT 1e-2;:OUTP 1;:READ?;:SOUR:VOLT 5")
    setup.wiring.bench.clock.sleep(20 * FILTER_S)
    farads, charged = FILTER_S / 1e4, setup.most_volts()
    assert charged == approx(1.05e-6 * 20 * FILTER_S / farads if clamp else 5, rel=0.01)
    by_hand(setup, "drain_smu", ":OUTP 0")
    setup.wiring.bench.clock.sleep(200 * FILTER_S)
    lost = 5e-9 * 200 * FILTER_S / farads if clamp else 5
    assert charged - setup.most_volts() == approx(lost, rel=0.05)


@both_ways
@both_units
def test_a_bias_in_the_linear_region_is_reached(start, name, clamp):
    setup = start(name, clamp)
    with setup.open() as bench:
        wanted = CurrentBias(current_a=2e-6, drain_v=setup.plan.bias.drain_voltage_v[0])
        bias = method_of(setup.plan).hold(bench.rig, setup.plan.devices[0], wanted)
        nodes = setup.wiring.simulator.filter_voltages()
        assert nodes == approx({"gate": bench.rig.gate_smu.volts, "load": bias.load_v}, rel=1e-3)
    assert bias.current_a == approx(2e-6, rel=0.05)


@both_ways
@pytest.mark.parametrize("name", BENCHES)
@pytest.mark.parametrize("ending", [None, ValueError, KeyboardInterrupt])
def test_the_nodes_are_empty_at_a_prompt_and_however_a_run_ends(start, name, clamp, ending):
    setup = start(name, clamp, current_a=5e-5)
    with pytest.raises(ending) if ending else nullcontext(), setup.open() as bench:
        charge(setup, bench.rig)
        bench.rig.connect(Hookup("open"))
        charge(setup, bench.rig)
        if ending:
            raise ending
    assert len(setup.prompts) == 3
    assert max(*setup.prompts, setup.most_volts()) < SAFE_V
    nodes = bench.rig.nodes
    assert nodes.possibly_live == ()
    assert len(nodes.confirmed) == (0 if name == "larson" else 2)


def test_a_filter_that_another_program_left_charged_is_emptied(start):
    setup = start("2400")
    by_hand(setup, "drain_smu", ":OUTP 1;:SOUR:VOLT 5")
    setup.wiring.bench.clock.sleep(50 * FILTER_S)
    by_hand(setup, "drain_smu", ":READ?;:SOUR:VOLT 0;:OUTP 0")
    assert setup.most_volts() > 4.9
    with setup.open():
        assert setup.most_volts() < SAFE_V


@pytest.mark.parametrize("name", BENCHES)
def test_a_hurried_shutdown_names_the_filters_that_it_had_no_time_for(start, name, caplog):
    setup = start(name)
    with caplog.at_level(logging.WARNING), setup.open() as bench:
        charge(setup, bench.rig)
        bench.rig.hurry(0.0)
    assert setup.most_volts() > 1
    assert len(bench.rig.nodes.possibly_live) == 2
    assert all(f"{each} MAY STILL BE LIVE" in caplog.text for each in bench.rig.nodes.possibly_live)
    assert not any(terminal.history[-1] for terminal in setup.wiring.terminals)


def test_a_2600_that_was_left_to_float_when_off_is_set_to_0_volts(start):
    setup = start("2600")
    by_hand(setup, "smu", "smub.source.offfunc = smub.OUTPUT_DCAMPS")
    with setup.open():
        pass
    by_hand(setup, "smu", "smub.source.output = 1 smub.source.levelv = 5")
    setup.wiring.bench.clock.sleep(20 * FILTER_S)
    by_hand(setup, "smu", "smub.source.output = 0")
    setup.wiring.bench.clock.sleep(20 * FILTER_S)
    assert setup.most_volts() < SAFE_V


@both_units
def test_the_gate_keeps_one_source_range_through_a_sweep(start, name):
    setup = start(name)
    with setup.open() as bench:
        sweep = measure_sweep(bench.rig, setup.plan.sweep, setup.plan.devices[0])
        gate = max(setup.wiring.terminals, key=lambda terminal: max(terminal.history))
        assert (len(sweep.gate_voltage), gate.range_changes) == (31, [])
        # Afterwards it autoranges again, for the finest steps.
        bench.rig.gate_smu.move_to(1.5)
        assert gate.range_changes
