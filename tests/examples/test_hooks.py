"""The example hooks, through the vendors' own packages, against stand-ins."""

import gc
import itertools
import json
import runpy
import shutil
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest
import tomli_w
from probe_station import Controller, Sentio

import fetnoise
from fetnoise import BenchError
from fetnoise.instruments import Hookup

pytest.importorskip("lakeshore")
pytest.importorskip("sentio_prober_control")

HOOKS = Path(__file__).parents[2] / "examples" / "hooks"
Thermostat = runpy.run_path(str(HOOKS / "thermostat.py"))["Thermostat"]
Prober = runpy.run_path(str(HOOKS / "prober.py"))["Prober"]
Station = runpy.run_path(str(HOOKS / "station.py"))["Station"]
QUICK = {"highest_k": 400, "stable_s": 0.0, "poll_s": 0.001, "timeout_s": 30}


def on_die(x, y=0, device="a", kind="noise", **more):
    return Hookup(kind, device, die_x=x, die_y=y, **more)


@pytest.fixture
def controller():
    with Controller() as served:
        yield served


@pytest.fixture
def sentio():
    with Sentio() as served:
        yield served


@pytest.fixture
def prober(sentio):
    made = Prober(**sentio.place, sites={"a": 0, "b": 3})
    yield made
    # The vendor's package leaves the socket's reader to the garbage collector.
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):
        made.close()
        gc.collect()


def test_passing_through_the_set_point_is_not_taken_for_stability(controller, monkeypatch):
    """The clock moves a second for each reading, and the fifth of them leaves the tolerance."""
    script = iter([295, 340, 350, 350, 353, 350, 350, 350, 350])
    answer = controller._answer

    def scripted(command):
        if command != "KRDG? B":
            return answer(command)
        controller.readings.append(next(script))
        return str(controller.readings[-1])

    monkeypatch.setattr(controller, "_answer", scripted)
    clock = SimpleNamespace(monotonic=lambda: len(controller.readings), sleep=lambda _: None)
    monkeypatch.setitem(Thermostat.settle.__globals__, "time", clock)
    Thermostat(**controller.place, **QUICK | {"stable_s": 3}).settle(350)
    assert len(controller.readings) == 9


def test_a_temperature_is_set_once_and_waited_for_again_if_it_strays(controller):
    thermostat = Thermostat(**controller.place, **QUICK)
    for hookup in (Hookup("open"), on_die(0, temperature_k=350), on_die(1, temperature_k=350)):
        thermostat(hookup)
    assert controller.set_points == [350]
    controller.kelvin = 320
    thermostat(on_die(2, temperature_k=350))
    assert abs(controller.kelvin - 350) <= 0.1


def test_a_stage_that_never_arrives_times_out_with_its_reading(controller):
    controller.ringing = 1
    with pytest.raises(BenchError, match=r"reads 295 K.*350 K.*timeout_s"):
        Thermostat(**controller.place, **QUICK | {"timeout_s": 0.02}).settle(350)


@pytest.mark.parametrize(
    ("answers", "kelvin", "message"),
    [
        ({"RDGST? B": "32"}, 350, "temp_overrange"),
        ({"RDGST? B": "1"}, 350, "invalid_reading"),
        ({"INTYPE? B": "1,0,0,0,2"}, 350, "not in kelvin"),
        ({"RANGE? 1": "0"}, 350, "is off"),
        ({"OUTMODE? 1": "3,2,0"}, 350, "closed loop"),
        ({}, 401, "highest_k"),
    ],
)
def test_a_loop_that_cannot_be_trusted_gets_no_set_point(controller, answers, kelvin, message):
    controller.answers |= answers
    with pytest.raises(BenchError, match=message):
        Thermostat(**controller.place, **QUICK).settle(kelvin)
    assert controller.set_points == []


def test_a_sensor_that_fails_on_the_way_ends_the_wait(controller):
    controller.on_set_point = lambda: controller.answers.update({"RDGST? B": "128"})
    with pytest.raises(BenchError, match="sensor_units_overrange"):
        Thermostat(**controller.place, **QUICK).settle(350)


