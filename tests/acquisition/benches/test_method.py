"""Each bench answers for itself, and holds a bias apart from recording at it."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from compare import approx

from fetnoise import InputError, acquisition
from fetnoise._bench._open import simulated_wiring
from fetnoise.acquisition import (
    extremes,
    floor_step,
    method_of,
    parse_plan,
    plan_steps,
    plan_to_watch,
    required_roles,
    rig_for,
    take_step,
)
from fetnoise.acquisition._benches import _kinds, _preamplifier
from fetnoise.acquisition._benches._method import Method
from fetnoise.acquisition._plan._points import DirectBias
from fetnoise.instruments import Bench

PREAMPLIFIER = {"kind": "preamplifier", "load": None}
ANSWERS = [name for name in (*vars(Method), *Method.__annotations__) if name[0] != "_"]


@pytest.fixture
def third(plan_text):
    """As if the schema had been given a third kind, and nothing else had."""
    plan = parse_plan(plan_text(bench=PREAMPLIFIER), "plan")
    return plan.model_copy(update={"bench": plan.bench.model_copy(update={"kind": "third"})})


@pytest.mark.parametrize(
    "use",
    [
        extremes,
        plan_steps,
        floor_step,
        simulated_wiring,
        lambda plan: required_roles(plan, ()),
        lambda plan: rig_for(plan, Bench()),
        lambda plan: plan_to_watch(plan, "plan", None, None),
    ],
)
def test_a_third_kind_inherits_nothing(third, use):
    with pytest.raises(NotImplementedError, match="'third'"):
        use(third)


@pytest.mark.parametrize("missing", ANSWERS)
def test_a_bench_that_lacks_one_answer_is_refused(third, monkeypatch, missing):
    answers = {name: getattr(_preamplifier, name) for name in ANSWERS}
    monkeypatch.setitem(_kinds._METHODS, "third", SimpleNamespace(**answers))
    assert extremes(third)["gate_v"] == approx(4.03)
    del answers[missing]
    monkeypatch.setitem(_kinds._METHODS, "third", SimpleNamespace(**answers))
    with pytest.raises(NotImplementedError, match="'third'"):
        extremes(third)


def test_the_kind_is_read_only_to_choose_the_method_and_to_label_a_calibration():
    root = Path(acquisition.__file__).parents[1]
    files = [*root.glob("acquisition/**/*.py"), *root.glob("api/**/*.py")]
    readers = {file.name for file in files if re.search(r"bench\.kind", file.read_text("utf-8"))}
    assert readers == {"_kinds.py", "_steps.py"}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"bench": {"preamplifier": {}}}, 'needs kind = "preamplifier"'),
        (
            {
                "bench": PREAMPLIFIER | {"preamplifier": {"readout": "analyser"}},
                "precision": {"nf": 0.1, "max_seconds": 1},
            },
            "needs a digitiser",
        ),
    ],
)
def test_each_bench_refuses_what_it_cannot_follow(plan_text, changes, said):
    with pytest.raises(InputError, match=f"^my.toml.*{said}"):
        parse_plan(plan_text(**changes), "my.toml")


@pytest.mark.parametrize(
    ("bench", "wanted"),
    [({}, DirectBias(gate_v=0.9, load_v=6.0)), (PREAMPLIFIER, DirectBias(gate_v=1.2, load_v=0.08))],
)
def test_a_held_bias_can_be_recorded_at_twice(make_rig, bench, wanted):
    rig, transistor = make_rig(bench=bench, spectrum={"blocks": 30})
    take_step(rig, plan_steps(rig.plan)[0])
    method = method_of(rig.plan)
    bias = method.hold(rig, rig.plan.devices[0], wanted)
    assert bias.current_a == approx(transistor.drain_current(bias.gate_v, bias.drain_v), rel=0.01)
    for point in (method.record(rig, bias), method.record(rig, bias)):
        true = transistor.truth(point.drain_current_a, point.drain_voltage_v).transconductance_s
        assert point.drain_current_a == approx(bias.current_a, rel=0.01)
        assert point.transconductance_s.value == approx(true, rel=0.03)
        assert point.spectrum.flags == ()
