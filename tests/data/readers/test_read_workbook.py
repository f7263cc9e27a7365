import io
import sys
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fetnoise.data import InputError
from fetnoise.data._readers import _workbook, read_gain, read_manifest, read_spectrum, read_sweep

NOISE = [["f (Hz)", "Sid (A^2/Hz)"], [1, 4e-20], [2, 2e-20]]
SHEET = "xl/worksheets/sheet1.xml"


def repacked(path, change):
    copy = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return copy.getvalue()


@settings(max_examples=20)
@given(
    levels=st.lists(st.floats(1e-30, 1e3) | st.just(1.234), min_size=2, max_size=6),
    margin=st.integers(0, 3),
    titles=st.lists(st.sampled_from([[], ["Noise of 3 May"], ["Operator", "A"]]), max_size=3),
)
def test_numbers_come_back(workbook, levels, margin, titles):
    rows = [*titles, NOISE[0], *enumerate(levels, 1), [99, "2,5"]]
    path = workbook({"Empty": [], "Data": [[None] * margin + list(row) for row in rows]})
    assert_allclose(read_spectrum(path).density, [*levels, 2.5], rtol=1e-14)


def test_sheets_are_chosen_and_never_merged(workbook):
    gain = [["f", "Gain"], [1, 10], [2, 20]]
    path = workbook({"Die #1": NOISE, "Floor": [NOISE[0], [1, 1e-22]], "Amp": gain})
    with pytest.raises(InputError, match=r"several spectra \(#Die #1, #Floor\)"):
        read_spectrum(path)
    assert list(read_spectrum(f"{path}#die #1").density) == [4e-20, 2e-20]
    assert list(read_gain(path).gain) == [10, 20]
    with pytest.raises(InputError, match=r"no such part.*#Amp"):
        read_spectrum(f"{path}#Other")


def test_sheets_named_after_their_bias(workbook):
    def sweep(scale):
        return [["Vg (V)", "Id (A)"], *([volts, scale * volts] for volts in (1, 2, 3))]

    path = workbook({"Vd=50mV": sweep(1), "Vd=1.2": sweep(2), "Vd=1.2 again": sweep(3)})
    assert list(read_sweep(f"{path}#Vd=50mV").drain_current) == [1, 2, 3]
    assert list(read_sweep(path).drain_current) == [2, 4, 6]


@pytest.mark.parametrize(
    ("mode", "level"), [("Operation Mode", "Start/Bias"), ("Forcing Function", "Start/Level")]
)
def test_clarius_steps_side_by_side(workbook, mode, level):
    data = [["DrainI(1)", "GateV(1)", "DrainI(2)", "GateV(2)"]]
    data += [[volts * 1e-3, volts, min(volts * 2e-3, 7e-3), volts] for volts in (1, 2, 3, 4)]
    terminals = [
        ["Device Terminal", "Gate", "Drain", "Bulk"],
        [mode, "Voltage Sweep", "Voltage Step", "Common"],
        [level, "1", "0.1", "N/A"],
        ["Step", "1", "0.9", "N/A"],
        ["Compliance", "0.1", "0.007", "N/A"],
    ]
    path = workbook({"Data": data, "Calc": [], "Settings": terminals})
    low, high = read_sweep(path, vd=0.1), read_sweep(path)
    assert_allclose(low.drain_current, [1e-3, 2e-3, 3e-3, 4e-3])
    assert_allclose(high.drain_current, [2e-3, 4e-3, 6e-3])
    assert (high.drain_voltage_v, high.body_voltage_v, low.flags) == (1, 0, ())
    assert [flag.partition(":")[0] for flag in high.flags] == ["compliance"]


def test_a_manifest(workbook):
    rows = [["Lot list"], [], ["file", "device", "wafer", "die_x", "width_um", "gain", "slot"]]
    path = workbook(
        {"Notes": [["hello"]], "Files": [*rows, ["a.csv", "a,b", "07", -3, 1.234, "g"]]}
    )
    (row,) = read_manifest(path)
    assert (row.device, row.wafer, row.die_x, row.width_um, row.line) == ("a,b", "07", -3, 1.234, 4)
    assert row.gain == path.parent / "g"


def test_a_formula_without_its_result(workbook):
    with pytest.raises(InputError, match=r"line 4: '=B3/2' is a formula"):
        read_spectrum(workbook({"Data": [*NOISE, [3, "=B3/2"]]}))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * 2**20, "may unpack to 1 MB"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="999999999"'), "1,000 cells"),
        (lambda xml: xml.replace(b'"B3"', b'"XFD3"'), "1,000 cells"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "damaged"),
    ],
)
def test_limits(workbook, write, monkeypatch, change, cause):
    monkeypatch.setattr(_workbook, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(_workbook, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match=cause):
        read_spectrum(write(repacked(workbook({"Data": NOISE}), change)))


def test_cut_off_workbooks(workbook, write, field_data):
    for path in (workbook({"Data": NOISE}), field_data / "layouts/clarius-two-runs.xls"):
        content = path.read_bytes()
        for length in range(8, len(content) - 2000, len(content) // 20):
            with pytest.raises(InputError, match="cut off"):
                read_sweep(write(content[:length]))


def test_a_missing_library(workbook, monkeypatch):
    path = workbook({"Data": NOISE})
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"fetnoise\[files\]"):
        read_spectrum(path)


def test_text_that_may_be_thousands(workbook):
    with pytest.raises(InputError, match=r"line 4: '1.350' may hold"):
        read_spectrum(workbook({"Data": [*NOISE, ["1.350", 1.5e-20]]}))
