"""The plans that `init` writes, rehearsed through the real drivers."""

import tomllib
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise._bench._emulate import emulated_bench
from fetnoise.acquisition import parse_plan
from fetnoise.instruments import WallClock
from fetnoise.sim_backend import Transistor
from fetnoise.sim_backend._sources import CyclePlayer

HARDWARE = ["larson", "preamplifier", "analyser"]
LINEAR = ["preamplifier", "analyser"]
RATING_V = 1.8


def written(folder, bench, **options):
    path = fetnoise.init(folder / "plan.toml", bench=bench, overwrite=True, **options)
    return tomllib.loads(path.read_text())


def watch_device(monkeypatch, wiring):
    """The most that the simulated device's pins could see, tones included.

    The drain is taken to be at its supply, as it is when no current flows.
    """
    simulator, most = wiring.simulator, {"gate": 0.0, "drain": 0.0}
    circuit, tone_v = wiring.bench.fixture, 0.0

    def look():
        if circuit.hookup.kind == "sweep":
            gate, drain = (simulator.meters[role].applied for role in ("gate_smu", "drain_smu"))
        elif circuit.hookup.kind == "noise":
            gate, drain = (
                abs(volts) + tone_v * circuit._closed[node]
                for node, volts in simulator.filter_voltages().items()
            )
        else:
            return
        most.update(gate=max(most["gate"], abs(gate)), drain=max(most["drain"], abs(drain)))

    def looking(change):
        def changed(*arguments):
            look()
            change(*arguments)
            look()

        return changed

    def play(player, cycle, play=CyclePlayer.play):
        nonlocal tone_v
        tone_v = float(abs(cycle).max())
        play(player, cycle)
        look()

    def stop(player, stop=CyclePlayer.stop):
        nonlocal tone_v
        look()
        tone_v = 0.0
        stop(player)

    monkeypatch.setattr(CyclePlayer, "play", play)
    monkeypatch.setattr(CyclePlayer, "stop", stop)
    monkeypatch.setattr(simulator, "drive", looking(simulator.drive))
    return most


@pytest.fixture
def rehearse(tmp_path, monkeypatch):
    with ExitStack() as stack:

        def run(plan):
            """Only the records are shortened: every voltage and filter is the template's."""
            if "band_hz" not in plan["spectrum"]:
                plan["spectrum"]["blocks"] = 40
            plan["calibration"] = {"times_longer": 2}
            if "tone" in plan:
                plan["tone"]["cycles"] = 500
            del plan["check"]
            path, out = tmp_path / "rehearsal.toml", tmp_path / "out.h5"
            text, wiring = stack.enter_context(emulated_bench(tomli_w.dumps(plan), path, seed=0))
            path.write_text(text)
            monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
            most = watch_device(monkeypatch, wiring)
            return SimpleNamespace(points=fetnoise.run(path, out).points, most=most, out=out)

        yield run


@pytest.mark.parametrize("bench", HARDWARE)
def test_every_point_is_reached_within_the_rating(tmp_path, rehearse, bench):
    plan = written(tmp_path, bench)
    bias = plan["bias"]
    # The current rises steadily with the gate, so the two ends stand for every point.
    bias["currents_a"] = [min(bias["currents_a"]), max(bias["currents_a"])]
    done = rehearse(plan)
    points = done.points
    np.testing.assert_allclose(abs(points.drain_current_a), 2 * bias["currents_a"], rtol=0.02)
    np.testing.assert_allclose(abs(points.drain_voltage_v), bias["drain_voltage_v"], rtol=0.02)
    true = true_values(done.out).transconductance_s
    np.testing.assert_allclose(points.transconductance_s, true, rtol=0.03)
    assert plan["sweep"]["stop_v"] - 0.01 < done.most["gate"] <= RATING_V
    assert bias["drain_voltage_v"] < done.most["drain"] <= RATING_V


@pytest.mark.parametrize("bench", HARDWARE)
def test_an_open_device_gets_the_whole_supply_and_stays_within_the_rating(
    tmp_path, monkeypatch, rehearse, bench
):
    monkeypatch.setattr(
        Transistor, "drain_current", lambda _, gate, drain, body=0: 0 * np.add(gate, drain)
    )
    plan = written(tmp_path, bench)
    bias, wiring = plan["bias"], plan["bench"]
    bias["currents_a"] = [max(bias["currents_a"])]
    done = rehearse(plan)
    assert all("bias_unreachable" in flags for flags in done.points["flags"])
    ohms = wiring.get("load_resistance_ohm") or wiring["preamplifier"]["drain_filter_ohm"]
    supply = bias["drain_voltage_v"] + bias["currents_a"][0] * ohms
    assert 0.99 * supply < done.most["drain"] <= RATING_V
    assert 0.99 * bias["gate_to_v"] < done.most["gate"] <= RATING_V


