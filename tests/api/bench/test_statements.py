"""What the operator is told, against the simulator's true nodes, through the real drivers."""

import logging
import tomllib
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import pytest
import tomli_w

import fetnoise
from fetnoise._bench._emulate import emulated_bench
from fetnoise._bench._template import plan_text
from fetnoise.acquisition._rig._filter import Pace
from fetnoise.instruments import WallClock

SAFE_V = 0.05
NAMES = {"gate": ("gate SMU", "gate output"), "load": ("drain SMU", "load output")}
TWO_2400S = {
    role: {"driver": "keithley2400", "address": "unused", "roles": [role]}
    for role in ("gate_smu", "drain_smu")
}


@pytest.fixture
def start(tmp_path, monkeypatch, capsys, caplog):
    """Two devices in the linear region, behind filters too slow to empty by themselves."""
    caplog.set_level(logging.INFO, "fetnoise")
    with ExitStack() as stack:

        def emulate(template):
            tables = tomllib.loads(plan_text([(16, 8), (8, 8)], template))
            if template != "larson":
                named = tables["bench"]["instruments"].items()
                kept = {name: each for name, each in named if "keithley" not in each["driver"]}
                tables["bench"]["instruments"] = kept | TWO_2400S
            tables["bench"]["filter_time_s"] = 20.0
            tables |= {
                "limits": {"gate_v": 5, "drain_v": 10, "current_a": 1e-3},
                "sweep": {"stop_v": 2, "step_v": 0.5, "drain_voltage_v": 0.05},
                "bias": {"voltages": [{"gate_v": 1.2, "load_v": 0.1}]},
                "spectrum": tables.get("spectrum", {}) | {"blocks": 16},
                "tone": {"cycles": 300},
                "calibration": {"times_longer": 1},
                "devices": tables["devices"][:2],
            }
            tables.pop("check", None)
            path = tmp_path / "plan.toml"
            text, wiring = stack.enter_context(emulated_bench(tomli_w.dumps(tables), path, 0))
            path.write_text(text)
            monkeypatch.setattr(WallClock, "sleep", lambda _, s: wiring.bench.clock.sleep(s))
            moments = []

            def note(said):
                volts = wiring.simulator.filter_voltages()
                moments.append((said, [node for node in NAMES if abs(volts[node]) >= SAFE_V]))

            def run(progress=lambda *step: None):
                try:
                    fetnoise.run(path, tmp_path / "a.h5", prompts=True, progress=progress)
                finally:
                    note([each for each in caplog.messages if "confirmed off" in each.lower()][-1])

            monkeypatch.setattr("builtins.input", lambda: note(capsys.readouterr().err))
            return SimpleNamespace(run=run, moments=moments, path=path)

        yield emulate


@pytest.mark.parametrize("template", ["analyser", "larson"])
@pytest.mark.parametrize(
    ("ending", "empties"), [(None, True), (KeyboardInterrupt, True), (OSError, True), (None, False)]
)
def test_every_node_is_under_50_mv_or_is_named(start, monkeypatch, template, ending, empties):
    setup = start(template)
    if not empties:
        monkeypatch.setattr(Pace, "wait", lambda *_: False)

    def progress(done, total, label):
        # The first device's bias is still on.
        if ending and done == 3:
            raise ending

    with pytest.raises(ending) if ending else nullcontext():
        setup.run(progress)
    assert len(setup.moments) >= 5
    for said, live in setup.moments:
        assert "outputs are confirmed off" in said or not empties
        for node in live:
            assert "outputs are confirmed off" not in said
            assert any(name in said.partition("MAY STILL BE LIVE")[0] for name in NAMES[node])
    assert any(live for _, live in setup.moments) != empties


def test_an_instrument_that_does_not_open_is_not_called_off(start, monkeypatch):
    def refuse(self, options):
        raise fetnoise.BenchError("no answer")

    setup = start("analyser")
    monkeypatch.setattr(fetnoise.instruments.drivers()["keithley2400"].load(), "__init__", refuse)
    with pytest.raises(fetnoise.BenchError, match="no answer"):
        setup.run()
    ((said, _),) = setup.moments
    assert all(words in said for words in ("gate SMU", "drain SMU", "MAY STILL BE LIVE"))
