"""Traps through a whole campaign: from files, from memory and from a simulated run."""

import json
import shutil

import numpy as np
import pytest
from compare import approx

import fetnoise
from fetnoise.data import has_flag
from fetnoise.sim_backend import Transistor

RATE, PHI_T, GATES = 1e4, 0.025852, (0.9, 1.0, 1.1)


def current(gate, depth=0.3, samples=60_000):
    """A filled trap takes 1 % of 10 µA, for 4 ms on average."""
    rng = np.random.default_rng(round(100 * gate))
    means = 40 * np.exp(-depth * (gate - 1) / PHI_T), 40
    edges = rng.exponential(means, (samples // 10, 2)).cumsum()
    filled = np.searchsorted(edges, np.arange(samples)) % 2
    return 1e-5 * (1 - 0.01 * filled + rng.normal(0, 0.002, samples))


def in_memory(convert, **columns):
    campaign = fetnoise.Campaign()
    for gate in GATES:
        held = {"gate_voltage_v": gate, "drain_voltage_v": 0.05, "temperature_k": 300}
        campaign.add_trace("M1", convert(current(gate)), RATE, **held, **columns)
    return fetnoise.extract(campaign)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("p-channel")
    for gate in GATES:
        np.save(folder / f"M1_{-gate}V.npy", -current(gate))
    common = {"polarity": "p", "rate": RATE, "units": "A", "drain_voltage_v": -0.05}
    out = folder / "traps.h5"
    fetnoise.import_files(folder, out, patterns="{device}_{gate_voltage_v}.npy", common=common)
    fetnoise.extract(out)
    return out


def test_a_p_channel_trap_is_stored_with_its_depth_and_its_views(store):
    results = fetnoise.load(store)
    shown = json.loads(json.dumps(results.to_json(), allow_nan=False))
    (trap,) = shown["traps"]
    assert trap["relative_depth"]["value"] == approx(0.3, rel=0.1)
    assert trap["gate_voltage_at_equal_times_v"]["value"] == approx(-1, rel=0.01)
    emission = [point["traps"][0]["emission_s"]["value"] for point in shown["points"]]
    assert emission == approx([4e-3] * 3, rel=0.15)
    assert not any("view" in each for each in shown["traces"])
    assert all(len(each.view.samples) for each in results._analysis.traces)


def test_the_tables_have_the_traps(store):
    results = fetnoise.load(store)
    assert list(results.point_traps.step) == approx([1e-7] * 3, rel=0.02)
    assert list(results.point_traps.followed) == [1, 1, 1]
    assert "relative_depth_sigma" in fetnoise.export(store, table="traps")


def test_workers_find_the_same(store, tmp_path):
    found = fetnoise.extract(shutil.copy(store, tmp_path), workers=2).traps
    assert list(found.relative_depth) == approx(list(fetnoise.load(store).traps.relative_depth))


def test_an_inverting_amplifier_that_keeps_the_current_does_not_swap_the_times():
    found = in_memory(lambda amperes: -1e5 * amperes, gain="1e5V/A", drain_current_a=1e-5)
    assert list(found.point_traps.step) == approx([1e-7] * 3, rel=0.02)
    assert list(found.point_traps.emission_s) == approx([4e-3] * 3, rel=0.15)


def test_an_offset_is_not_taken_for_the_current():
    found = in_memory(lambda amperes: amperes - 1.1e-5, drain_current_a=1e-5)
    assert found.point_traps.emission_s.isna().all()
    assert all(has_flag(each.flags, "filled_level_unknown") for each in found._analysis.traces)
    assert found.traps.relative_depth[0] == approx(0.3, rel=0.1)


def test_a_trace_that_is_all_pauses_spoils_nothing_else(tmp_path):
    time = (np.arange(12_000) + np.arange(12_000) // 100 * 500) / RATE
    columns = np.column_stack([time, current(1.0, samples=12_000)])
    np.savetxt(tmp_path / "M1.csv", columns, delimiter=",", header="Time (s),Id (A)", comments="")
    fetnoise.import_files(tmp_path, tmp_path / "paused.h5", patterns="{device}.csv")
    results = fetnoise.extract(tmp_path / "paused.h5")
    assert has_flag(results._analysis.traces[0].flags, "trace_unusable")
    assert len(results.points) == 1 and results.point_traps.empty and results.traps.empty


def test_a_short_trace_is_refused():
    with pytest.raises(fetnoise.InputError, match="record 256 at least"):
        fetnoise.Campaign().add_trace("M1", np.ones(100), RATE)


def test_gate_steps_on_the_bench_give_the_simulators_trap(plan_file, tmp_path):
    process = {
        "trap_density_per_ev_cm3": 1e15,
        "oxide_traps": [{"relative_depth": 0.2, "equal_at_v": 1.5, "time_s": 5e-3, "step": 0.01}],
    }
    plan = plan_file(
        sim={"front_end": "preamplifier", "n": process},
        bench={"kind": "preamplifier", "preamplifier": {"bandwidth_hz": 1e3}},
        sweep={"drain_voltage_v": 0.05},
        bias={
            "currents_a": None,
            "gate_voltages_v": [1.4, 1.5, 1.6],
            "drain_voltage_v": 0.05,
        },
        spectrum={"rate_hz": 2e4, "blocks": 20},
        calibration={"times_longer": 1},
        trace={"rate_hz": 1e4, "seconds": 4},
        devices=[{"name": "M1", "polarity": "n", "width_um": 1, "length_um": 4}],
    )
    results = fetnoise.run(plan, tmp_path / "run.h5")
    device = Transistor("n", 1, 4, **process)
    for seen in results.point_traps.itertuples():
        (true,) = device.truth_at_gate(seen.gate_voltage_v, seen.drain_voltage_v).oxide_traps
        assert abs(seen.capture_s - true.capture_s) < 4 * seen.capture_s_sigma
        assert abs(seen.emission_s - true.emission_s) < 4 * seen.emission_s_sigma
        assert seen.step == approx(0.01 * seen.drain_current_a, rel=0.05)
    (trap,) = results.traps.itertuples()
    assert abs(trap.relative_depth - 0.2) < 2 * trap.relative_depth_sigma
    assert abs(trap.corrected_relative_depth - 0.2) < 3 * trap.corrected_relative_depth_sigma
