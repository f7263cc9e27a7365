"""A sweep that would pass a limit is refused with the plan, before any output turns on."""

import pytest

from fetnoise import InputError
from fetnoise.acquisition import parse_plan


@pytest.mark.parametrize("kind", ["larson", "preamplifier"])
@pytest.mark.parametrize(
    ("at_limit", "beyond", "said"),
    [
        ({"drain_voltage_v": 10}, {"drain_voltage_v": 10.5}, r"10\.5 V.*limits\.drain_v"),
        ({"start_v": -5}, {"start_v": -5.5}, r"5\.5 V.*limits\.gate_v"),
    ],
)
def test_a_sweep_may_reach_a_limit_and_not_pass_it(plan_text, kind, at_limit, beyond, said):
    parse_plan(plan_text(bench={"kind": kind}, sweep=at_limit), "plan")
    with pytest.raises(InputError, match=said):
        parse_plan(plan_text(bench={"kind": kind}, sweep=beyond), "plan")
