import numpy as np
import pandas as pd
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fetnoise.data import InputError, flag, flag_code
from fetnoise.data._readers import read_sweep

ROWS = "0,1\n0.5,2\n1,3\n"


def codes(record):
    return [flag_code(flag) for flag in record.flags]


@pytest.mark.parametrize(
    ("header", "volt", "ampere"),
    [
        ("Vgs (V),Id (A)", 1, 1),
        ("VGS (MV),ID (MA)", 1e-3, 1e-3),
        ("V_G [V],I_D [µA]".upper(), 1, 1e-6),
        ("gate_voltage_v,drain_current_na", 1, 1e-9),
        ("Vg/V,Id/pA", 1, 1e-12),
        ("Vbgs_set (V),id_meas (pA)", 1, 1e-12),
        ('"Gate, mV","Drain\n(uA)"', 1e-3, 1e-6),
        ("GateV,DrainI\nmV,nA", 1e-3, 1e-9),
        ("Run 3, wafer 7\n\n# Vg in V,abs(Id) (mA)", 1, 1e-3),
    ],
)
def test_headings(write, header, volt, ampere):
    sweep = read_sweep(write(f"{header}\n{ROWS}"))
    assert_allclose(sweep.gate_voltage, np.array([0, 0.5, 1]) * volt)
    assert_allclose(sweep.drain_current, np.array([1, 2, 3]) * ampere)
    assert sweep.flags == ()


@given(
    currents=st.lists(st.floats(-1e3, 1e3), min_size=3, max_size=12),
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", " ,", "|.", ",,"]),
    style=st.sampled_from([".6e", ".9f", "+.6E"]),
    title=st.sampled_from(["", "Lot 7, wafer 2; die 3\n\n", '# 6" wafer\n']),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    index=st.booleans(),
)
def test_any_dialect_gives_the_numbers(write, currents, dialect, style, title, newline, index):
    separator, mark = dialect
    quote = '"' if separator == mark else ""
    rows = [["", "Gate voltage (V)", "Drain current (uA)"]]
    for step, current in enumerate(currents):
        numbers = (format(value, style).replace(".", mark) for value in (step / 4, current))
        rows.append([str(step), *(f"{quote}{number}{quote}" for number in numbers)])
    lines = (separator.join(row if index else row[1:]) + newline for row in rows)
    sweep = read_sweep(write(title + "".join(lines)))
    assert_allclose(sweep.gate_voltage, np.arange(len(currents)) / 4)
    assert_allclose(sweep.drain_current, np.array(currents) * 1e-6, rtol=1e-6, atol=1e-15)


@pytest.mark.parametrize(
    "currents",
    [
        ["1.25e-12", "2.25e-12", "3.25e-12", "4.25e-12"],
        ["0.000125", "0.000225", "0.000325", "0.000425"],
        ["0.00013", "0.00012", "0.00011", "9.81234e-05"],
        ["1.5 uA", "2.5 uA", "3.5 uA", "4.5 uA"],
        ["950.5u", "2.5m", "3.5m", "4.5m"],
    ],
)
def test_a_last_line_cut_anywhere_is_left_out_and_flagged(write, currents):
    text = "Vg (V),Id (A)\n" + "\n".join(f"0.{i}1,{each}" for i, each in enumerate(currents))
    whole = read_sweep(write(text))
    assert (whole.drain_current.size, whole.flags) == (4, ())
    for end in range(text.rindex("\n") + 2, len(text)):
        sweep = read_sweep(write(text[:end]))
        assert list(sweep.drain_current) == list(whole.drain_current[:3]), text[:end]
        assert codes(sweep) in (["cut_off"], ["dropped_rows"])