def test_the_needles_move_only_for_another_place_and_never_in_contact(prober, sentio):
    for hookup in (on_die(1, 2, kind="sweep"), on_die(1, 2), on_die(1, 2, "b"), on_die(-1, 0, "b")):
        prober(hookup)
    assert (sentio.touchdowns, sentio.damage) == ([(1, 2, 0), (1, 2, 3), (-1, 0, 3)], [])
    prober(Hookup("open"))
    assert not sentio.in_contact


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"refused": "move_chuck_separation"}, "interlock"),
        ({"refused": "map:step_die"}, "interlock"),
        ({"column_error": 1}, "wafer map"),
    ],
)
def test_a_failed_move_makes_no_contact_and_is_made_again(prober, sentio, fault, message):
    prober(on_die(0))
    vars(sentio).update(fault)
    with pytest.raises(Exception, match=message):
        prober(on_die(1))
    sentio.refused, sentio.column_error = "", 0
    prober(on_die(0))
    assert (sentio.touchdowns, sentio.damage) == ([(0, 0, 0)] * 2, [])


@pytest.mark.parametrize(
    ("hookup", "remedy"), [(on_die(0, device="c"), "sites"), (Hookup("noise", "a"), "dies")]
)
def test_a_device_with_no_place_is_refused(prober, hookup, remedy):
    with pytest.raises(BenchError, match=remedy):
        prober(hookup)


def test_without_a_prober_each_device_is_asked_for_and_no_temperature_is_ignored():
    asked = []
    station = Station(None, None, asked.append)
    for hookup in (on_die(0), on_die(0), on_die(1), on_die(1, device="b")):
        station(hookup)
    assert asked == [on_die(0), on_die(1), on_die(1, device="b")]
    with pytest.raises(BenchError, match="thermostat"):
        station(on_die(1, temperature_k=350))


def test_the_needles_lift_for_a_new_temperature_on_the_same_die(controller, prober, sentio):
    controller.on_set_point = lambda: sentio.strain("warming")
    station = Station(Thermostat(**controller.place, **QUICK), prober, lambda _: None)
    station(on_die(0, temperature_k=300))
    station(on_die(0, temperature_k=350))
    assert (sentio.touchdowns, sentio.damage) == ([(0, 0, 0)] * 2, [])


@pytest.mark.parametrize(("table", "kind"), [("thermostat", Thermostat), ("prober", Prober)])
def test_the_settings_as_they_come_reach_nothing(table, kind):
    settings = tomllib.loads((HOOKS / "station.toml").read_text())[table]
    with pytest.raises(ValueError, match="address"):
        kind(**settings)


def test_a_run_over_dies_and_temperatures(tmp_path, plan_file, controller, sentio):
    """It has a process of its own, as what a vendor's package prints must not reach the JSON."""
    controller.on_set_point = lambda: sentio.strain("warming")
    folder = shutil.copytree(HOOKS, tmp_path / "hooks")
    settings = {
        "thermostat": controller.place | QUICK,
        "prober": sentio.place | {"sites": {"n1": 2}},
    }
    (folder / "station.toml").write_text(tomli_w.dumps(settings))
    plan = plan_file(
        bench={"hook": "hooks/station.py:connect"},
        temperatures_k=[280, 340],
        dies={"lot": "L7", "wafer": "3", "positions": [[0, 0], [1, -1]]},
        sweep={"step_v": 0.05},
    )
    program = [sys.executable, "-c", "from fetnoise.cli import main; main()"]
    done = subprocess.run(
        [*program, "run", plan, "--out", tmp_path / "out.h5", "--no-report", "--json"],
        input="\n" * 20,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert len(json.loads(done.stdout)["points"]) == 4
    assert controller.set_points == [280, 340]
    assert (sentio.touchdowns, sentio.damage) == ([(0, 0, 2), (1, -1, 2)] * 2, [])
    assert done.stderr.count("'sweep' of 'n1' on die (1, -1)") == 2
    devices = fetnoise.load(tmp_path / "out.h5").devices
    stored = devices[["temperature_k", "die_x"]].itertuples(index=False, name=None)
    assert list(stored) == list(itertools.product([280, 340], [0, 1]))
