"""The preamplifier's bench on the simulator, against the model's true values."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from compare import approx

from fetnoise.acquisition import device_hookup, parse_plan, plan_steps, required_roles, rig_for
from fetnoise.data import Calibration, Device, GainTable, InputError, Point, Settings, flag_code
from fetnoise.extraction import analyse_device, analyse_points
from fetnoise.extraction._correction._correct import correct
from fetnoise.instruments import Bench, BenchError
from fetnoise.sim_backend import Simulator, SimulatorOptions

# From moderate to strong inversion; the last needs the offset.
CURRENTS = [1.5e-6, 4e-6, 1e-5]


@pytest.fixture
def bench(plan_text):
    def make(readout="digitiser", polarity="n", sim=None, table=None, **changes):
        device = {"name": "d", "polarity": polarity, "width_um": 32, "length_um": 4}
        changes = {"devices": [device], "spectrum": {"blocks": 400}} | changes
        wiring = {"kind": "preamplifier", "preamplifier": {"readout": readout, **(table or {})}}
        plan = parse_plan(plan_text(bench=wiring, **changes), "plan")
        simulator = Simulator(SimulatorOptions(front_end="preamplifier", **(sim or {})))
        return rig_for(plan, Bench(**simulator.roles())), simulator

    return make


def run(rig, simulator, gain=None):
    plan, made = rig.plan, []
    for step in plan_steps(plan, gain):
        made += step.measure(rig)
        rig.calibrations = [each for each in made if isinstance(each, Calibration)]
    points = [each for each in made if isinstance(each, Point)]
    devices = [(d, analyse_device(d, Settings())) for d in made if isinstance(d, Device)]
    *tables, calibrations = (dict(enumerate(each)) for each in (points, devices, rig.calibrations))
    fits, checks = analyse_points(
        *tables, calibrations | {None: None}, plan.temperature_k, Settings()
    )
    results = checks + fits
    model = plan.devices and simulator.transistor(device_hookup("noise", plan.devices[0]))
    return [
        SimpleNamespace(
            point=point,
            result=result,
            codes=set(map(flag_code, result.flags)),
            range=point.spectrum and rig.calibrations[point.calibration].amperes_per_volt,
            truth=point.drain_current_a
            and model.truth(point.drain_current_a, point.drain_voltage_v),
        )
        for point, result in zip(points, results, strict=True)
    ]


def assert_true(each, widest=0.1):
    for name in ("white", "nf_v2um2", "transconductance_s"):
        found, true = getattr(each.result, name), getattr(each.truth, name)
        assert abs(found.value - true) < 3.5 * found.sigma, name
        assert found.relative_sigma < widest, name


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("readout", ["digitiser", "analyser"])
def test_results_are_true_above_weak_inversion(bench, readout, polarity):
    rig, simulator = bench(
        readout,
        polarity,
        bias={"currents_a": CURRENTS},
        spectrum={"blocks": 1000},
        calibration={"times_longer": 4},
        check={},
    )
    check, *points = run(rig, simulator)
    assert check.result.passed
    for each, current in zip(points, CURRENTS, strict=True):
        assert abs(each.point.drain_current_a) == approx(current, rel=0.01)
        assert abs(each.point.drain_voltage_v) == approx(5, abs=0.01)
        assert_true(each)


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.parametrize("readout", ["digitiser", "analyser"])
def test_results_are_true_in_weak_inversion(bench, readout, polarity):
    rig, simulator = bench(
        readout,
        polarity,
        table={"bandwidth_hz": 2e3, "spans_hz": [6400]},
        bias={"currents_a": [8e-8]},
        # The default p-channel device's flicker noise is mostly under the digitiser's own.
        sim={"p": {"nf_v2um2": 5e-10}},
        spectrum={"rate_hz": 5e4, "block": 4096, "blocks": 1000},
    )
    (each,) = run(rig, simulator)
    assert each.truth.transconductance_s / 8e-8 > 22
    assert_true(each)


def test_the_input_resistance_is_corrected_for(bench):
    rig, simulator = bench(
        "analyser",
        table={"bandwidth_hz": 2e3, "spans_hz": [6400]},
        bias={"currents_a": [8e-8, 1e-6]},
        spectrum={"blocks": 2000},
        sim={"n": {"nf_v2um2": 1e-10}},
    )
    light, heavy = run(rig, simulator)
    assert light.range == 1e-7
    assert light.point.loading.value == approx(1e4 * light.truth.transconductance_s, 0.02)
    assert light.point.drain_current_a == approx(8e-8, rel=0.005)
    assert_true(light)
    # What the correction adds is well outside the averaging's error, so the fit would show it.
    assert 2 * light.point.loading.value > 5 * light.result.white_budget.averaging
    bare = replace(light.point, loading=replace(light.point.loading, value=0.0))
    calibration = rig.calibrations[light.point.calibration]
    gained = correct(light.point, calibration).total / correct(bare, calibration).total
    assert np.nanmedian(gained) == approx((1 + 1e4 * light.truth.transconductance_s) ** 2, 1e-3)
    assert light.result.white_budget.impedance > 0.005
    # The offset would let 1 µA onto that range, but its 10 kΩ would take a quarter of the power.
    assert heavy.range == 1e-6


@pytest.mark.parametrize("readout", ["digitiser", "analyser"])
@pytest.mark.parametrize("reversed_", [False, True])
def test_the_offset_works_whatever_its_sign(bench, readout, reversed_):
    unknown = {"offset_reversed": reversed_, "inverting": reversed_}
    rig, simulator = bench(readout, sim={"preamplifier": unknown}, bias={"currents_a": [1.1e-5]})
    (each,) = run(rig, simulator)
    assert (each.range, each.point.offset_current_a) == (1e-6, approx(1e-5))
    assert_true(each)


@pytest.mark.parametrize("readout", ["digitiser", "analyser"])
def test_an_offset_that_does_not_arrive_never_gives_a_quiet_spectrum(bench, readout):
    dead = {"preamplifier": {"offset_error": -1.0}}
    (each,) = run(*bench(readout, sim=dead, bias={"currents_a": [1e-5]}, spectrum={"blocks": 1000}))
    assert (each.range, each.point.offset_current_a) == (1e-5, 0)
    assert_true(each, widest=0.3)


def test_an_overloaded_analyser_moves_to_the_next_range(bench):
    rig, simulator = bench("analyser", bias={"currents_a": [3e-6]}, sim={"n": {"nf_v2um2": 1e-6}})
    assert run(rig, simulator)[0].range == 1e-6
    sim = {"n": {"nf_v2um2": 1e-6}, "analyser_limit_v": 0.015}
    (each,) = run(*bench("analyser", bias={"currents_a": [3e-6]}, sim=sim))
    assert each.range == 1e-5
    assert abs(each.result.flicker.value - each.truth.flicker) < 3.5 * each.result.flicker.sigma


@pytest.mark.parametrize(
    ("readout", "without"), [("digitiser", []), ("digitiser", ["stimulus"]), ("analyser", [])]
)
def test_the_gain_is_measured(bench, readout, without):
    rig, simulator = bench(readout, sim={"without": without}, devices=[], spectrum={"blocks": 2000})
    run(rig, simulator)
    table = rig.calibrations[0].gain
    f = table.frequency
    true = 1.03e6 / np.sqrt(
        (1 + (f / 18.4e3) ** 2) * (1 + (f / 147.2e3) ** 2) * (1 + (f / 120e3) ** 8)
    )
    assert table.unit == "V/A"
    assert np.all(abs(table.gain / true - 1) < 3.5 * table.relative_sigma)
    assert np.median(table.relative_sigma) < 0.02


def test_a_digitiser_needs_neither_stimulus_nor_filter(bench):
    sim = {"without": ["stimulus"], "preamplifier": {"anti_alias_filter": False}}
    assert_true(run(*bench(sim=sim, spectrum={"blocks": 2000}))[0])


def test_a_rate_that_aliases_gives_no_result(bench):
    (each,) = run(*bench(spectrum={"rate_hz": 3e4}))
    assert "aliased" in each.codes
    assert each.result.white is None


@pytest.mark.parametrize("readout", ["digitiser", "analyser"])
def test_the_self_test_fails_at_a_wrong_temperature(bench, readout):
    rig, simulator = bench(readout, sim={"temperature_k": 200}, devices=[], check={})
    (each,) = run(rig, simulator)
    assert not each.result.passed
    assert "check_failed" in each.codes


def test_a_gain_file_serves_its_own_range_and_a_wrong_one_fails_the_self_test(bench):
    f = np.geomspace(5, 6e4, 50)
    true = 1.03e6 / np.sqrt((1 + (f / 18.4e3) ** 2) * (1 + (f / 147.2e3) ** 2))
    for scale in (1.0, 1.06):
        rig, simulator = bench("analyser", devices=[], check={})
        (each,) = run(rig, simulator, GainTable(f, scale * true))
        assert [c.amperes_per_volt for c in rig.calibrations] == [1e-6]
        assert each.result.passed == (scale == 1)
    with pytest.raises(InputError, match="fits no range"):
        run(*bench(), GainTable(f, true / 1e6))


def test_voltages_set_directly_and_the_linear_region(bench):
    voltages = [{"gate_v": 0.9, "load_v": 3.0}, {"gate_v": 1.2, "load_v": 0.08}]
    rig, simulator = bench("analyser", bias={"currents_a": [], "voltages": voltages})
    for each in run(rig, simulator):
        gm = each.result.transconductance_s
        assert each.truth.gate_voltage_v == approx(each.point.gate_voltage_v, abs=2e-3)
        assert abs(gm.value - each.truth.transconductance_s) < 3.5 * gm.sigma


def test_trouble_with_the_bias_is_reported_for_the_point(bench):
    (far,) = run(*bench("analyser", bias={"gate_to_v": 0.5}))
    assert "nearest was" in far.point.flags[0]
    direct = {"currents_a": [], "voltages": [{"gate_v": 3.0, "load_v": 5.0}]}
    rig, simulator = bench("analyser", bias=direct, limits={"current_a": 1e-5})
    assert "limits.current_a" in run(rig, simulator)[0].point.flags[0]
    assert not rig.bench.drain_smu.enabled()
    (drifting,) = run(*bench("analyser", sim={"threshold_drift_v_per_s": 2e-4}))
    assert "bias_drifted" in drifting.codes


def test_the_search_comes_from_below_and_the_offset_keeps_to_the_limit(bench, monkeypatch):
    rig, simulator = bench("analyser", bias={"currents_a": [7.5e-6]}, limits={"current_a": 9.5e-6})
    seen, offsets = [], []
    measure, set_offset = rig.bench.drain_smu.measure, rig.bench.preamplifier.set_offset
    monkeypatch.setattr(rig.bench.drain_smu, "measure", lambda: seen.append(measure()) or seen[-1])
    monkeypatch.setattr(
        rig.bench.preamplifier, "set_offset", lambda a: offsets.append(set_offset(a)) or offsets[-1]
    )
    (each,) = run(rig, simulator)
    assert each.point.spectrum
    assert max(reading.amperes for reading in seen) < 1.25 * 7.5e-6
    assert max(map(abs, offsets)) <= 9.5e-6


@pytest.mark.parametrize(
    ("limits", "said"),
    [
        ({"gate_v": 4.01}, "4.03 V"),
        ({"drain_v": 5.005}, "5.01 V"),
        ({"current_a": 1e-6}, "1.25e-06"),
    ],
)
def test_a_plan_beyond_its_limits_is_refused(bench, limits, said):
    with pytest.raises(InputError, match=said):
        bench(limits=limits)


def test_what_the_bench_lacks_is_named(bench):
    with pytest.raises(InputError, match="readout"):
        required_roles(bench()[0].plan, {"analyser"})
    with pytest.raises(BenchError, match="bandwidth_hz"):
        run(*bench(table={"bandwidth_hz": 1e7}))


@pytest.mark.parametrize("readout", ["digitiser", "analyser"])
def test_the_expected_time_is_about_right(bench, readout):
    rig, simulator = bench(readout)
    run(rig, simulator)
    expected = sum(step.seconds for step in plan_steps(rig.plan))
    assert 0.6 < rig.bench.clock.now() / expected < 1.4


@pytest.mark.parametrize("limit_a", [2e-5, 1e-3])
def test_the_filters_are_empty_before_their_sources_turn_off(bench, limit_a):
    limits = {"gate_v": 5, "drain_v": 6, "current_a": limit_a}
    rig, simulator = bench(limits=limits, bias={"currents_a": [1e-6]})
    rig.connect(device_hookup("noise", rig.plan.devices[0]))
    rig.drain_smu.move_to(5.0)
    smu, node, at_turning_off = rig.bench.drain_smu, simulator._circuit.load, []
    set_enabled = smu.set_enabled

    def note(on):
        at_turning_off.append(node.voltage(rig.bench.clock.now()))
        set_enabled(on)

    smu.set_enabled = note
    rig.power_down()
    assert not smu.enabled()
    assert abs(at_turning_off[-1]) < 0.025
    assert rig.nodes.confirmed == ("drain SMU", "gate SMU")


def test_the_gate_has_a_low_compliance_in_the_sweep_and_not_behind_its_filter(bench, monkeypatch):
    rig, simulator = bench(bias={"currents_a": [4e-6]}, sweep={"step_v": 0.05})
    hookups, sent = ["unknown"], {}
    connect, set_compliance = rig.bench.fixture.connect, rig.bench.gate_smu.set_compliance

    def note_hookup(hookup):
        hookups.append(hookup.kind)
        connect(hookup)

    def note_compliance(amperes):
        sent.setdefault(hookups[-1], set()).add(amperes)
        set_compliance(amperes)

    monkeypatch.setattr(rig.bench.fixture, "connect", note_hookup)
    monkeypatch.setattr(rig.bench.gate_smu, "set_compliance", note_compliance)
    run(rig, simulator)
    assert (sent["sweep"], sent["noise"]) == ({1e-6}, {rig.plan.limits.current_a})