@pytest.mark.parametrize("bench", HARDWARE)
@pytest.mark.parametrize(("table", "key"), [("sweep", "stop_v"), ("bias", "drain_voltage_v")])
def test_an_edit_that_passes_the_rating_is_refused(tmp_path, bench, table, key):
    plan = written(tmp_path, bench)
    plan[table][key] = RATING_V + 0.02
    (tmp_path / "plan.toml").write_text(tomli_w.dumps(plan))
    with pytest.raises(fetnoise.InputError, match="limits"):
        fetnoise.dry_run(tmp_path / "plan.toml")


LOAD_KEYS = {"bench.load_resistance_ohm", "bench.gate", "bench.load", "tone"}
SAMPLING_KEYS = {f"spectrum.{key}" for key in ("preset", "rate_hz", "block", "window")}
SIMULATOR_KEYS = {"bench.instruments.simulator"}
IGNORED = {
    "simulator": {"bench.preamplifier"},
    "larson": SIMULATOR_KEYS | {"bench.preamplifier"},
    "preamplifier": SIMULATOR_KEYS | LOAD_KEYS | {"bench.preamplifier.spans_hz"},
    "analyser": SIMULATOR_KEYS
    | LOAD_KEYS
    | SAMPLING_KEYS
    | {"bench.preamplifier.gain_resistor_ohm"},
}


def dotted_keys(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from dotted_keys(value, f"{prefix}{key}.")


@pytest.mark.parametrize("bench", IGNORED)
def test_a_template_holds_no_key_that_its_bench_ignores(tmp_path, bench):
    assert not IGNORED[bench] & set(dotted_keys(written(tmp_path, bench)))


@pytest.mark.parametrize(
    ("bench", "name"), [("larson", "amplifier"), ("preamplifier", "preamplifier")]
)
def test_a_digitiser_has_a_low_pass_well_below_half_its_rate(tmp_path, bench, name):
    plan = written(tmp_path, bench)
    assert plan["bench"]["instruments"][name]["low_pass_hz"] < plan["spectrum"]["rate_hz"] / 8


@pytest.mark.parametrize("bench", ["simulator", *HARDWARE])
def test_a_new_plan_stops_on_a_failed_self_test(tmp_path, bench):
    path = fetnoise.init(tmp_path / "plan.toml", bench=bench)
    assert parse_plan(path.read_text(), "plan").check.stop_on_failure


@pytest.mark.parametrize("bench", LINEAR)
def test_the_linear_plan_holds_the_drain_at_50_mv_within_the_rating(tmp_path, rehearse, bench):
    plan = written(tmp_path, bench, linear=True)
    gates = plan["bias"]["gate_voltages_v"]
    gates[1:-1] = []
    done = rehearse(plan)
    np.testing.assert_allclose(abs(done.points.gate_voltage_v), 2 * gates, rtol=0.01)
    np.testing.assert_allclose(abs(done.points.drain_voltage_v), 0.05, rtol=0.02)
    assert done.points.nf_v2um2.notna().all()
    assert gates[-1] < done.most["gate"] <= RATING_V
    assert 0.05 < done.most["drain"] <= RATING_V


def test_the_simulated_linear_plan_finds_the_trap_density(tmp_path, cli):
    plan = tmp_path / "plan.toml"
    assert cli("init", plan, "--linear").status == 0
    results = fetnoise.run(plan, tmp_path / "out.h5")
    true = true_values(results.store).groupby("polarity").trap_density_per_ev_cm3.first()
    np.testing.assert_allclose(results.trends.trap_density_per_ev_cm3, true, rtol=0.1)


@pytest.mark.parametrize(
    ("bench", "linear"), [*((each, False) for each in HARDWARE), *((each, True) for each in LINEAR)]
)
def test_a_simulated_plan_differs_only_in_its_instruments_and_its_oxide(tmp_path, bench, linear):
    real = written(tmp_path, bench, linear=linear)
    simulated = written(tmp_path, bench, linear=linear, simulated=True)
    assert fetnoise.dry_run(tmp_path / "plan.toml").steps
    instruments = simulated["bench"].pop("instruments")
    assert [each["driver"] for each in instruments.values()] == ["simulator"]
    del real["bench"]["instruments"]
    for device in simulated["devices"]:
        del device["oxide_thickness_nm"]
    assert simulated == real


def test_the_linear_plan_is_refused_for_a_load_resistor(tmp_path):
    with pytest.raises(fetnoise.InputError, match="preamplifier or analyser"):
        fetnoise.init(tmp_path / "plan.toml", bench="larson", linear=True)
    assert not (tmp_path / "plan.toml").exists()
