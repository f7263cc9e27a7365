"""Which ranges of the preamplifier are calibrated, how well, and in what time."""

from dataclasses import replace

import numpy as np
import pytest
from compare import approx

from fetnoise.acquisition import parse_plan, plan_steps, rig_for
from fetnoise.acquisition._benches._preamplifier import calibrate, durations, lacking
from fetnoise.acquisition._benches._preamplifier._needed import needed_ranges
from fetnoise.acquisition._benches._preamplifier._ranges import settings
from fetnoise.acquisition._benches._preamplifier._stimulus import tone_gain
from fetnoise.data import Spectrum
from fetnoise.extraction._correction._gain import power_gain
from fetnoise.instruments import Bench, sr570_ranges
from fetnoise.sim_backend import Simulator, SimulatorOptions

SHORT = {"blocks": 100}
LINEAR = {"currents_a": [], "drain_voltage_v": 0.05}


@pytest.fixture
def plan_with(plan_text):
    def make(table=None, **changes):
        wiring = {"kind": "preamplifier", "preamplifier": table or {}}
        return parse_plan(plan_text(bench=wiring, **changes), "plan")

    return make


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"bias": {"currents_a": [1e-7]}}, [1e-6, 1e-5]),
        ({"bias": {"currents_a": [1e-6, 5e-6]}}, [1e-6, 1e-5]),
        # In weak inversion 20 µA would have 0.8 mS, which 100 Ω loads.
        ({"bias": {"currents_a": [2e-5]}}, [1e-6, 1e-5, 1e-4]),
        # A channel of 125 Ω needs an input of 1 Ω, but the self-test does not.
        ({"bias": LINEAR | {"currents_a": [4e-4]}}, [1e-4, 1e-3]),
        ({"bias": LINEAR | {"currents_a": [4e-4]}, "check": {}}, [1e-6, 1e-5, 1e-4, 1e-3]),
        ({"bias": {"currents_a": [2e-5]}, "table": {"use_offset": False}}, [1e-5, 1e-4]),
        (
            {"bias": LINEAR | {"gate_voltages_v": [1.0]}, "limits": {"current_a": 1e-3}},
            [1e-6, 1e-5, 1e-4, 1e-3],
        ),
        (
            {"bias": LINEAR | {"gate_voltages_v": [1.0]}, "limits": {"drain_v": 1.0}},
            [1e-6, 1e-5, 1e-4],
        ),
        ({"bias": LINEAR | {"gate_voltages_v": [1.0]}, "limits": {"drain_v": 0.1}}, [1e-6, 1e-5]),
    ],
)
def test_only_ranges_that_a_point_may_use_are_needed(plan_with, changes, expected):
    needed = needed_ranges(plan_with(**changes), sr570_ranges("low_noise")[::3])
    assert [each.amperes_per_volt for each in needed] == expected


@pytest.fixture
def bench(plan_with):
    def make(sim=None, **changes):
        plan = plan_with(**{"spectrum": SHORT, "calibration": {"times_longer": 4}} | changes)
        simulator = Simulator(SimulatorOptions(front_end="preamplifier", **sim or {}))
        return rig_for(plan, Bench(**simulator.roles())), simulator

    return make


def test_a_spare_range_gets_a_short_floor_and_the_time_is_foreseen(bench):
    rig, _ = bench(bias={"currents_a": [1e-6, 1e-5]})
    used, spare, light = (each.floor.averages[-1] for each in calibrate(rig, None))
    assert used == light == approx(4 * spare, rel=0.05)
    assert rig.bench.clock.now() == approx(durations(rig.plan).calibration, rel=0.2)


def test_a_spare_is_calibrated_in_full_where_the_finer_range_overloads(bench):
    rig, _ = bench(bias={"currents_a": [1e-11]})
    preamplifier = rig.bench.preamplifier
    finest, *others = preamplifier.ranges()[3:]
    preamplifier.ranges = lambda: [replace(finest, limit_v=3e-4), *others]
    made = calibrate(rig, None)
    assert made[0].amperes_per_volt == 1e-5
    assert made[0].floor.averages[-1] > 4 * SHORT["blocks"]


@pytest.mark.parametrize("corner_hz", [0.0, 3.0, 100.0])
def test_tones_are_left_out_only_where_the_gain_is_flat(bench, corner_hz):
    rig, _ = bench(sim={"preamplifier": {"anti_alias_filter": False}})
    preamplifier = rig.bench.preamplifier
    transfer, chosen = preamplifier.transfer, preamplifier.ranges()[3]
    preamplifier.transfer = lambda channel, f: (
        transfer(channel, f) * f / (f + 1e-9 - 1j * corner_hz)
    )
    table = tone_gain(rig, chosen)
    f = np.geomspace(table.frequency[0] * 1.01, 3e4, 200)
    s = 1j * f / 18.4e3
    true = 1.03e6 / abs((1 + s) * (1 + s / 8)) * f / np.hypot(f, corner_hz)
    found = power_gain(table, Spectrum(f, np.ones_like(f)))
    assert np.all(abs(found.value / true**2 - 1) < 3 * found.relative_sigma)
    assert corner_hz or np.sum(table.frequency < 100) <= 2


def test_what_a_stored_calibration_lacks_is_named(bench, caplog):
    rig, _ = bench()
    stored = plan_steps(rig.plan)[0].measure(rig)
    assert lacking(rig, stored) == ""
    rig, _ = bench(bias={"currents_a": [1e-4]})
    assert plan_steps(rig.plan, stored=stored)[0].measure(rig) == stored
    assert "lacks the preamplifier's range of 0.0001 A/V" in caplog.text


def test_a_far_quieter_range_may_go_before_a_lightly_loaded_one(bench):
    rig, _ = bench(bias=LINEAR | {"currents_a": [3e-5]}, table={"use_offset": False})
    rig.remember(calibrate(rig, None))
    first = (next(settings(rig, 3e-5, 6e-4, quiet)).chosen for quiet in (False, True))
    assert [each.amperes_per_volt for each in first] == [1e-4, 1e-5]


@pytest.mark.parametrize("reversed_", [False, True])
def test_the_offsets_sign_is_found_once(bench, reversed_):
    rig, _ = bench(sim={"preamplifier": {"offset_reversed": reversed_}})
    rig.remember(calibrate(rig, None))
    preamplifier, seconds = rig.bench.preamplifier, []
    for current in (1e-5, -2e-5):
        preamplifier.input_current = lambda time, current=current: current
        began = rig.bench.clock.now()
        assert next(settings(rig, current, 1e-5)).chosen.amperes_per_volt == 1e-6
        seconds.append(rig.bench.clock.now() - began)
        assert abs(preamplifier.dc_levels([0.0])[0]) < 0.2
    assert seconds[1] < seconds[0] / 2
