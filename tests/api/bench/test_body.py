"""The body behind the real drivers and their emulators, and in a campaign that is resumed."""

import tomllib
from contextlib import ExitStack, nullcontext

import pytest
import tomli_w
from compare import approx

import fetnoise
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._open import open_bench
from fetnoise._bench._template import plan_text as template
from fetnoise.acquisition import device_hookup, method_of, parse_plan
from fetnoise.acquisition._benches._larson import _drain
from fetnoise.acquisition._measure._bias import UnreachableError
from fetnoise.acquisition._measure._body import move_body
from fetnoise.acquisition._plan._points import GateBias
from fetnoise.instruments import Hookup, WallClock

UNITS = {
    "keithley2400": {"address": "unused", "roles": ["body"]},
    "keithley2450": {"address": "unused", "roles": ["body"]},
    "keithley2600": {"address": "unused", "smub": ["body"]},
    "keysight_b2900": {"address": "unused", "channel1": ["body"]},
    "functions": {"connect": "unused.py:connect", "roles": ["body"]},
}


def tables_with_body(bench, driver):
    tables = tomllib.loads(template([(16, 8)], bench))
    instruments = tables["bench"]["instruments"]
    if driver == "nidaqmx":
        instruments["daq"]["body"] = "ao3"
    elif driver:
        instruments["well"] = {"driver": driver, **UNITS[driver]}
    tables["limits"] |= {"body_v": 1.5, "body_forward_v": 0.7}
    tables["bias"] |= {"body_voltage_v": -1}
    return tables


@pytest.fixture
def rehearse(tmp_path, monkeypatch):
    with ExitStack() as stack:

        def start(bench, driver):
            path, text = tmp_path / "plan.toml", tomli_w.dumps(tables_with_body(bench, driver))
            text, wiring = stack.enter_context(emulated_bench(text, path, 0))
            monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
            path.write_text(text, encoding="utf-8")
            return parse_plan(text, "plan"), path, wiring.bench.fixture

        yield start


@pytest.mark.parametrize("ending", [None, ValueError])
@pytest.mark.parametrize(
    ("bench", "driver"), [("larson", "nidaqmx"), *(("analyser", each) for each in UNITS)]
)
def test_the_body_is_biased_and_is_at_zero_at_prompts_and_ends(rehearse, bench, driver, ending):
    plan, path, circuit = rehearse(bench, driver)
    device, at_prompts = plan.devices[0], []
    wanted = GateBias(gate_v=1.2, drain_v=0.05, body_v=-1)
    opening = open_bench(plan, path, lambda _: at_prompts.append(circuit.body_voltage))
    with pytest.raises(ending) if ending else nullcontext(), opening as opened:
        for hookup in (Hookup("open"), None):
            bias = method_of(plan).hold(opened.rig, device, wanted)
            truth = circuit.transistor(circuit.hookup)
            assert circuit.body_voltage == approx(-1, abs=1e-3)
            assert bias.current_a == approx(truth.drain_current(1.2, 0.05, -1), rel=0.03)
            if hookup:
                opened.rig.connect(hookup)
        if ending:
            raise ending
    assert [*at_prompts, circuit.body_voltage] == approx([0] * 4, abs=1e-3)
    nodes = opened.rig.nodes
    assert "body output" in nodes.confirmed + nodes.waited


@pytest.mark.parametrize("driver", UNITS)
def test_every_unit_tells_of_a_junction_that_conducts(rehearse, driver):
    plan, path, circuit = rehearse("analyser", driver)
    assert any("body" in each.roles for each in fetnoise.doctor(path).instruments)
    with open_bench(plan, path) as opened:
        opened.rig.connect(device_hookup("noise", plan.devices[0]))
        with pytest.raises(UnreachableError, match="junction conducts"):
            move_body(opened.rig, 1, 0.7)
        assert circuit.body_voltage == 0


def test_a_body_voltage_needs_an_output_of_its_own(tmp_path):
    path, tables = tmp_path / "plan.toml", tables_with_body("analyser", None)
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    with pytest.raises(fetnoise.InputError, match=r'roles = \["body"\]'):
        fetnoise.dry_run(path)
    tables = tables_with_body("analyser", "keithley2400")
    tables["bench"]["instruments"]["well"]["roles"].append("gate")
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    with pytest.raises(fetnoise.InputError, match="an output of its own"):
        fetnoise.dry_run(path)


def test_each_point_has_its_own_sweep_after_resuming(plan_file, tmp_path, monkeypatch):
    grid = {"gate_voltages_v": [1.2], "drain_voltage_v": [0.05, 0.2], "body_voltage_v": [0, -1]}
    plan = plan_file(
        bias={"currents_a": [], **grid},
        limits={"body_v": 1},
        sweep={"stop_v": 2, "step_v": 0.02},
        spectrum={"blocks": 20},
    )
    out, used, look_up = tmp_path / "out.h5", [], _drain._current_from_sweep

    def stop_at_the_second_point(done, total, label):
        if done == 3:
            raise KeyboardInterrupt

    def noting(rig, *arguments):
        used.extend([rig.sweep.drain_voltage_v, rig.sweep.body_voltage_v])
        return look_up(rig, *arguments)

    monkeypatch.setattr(_drain, "_current_from_sweep", noting)
    with pytest.raises(KeyboardInterrupt):
        fetnoise.run(plan, out, progress=stop_at_the_second_point)
    fetnoise.run(plan, out, resume=True)
    results = fetnoise.extract(out)
    bias = ["drain_voltage_v", "body_voltage_v"]
    held = results.points[bias].to_numpy().ravel()
    picked = results.sweeps.set_index("sweep_number").loc[results.points.sweep_number, bias]
    assert len(results.sweeps) == len(results.points) == 4
    assert used == approx(held, rel=0.02)
    assert picked.to_numpy().ravel() == approx(held, rel=0.02)
