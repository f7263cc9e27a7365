"""File names are read by patterns, and never in one of two ways."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fetnoise import InputError, list_files
from fetnoise.data._listing._pattern import Pattern
from fetnoise.data._listing._propose import propose_patterns

SPECTRUM = "Frequency (Hz),Sid (A^2/Hz)\n1,1e-20\n2,1e-20\n3,1e-20\n"
SWEEP = "Time (s),Vg (V),Id (A)\n0,0,1e-9\n1,0.1,1e-8\n2,0.2,1e-7\n"
QUICK = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def read(pattern, name):
    return [list(each.values.values()) for each in Pattern(pattern).readings(name, Path())]


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.parametrize(
    ("pattern", "name", "values"),
    [
        ("Vg{gate_voltage_v}.txt", "Vg50mV.txt", [0.05]),
        ("Vg{gate_voltage_v}mV.txt", "Vg50mV.txt", [0.05]),
        ("Vg{gate_voltage_v}*", "Vg350mV_2.txt", [0.35]),
        ("Vg{gate_voltage_v}*", "Vg0p35.txt", [0.35]),
        ("Vg{gate_voltage_v}*", "vg1V2.txt", [1.2]),
        ("*_{gate_voltage_v}.txt", "a_m1p2.txt", [-1.2]),
        ("*_{gate_voltage_v}.txt", "a_-1.2.txt", [-1.2]),
        ("x*{gate_voltage_v}.txt", "xa12.25.txt", [12.25]),
        ("Vg{gate_voltage_v}Vd{drain_voltage_v}", "Vg0,3Vd50m", [0.3, 0.05]),
        ("W{width_um}L{length_um}_{temperature_k}", "W10uL180n_m40C", [10, 0.18, 233.15]),
        ("**/{device}/{drain_current_a}.csv", "a/b/M 1/1p5uA.csv", ["M 1", 1.5e-6]),
        ("{device}/{device}_*", "a_b/a_b_c", ["a_b"]),
    ],
)
def test_a_name_has_one_reading(pattern, name, values):
    assert read(pattern, name) == [values]


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("{lot}_{device}.txt", "a_b_c.txt"),
        ("{device}{gate_voltage_v}.txt", "arm1p2.txt"),
        ("{device}{gate_voltage_v}.txt", "a-1.2.txt"),
        ("{device}_{gate_voltage_v}.txt", "a_1,200mV.txt"),
        ("{device}_{drain_current_a}.txt", "a_1p2.txt"),
    ],
)
def test_a_name_with_two_readings_is_left_out(tmp_path, pattern, name):
    fill(tmp_path, {name: SPECTRUM})
    listing = list_files(tmp_path, patterns=pattern)
    assert not listing.rows
    assert listing.ambiguous[0].startswith(f"{name} can be read as")


@QUICK
@given(st.integers(-5000, 5000), st.sampled_from(".p"), st.sampled_from("-m"), st.booleans())
def test_a_written_voltage_reads_back(millivolts, mark, minus, in_volts):
    text = f"{millivolts / 1000}V" if in_volts else f"{millivolts}mV"
    name = f"M1_Vg{text.replace('.', mark).replace('-', minus)}_x.txt"
    (pattern,) = propose_patterns([name], Path())
    assert read(pattern, name) == [["M1", millivolts / 1000]]


@QUICK
@given(st.text("{}*?/_-.,019pmVgdWLTK é", min_size=1, max_size=24))
def test_any_text_is_a_pattern_or_refused_and_a_proposal_fits_its_name(text):
    with suppress(InputError):
        Pattern(text).readings(text, Path())
    for pattern in propose_patterns([text], Path()):
        assert len(read(pattern, text)) == 1


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (["M1/noise_Vgs=0.3.csv"], "{device}/noise_Vgs={gate_voltage_v}.csv"),
        (["psd_n1_10uA_77K.csv"], "psd_{device}_{drain_current_a}_{temperature_k}.csv"),
        (["W7_Vg1Vd2.csv"], "{device}_Vg{gate_voltage_v}Vd{drain_voltage_v}.csv"),
        (["a_Vg1_0931.csv", "a_Vg2_0945.csv"], "{device}_Vg{gate_voltage_v}_*.csv"),
    ],
)
def test_proposals(names, pattern):
    assert propose_patterns(names, Path()) == {pattern: names}


def test_common_values_of_noise_pass_sweeps_by(tmp_path):
    fill(tmp_path, {"a.csv": SWEEP, "a_Vg1.csv": SPECTRUM, "b.csv": SPECTRUM, "read me.csv": "No."})
    common = {"floor": "b.csv", "units": "A^2/Hz", "gate_voltage_v": 2, "width_um": 3}
    patterns = ["{device}.csv", "{device}_Vg{gate_voltage_v}.csv"]
    listing = list_files(tmp_path, patterns=patterns, common=common)
    assert listing.to_json()["files"] == [
        {"file": "a.csv", "device": "a", "width_um": 3, "kind": "sweep"},
        {"file": "a_Vg1.csv", "device": "a", "kind": "spectrum", **common, "gate_voltage_v": 1},
    ]
    assert listing.unmatched == ["read me.csv"]
    assert "gate_voltage_v is not used for 1" in listing.remarks[0]


@pytest.mark.parametrize(
    ("common", "cause"),
    [
        ({"width": 1}, "write width_um"),
        ({"width_um": "1V"}, "not in the column's unit"),
        ({"floor": "absent.txt"}, "is no file in"),
        ({"columns": "3"}, "ROLE=NAME"),
    ],
)
def test_a_bad_common_value_is_refused(tmp_path, common, cause):
    with pytest.raises(InputError, match=cause):
        list_files(tmp_path, common=common)


def test_names_that_differ_in_their_blanks_are_one(tmp_path):
    names = ["M 1", "M\xa01", "M  1", "M 1\u200b", '"M 1 "', "M1"]
    lines = "".join(f"a.csv,{name},{name},{name}\n" for name in names)
    (tmp_path / "m.csv").write_text(f"file,device,lot,wafer\n{lines}", encoding="utf-8")
    rows = list_files(tmp_path / "m.csv").rows
    assert [{row.device, row.lot, row.wafer} for row in rows] == [{"M 1"}] * 5 + [{"M1"}]