def test_bad_readings_are_counted(write):
    bad = "2,9.91e37\n3,\n4,NaN\n5,#N/A\n6,C 1.0 mA\n"
    sweep = read_sweep(write(f"Vg,Id (mA)\n{ROWS}{bad}Mean,2\n"))
    assert list(sweep.gate_voltage) == [0, 0.5, 1]
    assert sweep.flags[0] == flag("dropped_rows", "5 of 8")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Vg;Id (uA)\n0;1,250\n1;2,500\n2;3,750\n", "line 2: '1,250' may hold a decimal mark"),
        ("Vg,Id (uA)\n0,1\n0,5,2,5\n1,3\n", "line 3: 4 cells"),
        ("Vg,Id (uA)\n0,1\n1,2.2.2\n2,3\n", "line 3: '2.2.2' is not a number"),
        ("Vg,Id\n0,1 uA\n1,2\n2,3 uA\n", "line 3: '2' lacks the unit"),
        (f"Vg,Id (A/um)\n{ROWS}", "--units"),
        (f"Vg,Id (1e-6 A)\n{ROWS}", "--units"),
        (f"Vg,Id\n{ROWS}", "--units"),
        (f"Vd,Id (mA)\n{ROWS}", "output curve"),
        (f"x,Id (mA)\n{ROWS}", "--column vg=NAME"),
        ("Vg,Id,DrainI\n0,1,2\n", "--column id=NAME"),
        (f"f,Sid\n{ROWS}", "spectrum"),
        ("Vg,Vd,Id (uA)\n" + "".join(f"{v},{v},{v}\n" for v in range(20)), "fixed bias"),
    ],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_sweep(write(text))


def test_columns_and_units_can_be_told(write):
    path = write("a,b,c\n9,1,100\n9,2,200\n9,3,300\n")
    sweep = read_sweep(path, columns={"id": "B", "vg": 3}, units="mV,uA", vd=0.05)
    assert_allclose([sweep.gate_voltage, sweep.drain_current * 1e5], [[0.1, 0.2, 0.3]] * 2)
    assert (sweep.drain_voltage_v, sweep.body_voltage_v) == (0.05, None)
    with pytest.raises(InputError, match=r"--column id=d .*'a', 'b', 'c'"):
        read_sweep(path, columns={"id": "d"})
    with pytest.raises(InputError, match="contradicts --units"):
        read_sweep(write(f"Vg,Id (mA)\n{ROWS}"), units="uA")


def test_read_back_drain_voltages_are_grouped(write):
    rows = (f"{g},{d + g * 1e-4},{g * d}\n" for g in range(12) for d in (-0.1, -1.2))
    path = write("Vg,Vd,Id (uA)\n" + "".join(rows))
    assert_allclose(read_sweep(path).drain_current, np.arange(12) * -1.2e-6)
    assert_allclose(read_sweep(path, vd=-0.1).drain_current, np.arange(12) * -0.1e-6)
    with pytest.raises(InputError, match=r"Vd = 0.6 V; the file has -1.19\d*, -0.09\d* V"):
        read_sweep(path, vd=0.6)


@pytest.mark.parametrize(("name", "first"), [("Vg", -1.8), ("Vgs", 0)])
def test_voltages_are_referred_to_the_source(write, name, first):
    sweep = read_sweep(write(f"# Vs = 1.8 V, Vd = 0 V, Vb = 1.8 V\n{name},Id (uA)\n{ROWS}"))
    assert (sweep.gate_voltage[0], sweep.drain_voltage_v, sweep.body_voltage_v) == (first, -1.8, 0)


def test_titles_give_bias_and_device(write):
    title = "W = 10 um, L = 130 nm, T = 27 °C\nType,PMOS\nVg,Id (uA)\n"
    path = write(f"{title}# Vd = -50 mV\n{ROWS}# Vd = -1.2 V\n0,4\n1,5\n2,6\n")
    sweep = read_sweep(path, vd=-0.05)
    assert_allclose(sweep.drain_current, [1e-6, 2e-6, 3e-6])
    assert (sweep.width_um, sweep.length_um) == (10, 0.13)
    assert (sweep.polarity, sweep.temperature_k) == ("p", 300.15)
    assert read_sweep(path).drain_voltage_v == -1.2


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (f"Vg,Id (uA)\n{ROWS}{ROWS}", "several_sweeps"),
        (f"Vb = -1 V\nVg,Id (uA)\n{ROWS}", "body_bias"),
        ("Vg,Id\n0,1e-9\n1,2e-9\n2,3e-9\n", "assumed_unit"),
        (f"Vg,Id (uA)\n{ROWS}oops,4\n2,5\n", "skipped_text"),
    ],
)
def test_doubts_are_flagged(write, text, code):
    assert codes(read_sweep(write(text))) == [code]


