"""A user's functions that are wrong: the error names them, and the outputs still go off."""

import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from fetnoise.acquisition import parse_plan, rig_for, safe_outputs
from fetnoise.instruments import Bench, BenchError, ReadySpectrum, Sampling, TransientError
from fetnoise.instruments._functions._driver import Functions
from fetnoise.sim_backend._circuit import VirtualClock


class Unit:
    def __init__(self):
        self.volts, self.on, self.applied = 0.0, False, []

    def apply(self, volts, compliance_a):
        self.volts, self.on = volts, True
        self.applied.append((volts, compliance_a))

    def off(self):
        self.volts, self.on = 0.0, False

    def functions(self, **changes):
        sound = {
            "apply": self.apply,
            "off": self.off,
            "level": lambda: self.volts,
            "measure": lambda: (self.volts, 0.0, False),
        }
        return {name: each for name, each in (sound | changes).items() if each is not None}


@pytest.fixture
def opened(monkeypatch):
    def open_with(given, roles=None):
        monkeypatch.setitem(sys.modules, "mine", SimpleNamespace(connect=lambda: given))
        return Functions(Functions.Options(connect="mine:connect", roles=roles or list(given)))

    return open_with


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"off": None}, "gate_smu lacks the function 'off'"),
        ({"mesure": print}, "no use for 'mesure'; check its spelling"),
        ({"apply": lambda volts: None}, r"apply must take \(volts, compliance_a\)"),
        ({"level": 0.0}, "give the function"),
    ],
)
def test_a_bad_function_is_refused_before_any_is_called(opened, changes, message):
    unit, closed = Unit(), []
    with pytest.raises(BenchError, match=message):
        opened(
            {"gate_smu": unit.functions(**changes), "close": lambda: closed.append(1)}, ["gate_smu"]
        )
    assert (unit.applied, closed) == ([], [1])


def test_the_roles_must_add_up(opened):
    unit = Unit().functions()
    for given, message in [
        (None, "must return a dict"),
        ({"gate_smu": unit}, "returned no 'drain_smu'"),
        ({"gate_smu": unit, "drainsmu": unit}, "returned 'drainsmu'"),
        ({"gate_smu": unit, "drain_smu": unit}, "the same functions"),
    ]:
        with pytest.raises(BenchError, match=message):
            opened(given, ["gate_smu", "drain_smu"])
    shared = opened({"gate": unit, "gate_smu": unit}).roles()
    assert shared["gate"] is shared["gate_smu"]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def conect(): ...", "has no function 'connect'"),
        ("import no_such_library", "does not load.*no_such_library"),
        ("def connect(): raise OSError('no cable')", "connect raised OSError.*no cable"),
    ],
)
def test_a_file_that_does_not_connect_is_named(tmp_path, code, message):
    (tmp_path / "a.py").write_text(code)
    with pytest.raises(BenchError, match=message):
        Functions(Functions.Options(connect="a.py:connect", roles=["gate"], plan_folder=tmp_path))


def fail(*_):
    raise OSError("no cable")


@pytest.mark.parametrize(
    ("name", "broken", "message"),
    [
        ("measure", lambda: (0.05, math.nan, False), r"measure returned \(0.05, nan"),
        ("measure", lambda: ("0.05", "1e-6", False), "two numbers"),
        ("measure", lambda: (0.05, 1e-6), "in_compliance"),
        ("measure", lambda: (0.05, 1e-6, "N"), "True or False"),
        ("measure", lambda: None, "returned None"),
        ("measure", lambda: (1e-6, 0.05, False), "beyond its compliance"),
        ("measure", lambda: (50, 1e-6, False), "reads 50 V and no compliance"),
        ("measure", fail, "drain_smu.measure raised OSError"),
        ("measure", sys.exit, "drain_smu.measure raised SystemExit"),
        ("apply", fail, "drain_smu.apply raised OSError"),
        ("level", lambda: 9.9e37, "level returned 9.9e"),
        ("level", lambda: math.nan, "level returned nan"),
    ],
)
def test_the_outputs_go_off_when_a_function_breaks(opened, plan_text, name, broken, message):
    gate, drain = Unit(), Unit()
    sound = drain.functions()[name]
    wrapped = {name: lambda *given: (broken if gate.volts > 1 else sound)(*given)}
    roles = opened({"gate_smu": gate.functions(), "drain_smu": drain.functions(**wrapped)}).roles()
    rig = rig_for(parse_plan(plan_text(), "plan"), Bench(**roles, clock=VirtualClock()))
    with pytest.raises(BenchError, match=message), safe_outputs(rig):
        rig.drain_smu.move_to(0.05)
        rig.gate_smu.move_to(1.5)
        rig.drain_smu.move_to(0.05)
        rig.bench.drain_smu.measure()
    assert not (gate.on or drain.on)
    steps = np.diff([volts for volts, _ in gate.applied])
    assert abs(steps).max() <= rig.plan.limits.ramp_step_v + 1e-9


def meter_reading(opened, measure):
    meter = opened({"drain_smu": Unit().functions(measure=measure)}).roles()["drain_smu"]
    meter.set_compliance(1e-4)
    meter.set_enabled(True)
    return meter.measure()


def test_a_compliance_that_the_library_drops_is_seen_in_the_current(opened):
    assert meter_reading(opened, lambda: (0, -0.995e-4, False)).in_compliance
    assert not meter_reading(opened, lambda: (0, np.float32(0.9e-4), np.False_)).in_compliance
    assert math.isnan(meter_reading(opened, lambda: (0, 199.999e99, False)).amperes)


def test_a_transient_error_stays_one(opened):
    def measure():
        raise TransientError("late")

    with pytest.raises(TransientError):
        meter_reading(opened, measure)


def test_a_level_does_not_turn_on_an_output_that_is_off(opened):
    unit = Unit()
    output = opened({"gate_smu": unit.functions()}).roles()["gate_smu"]
    output.set_enabled(False)
    output.set_level(0.5)
    output.set_compliance(1e-5)
    assert unit.applied == []
    output.set_enabled(True)
    assert unit.applied == [(0.5, 1e-5)]


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros(8), r"shape \(8,\)"),
        (np.zeros((8, 1)), r"shape \(8, 1\)"),
        (np.zeros((1, 7)), "7 samples"),
        (np.zeros((1, 9)), "9 samples"),
        (np.full((1, 8), np.nan), "returned nan"),
        ([["0"] * 8], "acquire returned"),
        (map(fail, [1]), "acquire raised OSError"),
    ],
)
def test_bad_samples_are_refused(opened, samples, message):
    functions = {
        "configure": lambda _, rate: Sampling(rate, (0,), (10,)),
        "acquire": lambda _: samples,
    }
    digitiser = opened({"digitiser": functions}).roles()["digitiser"]
    digitiser.configure(["amplified"], 1e3)
    with pytest.raises(BenchError, match=message):
        list(digitiser.acquire(8))


@pytest.mark.parametrize(
    "spectrum",
    [
        ([0, 1, 2], [1, 1, 1]),
        ReadySpectrum([0, 1, 2], [1, 1], 4, False),
        ReadySpectrum([0, 1, 2], [-120, -120, -120], 4, False),
        ReadySpectrum([1, 10, 100], [1, 1, 1], 4, False),
    ],
)
def test_a_bad_spectrum_is_refused(opened, spectrum):
    analyser = opened({"analyser": {"measure_spectrum": lambda *_: spectrum}}).roles()["analyser"]
    with pytest.raises(BenchError, match="must return a ReadySpectrum"):
        analyser.measure_spectrum(2, 4)
