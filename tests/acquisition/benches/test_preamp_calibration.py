"""Which ranges of the preamplifier are calibrated, how well, and in what time."""

import pytest

from fetnoise.acquisition import parse_plan
from fetnoise.acquisition._benches._preamplifier._needed import needed_ranges
from fetnoise.instruments import sr570_ranges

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