def mdm(drains, currents):
    text = (
        "! VERSION = 6.00\nBEGIN_HEADER\n ICCAP_INPUTS\n  vg V G GROUND SMU2 0.1 LIN 1 0 2 3 1\n"
        f"  vd V D GROUND SMU1 0.1 LIST 2 {len(drains)} {' '.join(map(str, drains))}\n"
        '  vb V B GROUND SMU3 0.1 CON 0\n ICCAP_VALUES\n  TEMP "-40.0"\n  MAIN.W "2.5u"\n'
        '  MAIN.L "1E-06"\n  MAIN.NF "5"\n  MAIN.M "4"\nEND_HEADER\n'
    )
    for drain in drains:
        rows = "".join(f" {step} 0 {each * drain!r}\n" for step, each in enumerate(currents))
        text += f"BEGIN_DB\n ICCAP_VAR vd {drain}\n\n #vg ig id\n{rows}END_DB\n"
    return text


@given(
    drains=st.lists(st.integers(-9, 9), min_size=1, max_size=4, unique=True),
    currents=st.lists(st.floats(-1, 1), min_size=3, max_size=6),
    case=st.sampled_from([str, str.upper, str.lower]),
)
def test_every_mdm_block_comes_back(write, drains, currents, case):
    path = write(case(mdm(drains, currents)))
    for drain in drains:
        sweep = read_sweep(path, vd=drain)
        assert list(sweep.drain_current) == [each * drain for each in currents]
        assert (sweep.width_um, sweep.length_um, sweep.temperature_k) == (10, 1, 233.15)
        assert (sweep.body_voltage_v, sweep.flags) == (0, ())


def test_a_cut_off_mdm_file_is_noticed(write):
    text = mdm([1, 2], [1, 2, 3])
    with pytest.raises(InputError, match="cut off"):
        read_sweep(write(text[:-9]))
    assert codes(read_sweep(write(text[: text.rindex("BEGIN_DB")]))) == ["cut_off"]


def test_measured_mdm_files(field_data):
    folder = field_data / "ihp-sg13g2"
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        sweep = read_sweep(folder / row.file)
        assert (sweep.drain_voltage_v, sweep.body_voltage_v) == (row.drain_voltage_v, 0)
        assert sweep.polarity == row.file[5]
        assert f"~{sweep.temperature_k:.0f}K" in row.file
        assert sweep.source_current[-1] == approx(-sweep.drain_current[-1], rel=0.01)
    with pytest.raises(InputError, match="output curve"):
        read_sweep(next(folder.glob("*idvd*")))
    sweep = read_sweep(next(field_data.glob("sky130-iv/*8397*")), vd=-0.1)
    assert list(sweep.drain_current[:2]) == [-1.0089e-9, -1.6494e-9]


@pytest.mark.parametrize(
    ("name", "rows"), [("units-in-cells.txt", 179), ("up-and-down-overflow.csv", 361)]
)
def test_layouts_hold_the_plain_sweep(field_data, name, rows):
    plain = np.loadtxt(field_data / "ngspice-sky130/n_16x8_iv.csv", delimiter=",", skiprows=1)
    sweep = read_sweep(field_data / "layouts" / name)
    assert sweep.gate_voltage.size == rows
    assert_allclose(sweep.drain_current, np.interp(sweep.gate_voltage, *plain.T), rtol=1e-3)
