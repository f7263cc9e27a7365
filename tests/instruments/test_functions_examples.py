"""The manual's examples with PyMeasure's drivers, and rehearsals that load no user's file."""

import re
import tomllib
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from compare import approx
from parameter_analysers import B1500, Kxci

import fetnoise
from fetnoise._bench._demo import true_values
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._open import open_bench
from fetnoise.acquisition import parse_plan
from fetnoise.instruments import WallClock

MANUAL = (Path(__file__).parents[2] / "docs" / "functions.md").read_text(encoding="utf-8")
TABLE = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1])["bench"]["instruments"]
UNITS = {"connect_b1500": B1500, "connect_4200": Kxci}
RAMP_STEP_V = 0.1


def gate_steps(roles, readout="analyser"):
    return {
        "format": 1,
        "temperature_k": 300,
        "bench": {
            "kind": "preamplifier",
            "filter_time_s": 0.05,
            "preamplifier": {"readout": readout, "drain_filter_ohm": 1000},
            "instruments": {
                "mine": {"driver": "functions", "connect": "trap.py:connect", "roles": roles}
            },
        },
        "limits": {"gate_v": 1.8, "drain_v": 1, "current_a": 2e-6, "ramp_step_v": RAMP_STEP_V},
        "bias": {"voltages": [{"gate_v": v, "load_v": 0.05} for v in (0.9, 1.7)]},
        "spectrum": {"blocks": 200},
        "calibration": {"times_longer": 2},
        "devices": [{"name": "M1", "polarity": "n", "width_um": 4, "length_um": 2}],
    }


@pytest.fixture
def rehearse(tmp_path, monkeypatch):
    """With `example`, the source-measure units are the manual's, on a stand-in."""
    path = tmp_path / "plan.toml"
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w').close()")
    (tmp_path / "my_bench.py").write_text("".join(re.findall(r"```python\n(.*?)```", MANUAL, re.S)))
    with ExitStack() as stack:

        def start(plan, example=None):
            path.write_text(tomli_w.dumps(plan))
            assert fetnoise.dry_run(path).steps
            text, wiring = stack.enter_context(emulated_bench(path.read_text(), path, seed=0))
            monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
            plan, box = tomllib.loads(text), None
            if example:
                box = stack.enter_context(closing(UNITS[example](wiring)))
                plan["bench"]["instruments"]["mine"]["roles"] = ["preamplifier", "analyser"]
                (table,) = TABLE.values()
                plan["bench"]["instruments"]["units"] = table | {
                    "connect": f"my_bench.py:{example}",
                    "arguments": {"address": box.address},
                }
            path.write_text(tomli_w.dumps(plan))
            return path, box

        yield start
    assert not (tmp_path / "imported").exists()


def assert_true_then_limited(path):
    """The second point would draw more than the compliance."""
    out = path.with_suffix(".h5")
    measured, limited = fetnoise.run(path, out).points.itertuples()
    (truth,) = true_values(out).itertuples()
    for name in ("white", "nf_v2um2", "transconductance_s"):
        error = getattr(measured, name) - getattr(truth, name)
        assert abs(error) < 3.5 * getattr(measured, f"{name}_sigma"), name
    assert measured.nf_v2um2 == approx(truth.nf_v2um2, rel=0.2)
    assert "is at limits.current_a" in limited.flags


ON_ANALYSER = ["gate_smu", "drain_smu", "preamplifier", "analyser"]


@pytest.mark.parametrize("example", UNITS)
def test_an_example_measures_gate_steps_within_the_limits(rehearse, example, caplog):
    path, box = rehearse(gate_steps(ON_ANALYSER), example)
    assert fetnoise.doctor(path).passed
    assert box.compliance == {}
    assert_true_then_limited(path)
    assert box.refused == []
    assert "MAY STILL BE LIVE" not in caplog.text
    assert box.compliance == {1: 2e-6, 2: 2e-6}
    assert ("cannot be read back" in caplog.text) == (example == "connect_4200")
    for unit in box.units.values():
        assert not unit.on
        assert abs(np.diff(unit.history)).max() <= RAMP_STEP_V + 1e-5


@pytest.mark.parametrize("example", UNITS)
def test_an_example_conforms(rehearse, example):
    path, _ = rehearse(gate_steps(ON_ANALYSER), example)
    assert not any(fetnoise.check_drivers(path).values())


@pytest.mark.parametrize(("example", "step_v"), [("connect_b1500", 0.1), ("connect_4200", 1.5)])
def test_an_output_left_on_is_ramped_down_if_it_can_be_read(rehearse, example, step_v):
    path, box = rehearse(gate_steps(ON_ANALYSER), example)
    box.source(1, 1.5, 1e-3)
    with open_bench(parse_plan(path.read_text(), "plan"), path):
        assert not box.units[1].on
    assert abs(np.diff(box.units[1].history[1:])).max() == approx(step_v, rel=1e-3)


def test_a_rehearsal_with_a_digitiser_never_loads_the_users_file(rehearse):
    roles = ["gate_smu", "drain_smu", "preamplifier", "digitiser", "stimulus", "fixture"]
    plan = gate_steps(roles, "digitiser")
    plan["bench"]["preamplifier"]["bandwidth_hz"] = 1e4
    path, _ = rehearse(plan)
    assert_true_then_limited(path)


def test_every_role_of_larsons_bench_conforms_in_a_rehearsal(rehearse, plan_text):
    roles = ["gate", "load", "digitiser", "stimulus", "switches", "amplifier"]
    mine = {"driver": "functions", "connect": "trap.py:connect", "roles": roles}
    plan = tomllib.loads(plan_text())
    plan["bench"]["instruments"] = {"mine": mine}
    assert fetnoise.check_drivers(rehearse(plan)[0])["mine"] == []
