"""A plan given as Python values means what its file means."""

import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from compare import assert_same_table

import fetnoise
from fetnoise import InputError, Plan
from fetnoise.data import Store


@pytest.fixture
def tables(plan_text):
    return tomllib.loads(plan_text())


def test_a_dict_measures_what_its_file_does_and_resumes(tables, plan_file, tmp_path):
    tables["bias"]["currents_a"] = np.array([1e-6, 2e-6])
    tables["spectrum"]["blocks"] = np.int64(100)
    tables["devices"] = tuple(tables["devices"])
    file = plan_file(bias={"currents_a": [1e-6, 2e-6]})
    from_file = fetnoise.run(file, tmp_path / "file.h5")
    assert_same_table(fetnoise.run(tables, tmp_path / "dict.h5").points, from_file.points)

    def stop(done, total, label):
        if done == total - 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fetnoise.run(Plan(tables), tmp_path / "broken.h5", progress=stop)
    assert len(fetnoise.run(tables, tmp_path / "broken.h5", resume=True).points) == 2
    with Store(tmp_path / "broken.h5") as store:
        assert tomllib.loads(store.provenance().plan) == tomllib.loads(file.read_text())


@pytest.mark.parametrize("kind", [dict, Plan])
def test_every_function_that_takes_a_file_takes_values(kind, tables, plan_file, tmp_path):
    plan = kind(tables)
    assert fetnoise.dry_run(plan) == fetnoise.dry_run(plan_file())
    assert fetnoise.doctor(plan, transcript=tmp_path / "lines.jsonl").passed
    assert fetnoise.check(plan).ratio.value == fetnoise.check(plan_file()).ratio.value
    assert fetnoise.check_drivers(plan) == fetnoise.check_drivers(plan_file())
    assert fetnoise.live(plan, seconds=0.1, save=tmp_path / "live.png").device == "n1"


def test_a_dict_can_be_rehearsed(tmp_path):
    fetnoise.init(tmp_path / "plan.toml", bench="larson")
    with fetnoise.emulate(dict(Plan(tmp_path / "plan.toml")), tmp_path / "rehearsal.toml") as copy:
        assert "emulated prober" in Plan(copy)["bench"]["instruments"]


@pytest.mark.parametrize(
    "change",
    [{"limits": {"gate_v": 1}}, {"bias": {"curents_a": [1]}}, {"temperature_k": float("nan")}],
)
def test_the_errors_are_those_of_a_file(change, tables, plan_file):
    with pytest.raises(InputError) as of_file:
        fetnoise.dry_run(file := plan_file(**change))
    with pytest.raises(InputError) as of_values:
        Plan(tables, **change)
    assert str(of_values.value) == str(of_file.value).replace(str(file), "the plan")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bench": {"hook": print}}, "bench.hook: .* as `hook=`"),
        ({"bias": {"currents_a": [1e-6, None]}}, r"bias.currents_a\[2\]: .* NoneType"),
        ({"bias": {"currents_a": {1e-6}}}, "type set"),
        ({"bias": {"currents_a": iter([1e-6])}}, "type list_iterator"),
        ({"bias": {"currents_a": np.array([1j])}}, "type complex"),
        ({"bias": {1: 2}}, "bias: a key must be text"),
    ],
)
def test_what_toml_cannot_hold_is_named(change, words, tables):
    with pytest.raises(InputError, match=words):
        Plan(tables, **change)


def test_changes_leave_the_base_alone_and_keep_its_folder(plan_file, tmp_path):
    (tmp_path / "gain.csv").write_text("Frequency (Hz),Gain\n0.1,1000\n1e6,1000\n")
    base = Plan(plan_file(calibration={"gain_file": "gain.csv"}))
    changed = Plan(base, bias={"currents_a": pd.Series([2e-6, 3e-6])}, tone=None)
    assert base["bias"]["currents_a"] == (1e-6,)
    assert changed["bias"]["currents_a"] == (2e-6, 3e-6)
    assert "tone" not in changed
    assert fetnoise.dry_run(changed).steps[-1]["label"] == "n1: 3 uA"
    assert pickle.loads(pickle.dumps(changed)) == changed
    with pytest.raises(TypeError):
        base["limits"]["gate_v"] = 100
