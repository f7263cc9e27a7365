"""The body as an output: its limits, its order among the others, and its sweeps."""

from itertools import pairwise

import pytest
from compare import approx

from fetnoise.acquisition import extremes, method_of, parse_plan
from fetnoise.acquisition._measure._bias import UnreachableError
from fetnoise.acquisition._measure._body import move_body
from fetnoise.acquisition._measure._sweep import measure_sweeps, sweeps_seconds
from fetnoise.acquisition._plan._points import wanted_biases
from fetnoise.acquisition._plan._sweeps import wanted_sweeps
from fetnoise.data import Device, InputError, flag
from fetnoise.instruments import BenchError, Reading

BIASED = {"limits": {"body_v": 2}, "bias": {"body_voltage_v": [0, -1]}}


def device(polarity):
    return [{"name": "m", "polarity": polarity, "width_um": 16, "length_um": 8}]


@pytest.mark.parametrize(
    ("body", "limits", "remedy"),
    [
        (-1, {}, "set limits.body_v"),
        (-3, {"body_v": 2}, "limits.body_v is 2 V"),
        ([-1, 0.5], {"body_v": 2}, "raise limits.body_forward_v"),
        (0.5, {"body_v": 0.4, "body_forward_v": 0.6}, "limits.body_v is 0.4 V"),
    ],
)
def test_a_plan_beyond_the_bodys_limits_is_refused(plan_text, body, limits, remedy):
    with pytest.raises(InputError, match=remedy):
        parse_plan(plan_text(bias={"body_voltage_v": body}, limits=limits), "plan")


def test_the_extremes_include_the_voltages_to_the_body(plan_text):
    most = extremes(parse_plan(plan_text(**BIASED), "plan"))
    to_source = {"gate_v": 4.003, "drain_v": 6.1, "current_a": 6.1e-6, "body_v": 1}
    assert most == approx(to_source | {"gate_to_body_v": 5.003, "drain_to_body_v": 7.1})


@pytest.mark.parametrize(("volts", "limit"), [(-2.5, "limit is 2 V"), (0.4, "body_forward_v")])
def test_the_rig_refuses_what_the_plan_would(make_rig, volts, limit):
    rig, _ = make_rig(**BIASED)
    with pytest.raises(BenchError, match=limit):
        move_body(rig, 1, volts)
    assert not rig.bench.body.enabled()


def test_the_body_moves_only_while_gate_and_drain_are_off(make_rig, monkeypatch):
    rig, _ = make_rig(limits={"body_v": 2}, bias={"body_voltage_v": [-1, 0, -2]})
    bench, seen, set_level = rig.bench, [], rig.bench.body.set_level

    def watched(volts):
        seen.append((volts, bench.gate.applied, bench.load.applied))
        return set_level(volts)

    monkeypatch.setattr(bench.body, "set_level", watched)
    for wanted in wanted_biases(rig.plan, rig.plan.devices[0]):
        method_of(rig.plan).hold(rig, rig.plan.devices[0], wanted)
        assert bench.body.applied == wanted.body_v
    assert rig.make_safe()[-1].startswith("the body output at")
    levels = [volts for volts, *_ in seen]
    assert max(abs(a - b) for a, b in pairwise(levels)) <= 0.25
    assert {(gate, load) for _, gate, load in seen} == {(0, 0)}
    assert "body output" in rig.nodes.confirmed
    assert not bench.body.enabled()


def test_a_large_filter_that_is_still_charging_is_not_taken_for_a_junction(make_rig, monkeypatch):
    rig, _ = make_rig(**BIASED)
    clock = rig.bench.clock
    charged_at = clock.now() + 3
    monkeypatch.setattr(rig.bench.body, "measure", lambda: Reading(-1, 0, clock.now() < charged_at))
    assert move_body(rig, 1, -1) == -1
    assert clock.now() > charged_at + 8 * rig.plan.bench.filter_time_s


def test_a_junction_that_conducts_ends_the_point_and_is_turned_off(make_rig):
    rig, _ = make_rig(
        limits={"body_v": 1, "body_forward_v": 0.7}, bias={"body_voltage_v": 0.7}, sweep={}
    )
    (first,) = rig.plan.devices
    with pytest.raises(UnreachableError, match="junction conducts"):
        method_of(rig.plan).hold(rig, first, wanted_biases(rig.plan, first)[0])
    assert not rig.bench.body.enabled()
    (sweep,) = measure_sweeps(rig, first)
    assert sweep.flags == (flag("body_conducts"),)


@pytest.mark.parametrize(
    ("sweep", "bias", "pairs"),
    [
        ({}, {"drain_voltage_v": 1}, [(5, 0)]),
        ({"drain_voltage_v": 2}, {"drain_voltage_v": 1}, [(2, 0)]),
        ({}, {"drain_voltage_v": [1]}, [(1, 0)]),
        ({}, {"drain_voltage_v": 0.05, "gate_voltages_v": [1]}, [(0.05, 0)]),
        ({"drain_voltage_v": 2}, {"drain_voltage_v": [1, 2]}, [(2, 0), (1, 0)]),
        ({}, {"drain_voltage_v": 1, "body_voltage_v": [-1, -2]}, [(1, -1), (1, -2)]),
        ({}, {"currents_a": [], "drain_voltage_v": [1, 2]}, [(1, 0), (2, 0)]),
        (
            {},
            {"currents_a": [], "voltages": [{"gate_v": 1, "load_v": 2}], "body_voltage_v": -1},
            [(2, -1)],
        ),
    ],
)
def test_which_sweeps_a_plan_gets(plan_text, sweep, bias, pairs):
    plan = parse_plan(plan_text(sweep=sweep, bias=bias, limits={"body_v": 2}), "plan")
    assert [(at.drain_v, at.body_v) for at in wanted_sweeps(plan, plan.devices[0])] == pairs


@pytest.mark.parametrize(("polarity", "sign"), [("n", 1), ("p", -1)])
def test_each_bias_has_its_own_sweep(make_rig, polarity, sign):
    bias = {"body_voltage_v": [0, -1], "drain_voltage_v": [0.05, 1]}
    limits = {"body_v": 2, "drain_v": 2.5}
    rig, truth = make_rig(sweep={}, bias=bias, limits=limits, devices=device(polarity))
    (first,), began = rig.plan.devices, rig.bench.clock.now()
    sweeps = measure_sweeps(rig, first)
    assert rig.bench.clock.now() - began == approx(sweeps_seconds(rig.plan, first), rel=0.2)
    rig.remember([Device(name="m").with_sweeps(sweeps)])
    for wanted in wanted_biases(rig.plan, first):
        method_of(rig.plan).hold(rig, first, wanted)
        true = truth.drain_current(sign * 4, sign * wanted.drain_v, sign * wanted.body_v)
        assert rig.sweep.drain_current[-1] == approx(true, rel=2e-3)
