"""A plan's lists, crossed into steps."""

from itertools import pairwise, product

import pytest

from fetnoise import InputError
from fetnoise.acquisition import changed_keys, placed_devices, plan_steps, plan_to_watch
from fetnoise.acquisition._plan._file import unvetted_plan
from fetnoise.acquisition._plan._points import CurrentBias, DirectBias, GateBias, all_biases


@pytest.fixture
def plan(plan_text):
    return lambda **changes: unvetted_plan(plan_text(**changes), "my.toml")


def labels(plan):
    return [step.label for step in plan_steps(plan) if step.device]


def test_from_point_to_point_one_voltage_moves_and_only_to_its_neighbour(plan):
    gates, drains, bodies = [2.0, 0.5, 1.0], [1.0, 0.05, 0.2], [-1.0, 0.0, -2.0]
    bias = {"gate_voltages_v": gates, "drain_voltage_v": drains, "body_voltage_v": bodies}
    biases = all_biases(plan(bias=bias | {"currents_a": None}))
    ranks = [
        (sorted(gates).index(b.gate_v), sorted(drains).index(b.drain_v), round(-b.body_v))
        for b in biases
    ]
    assert sorted(ranks) == list(product(range(3), repeat=3))
    assert ranks[0] == (0, 0, 0)
    for before, after in pairwise(ranks):
        assert sum(abs(a - b) for a, b in zip(before, after, strict=True)) == 1


def test_a_plain_list_of_currents_keeps_its_order_and_its_repeats(plan):
    bias = {"currents_a": [4e-6, 1e-6, 4e-6], "voltages": [{"gate_v": 1, "load_v": 2}]}
    expected = ["start", "4 uA", "1 uA", "4 uA", "gate 1 V, load 2 V"]
    assert labels(plan(bias=bias)) == [f"n1: {each}" for each in expected]


def test_crossed_currents_are_sorted_and_labelled_by_what_varies(plan):
    bias = {"currents_a": [4e-6, 1e-6], "drain_voltage_v": [2, 1], "body_voltage_v": -1}
    assert labels(plan(bias=bias, temperatures_k=250))[1:] == [
        "n1: 1 uA, drain 1 V",
        "n1: 4 uA, drain 1 V",
        "n1: 4 uA, drain 2 V",
        "n1: 1 uA, drain 2 V",
    ]


def test_every_step_of_a_full_grid_has_its_own_label_and_identity(plan):
    bias = {"gate_voltages_v": [1, 2], "drain_voltage_v": [1, 2], "body_voltage_v": [0, -1]}
    full = plan(bias=bias, temperatures_k=[350, 250], dies={"positions": [[0, 0], [-1, 2]]})
    steps = plan_steps(full)[1:]
    assert len(steps) == len({step.label for step in steps}) == 4 * (1 + 3 * 4)
    assert len({(step.device, step.wanted) for step in steps}) == len(steps)
    assert "n1 on die (-1, 2) at 250 K: gate 2 V, drain 1 V, body -1 V" in labels(full)


def test_the_temperature_changes_least_and_a_grid_is_walked_to_and_fro(plan):
    dies = {"grid": {"columns": 2, "rows": 2, "first_x": -1, "first_y": 3}}
    placed = placed_devices(plan(temperatures_k=[350, 250], dies=dies))
    assert [(each.temperature_k, each.die_x, each.die_y) for each in placed] == [
        (kelvin, *die) for kelvin in (350, 250) for die in [(-1, 3), (0, 3), (0, 4), (-1, 4)]
    ]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bias": {"drain_voltage_v": -1}}, "bias.drain_voltage_v: .*greater than 0, not -1$"),
        ({"bias": {"drain_voltage_v": [1, -1]}}, r"bias.drain_voltage_v\[2\]: .*greater than 0"),
        ({"bias": {"drain_voltage_v": []}}, "bias.drain_voltage_v: .*at least 1"),
        ({"bias": {"body_voltage_v": "0"}}, "bias.body_voltage_v: .*number"),
        ({"bias": {"body_voltage_v": [0, -0.0]}}, "bias.body_voltage_v: 0.0 is listed 2 times"),
        ({"bias": {"gate_voltages_v": [1, 2, 1]}}, "bias.gate_voltages_v: 1.0 is listed 2 times"),
        ({"temperatures_k": [300, -40]}, r"temperatures_k\[2\]: .*greater than 0"),
        ({"temperatures_k": [303, 250, 300]}, "temperatures_k: 300 K and 303 K would be pooled"),
        ({"dies": {"positions": [[0, 1], [0, 1]]}}, r"dies.positions: \(0, 1\) is listed 2"),
        ({"dies": {"positions": [[0, 1, 2]]}}, r"dies.positions\[1\]: .*at most 2"),
        ({"dies": {"positions": [[0, 1]], "grid": {"columns": 1, "rows": 1}}}, "dies: .*not both"),
        ({"dies": {"grid": {"columns": 1000, "rows": 1000}}}, ".*2,000,000 steps"),
    ],
)
def test_a_bad_list_is_refused_by_name(plan, changes, cause):
    with pytest.raises(InputError, match=f"^my.toml: {cause}"):
        plan(**changes)


def test_a_changed_number_is_not_named_as_a_place_in_a_list(plan):
    then, now = (plan(bias={"drain_voltage_v": volts}).model_dump() for volts in (5, 4))
    assert list(changed_keys(then, now)) == ["bias.drain_voltage_v was 5.0 and is now 4.0"]


@pytest.mark.parametrize(
    ("bias", "current", "watched"),
    [
        ({"gate_voltages_v": [2, 1]}, None, GateBias(gate_v=1, drain_v=0.05)),
        ({"gate_voltages_v": [2, 1]}, 1e-6, CurrentBias(current_a=1e-6, drain_v=1)),
        ({"voltages": [{"gate_v": 1, "load_v": 2}]}, None, DirectBias(gate_v=1, load_v=2)),
    ],
)
def test_one_bias_of_a_grid_is_watched(plan, bias, current, watched):
    grid = plan(bias={"currents_a": None, "drain_voltage_v": [1, 0.05]} | bias)
    assert all_biases(plan_to_watch(grid, "my.toml", None, current)) == [watched]
