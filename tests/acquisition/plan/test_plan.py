import pytest

from fetnoise import InputError
from fetnoise.acquisition import parse_plan

TWINS = [{"name": "a", "polarity": "n", "width_um": 1, "length_um": 1}] * 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"spectrum": {"blocs": 3}}, "spectrum.blocs: no such setting"),
        ({"limits": None}, "limits: this setting is required"),
        ({"bias": {"currents_a": [1e-6, -1e-6]}}, r"bias.currents_a\[2\].*greater than 0"),
        ({"spectrum": {"window": "boxcar"}}, "spectrum.window.*'hann'"),
        ({"temperature_k": float("nan")}, "temperature_k"),
        ({"temperature_k": "300"}, "temperature_k.*number"),
        ({"devices": TWINS}, "two devices are named 'a'"),
        ({"format": 99}, "upgrade fetnoise"),
        ({"sweep": {"stop_v": -1}}, "must rise"),
        ({"sweep": {"stop_v": 6}}, "the sweep can apply 6 V, and limits.gate_v is 5 V"),
        # 5 V on the drain is within the limit, but the search can take it to 6 V.
        ({"limits": {"drain_v": 5.5}}, "drain can rise to the load voltage"),
        ({"limits": {"current_a": 2e-6}}, "limits.current_a"),
        ({"bias": {"voltages": [{"gate_v": -5.5, "load_v": 1}]}}, "limits.gate_v"),
    ],
)
def test_a_bad_plan_is_refused_by_name(plan_text, changes, cause):
    with pytest.raises(InputError, match=f"^my.toml.*{cause}"):
        parse_plan(plan_text(**changes), "my.toml")


def test_broken_toml_names_the_line():
    with pytest.raises(InputError, match="line 2"):
        parse_plan("format = 1\ntemperature_k 300\n", "my.toml")
