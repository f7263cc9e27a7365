"""What is written reads back, and damage gives a record or a one-line refusal."""

import numpy as np
from compare import approx
from damage import EDITS, FLIPS, damaged, read_or_refused
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fetnoise.data._readers import (
    numeral,
    parse_heading,
    parse_unit,
    read_gain,
    read_manifest,
    read_spectrum,
    read_sweep,
    read_text,
    split_line,
)
from fetnoise.data._readers._metadata import plain_number
from fetnoise.data._readers._selection import parse_selection

CURRENTS = st.lists(st.floats(1e-15, 1e-2), min_size=3, max_size=6)
PREFIXES = st.sampled_from([("", 1), ("m", 1e-3), ("µ", 1e-6), ("u", 1e-6), ("p", 1e-12)])
WORDS = st.text("abXY09 ,;'\"µ-", min_size=1, max_size=8).map(str.strip).filter(bool)
NOTATION = st.text("0123456789.,+-eE ()[]/^_=#²√µmkAVHzdB", max_size=14)


@given(st.floats(-1e12, 1e12), st.sampled_from(["", ".16e", ".9E", ",.3f"]), st.booleans())
def test_numbers(value, form, with_comma):
    text = format(value, form)
    written = text.translate(str.maketrans(".,", ",.")) if with_comma else text
    assert numeral(written).value("," if with_comma else ".") == float(text.replace(",", ""))


@given(PREFIXES, st.sampled_from("AV"), st.sampled_from(["/√Hz", "/sqrt(Hz)", "^2/Hz", "²/Hz"]))
def test_units(prefix, letter, per):
    unit = parse_unit(prefix[0] + letter + per)
    assert unit.base == f"{letter}^2/Hz"
    assert unit.to_si(np.array(3.0)) == approx((3 if per[0] != "/" else 9) * prefix[1] ** 2)


@given(
    st.sampled_from(["Id", "I_DS", "drain current"]),
    st.sampled_from([" ({})", "[{}]", "/{}", "_{}", " in {}", ", {}"]),
    PREFIXES,
)
def test_headings(name, form, prefix):
    heading = parse_heading(name + form.format(f"{prefix[0]}A"))
    assert (heading.role, heading.unit.scale) == ("id", prefix[1])


@given(NOTATION)
def test_any_notation_is_understood_or_left_alone(text):
    assert parse_heading(text).text == text
    assert (unit := parse_unit(text)) is None or unit.scale > 0
    assert (number := plain_number(text)) is None or np.isfinite(number)


@given(st.lists(WORDS, min_size=1, max_size=5), st.sampled_from(",;\t|"))
def test_quoted_cells(cells, separator):
    line = separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)
    assert list(split_line(line, separator)) == cells


@given(
    st.text("ab1 \nµΩ√漢", max_size=20),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_text(write, remark, encoding, end):
    text = f"Frequency,Noise\n{remark}\n"
    assert read_text(write(text.replace("\n", end).encode(encoding))) == text


@given(
    CURRENTS,
    st.sampled_from([",.", "\t.", "\t,", ";,", " .", "|."]),
    st.integers(1, 2000),
    st.integers(1, 999),
)
def test_delimited_sweeps_and_their_statements(write, currents, marks, millivolts, width):
    separator, mark = marks
    rows = [f"{n}{separator}{each:.16e}".replace(".", mark) for n, each in enumerate(currents)]
    above = [f"# Vd = {millivolts} mV, W = {width} um", f"Vg(V){separator}Id(A)"]
    sweep = read_sweep(write("\n".join([*above, *rows, ""])))
    assert list(sweep.drain_current) == currents
    assert (sweep.drain_voltage_v, sweep.width_um) == (approx(millivolts / 1e3), width)


@given(CURRENTS, st.sampled_from(["Sid (A^2/Hz)", "Noise (dBV/Hz)"]), st.randoms())
def test_spectra_and_gains_in_any_order(write, levels, heading, random):
    written = 10 * np.log10(levels) if "dB" in heading else levels
    rows = [f"{n},{each:.16e}\n" for n, each in enumerate(written, 1)]
    random.shuffle(rows)
    assert_allclose(read_spectrum(write(f"f,{heading}\n" + "".join(rows))).density, levels)
    if "dB" in heading:
        assert_allclose(read_gain(write("f,Gain (dB)\n" + "".join(rows))).gain ** 2, levels)


@given(st.text("abc12 ", min_size=1, max_size=5), st.floats(-5, 5))
def test_selections(write, part, volts):
    path = write("", "a#b.csv")
    assert parse_selection(f"{path}#{part}#vg={volts!r}") == (path, part, {"vg": volts})


@given(st.lists(st.tuples(st.text('ab,;"7', min_size=1), st.floats(0.01, 1e4)), min_size=1))
def test_manifests(write, devices):
    rows = [f'a.csv,"{name.replace(chr(34), chr(34) * 2)}",{w:.16e}\n' for name, w in devices]
    found = read_manifest(write("file,device,width_um\n" + "".join(rows)))
    assert [(row.device, row.width_um) for row in found] == devices


@given(st.lists(CURRENTS, min_size=1, max_size=3), st.data())
def test_mdm_blocks(write, curves, data):
    text = "BEGIN_HEADER\nICCAP_INPUTS\nvd V D GROUND SMU1 1 LIST 2 1 1\nEND_HEADER\n"
    for drain, currents in enumerate(curves, 1):
        rows = "".join(f" {n} {each!r}\n" for n, each in enumerate(currents))
        text += f"BEGIN_DB\n ICCAP_VAR vd {drain}\n #vg id\n{rows}END_DB\n"
    drain = data.draw(st.integers(1, len(curves)))
    assert list(read_sweep(write(text), vd=drain).drain_current) == curves[drain - 1]


def clarius(currents, start, step):
    rows = [[n, each, n, 2 * each] for n, each in enumerate(currents)]
    settings = [
        ["Device Terminal", "Gate", "Drain"],
        ["Name", "GateV", "DrainV"],
        ["Operation Mode", "Voltage Linear Sweep", "Voltage Step"],
        ["Start/Bias", 0, start],
        ["Step", 1, step],
        ["Compliance", 1, 1],
    ]
    return {
        "Data": [["GateV(1)", "DrainI(1)", "GateV(2)", "DrainI(2)"], *rows],
        "Settings": settings,
    }


@given(CURRENTS, st.floats(0.01, 1), st.floats(0.1, 1))
def test_clarius_steps(workbook, currents, start, step):
    sweep = read_sweep(workbook(clarius(currents, start, step)))
    assert_allclose(sweep.drain_current, 2 * np.array(currents))
    assert sweep.drain_voltage_v == approx(start + step, rel=1e-5)


@given(st.integers(0, 5), st.integers(0, 2), NOTATION.filter(lambda text: text[:1] != "="))
def test_damaged_clarius_settings(workbook, row, column, text):
    sheets = clarius([1e-6, 2e-6, 3e-6], 0.1, 0.9)
    sheets["Settings"][row][column] = text
    sweep = read_or_refused(read_sweep, workbook(sheets))
    assert sweep is None or np.isfinite(sweep.drain_current).all()


@given(EDITS | FLIPS)
def test_damaged_workbooks(workbook, write, edits):
    content = workbook({"a": [["f", "Sid (A^2/Hz)"], [1, 4], [2, 3]]}).read_bytes()
    spectrum = read_or_refused(read_spectrum, write(damaged(content, edits)))
    assert spectrum is None or list(spectrum.density) == [4, 3]


@given(CURRENTS, st.sampled_from(["i(vd)", "vd#branch", "-i(vd)", "@m1[id]", "Id(M1)"]))
def test_spice_names(write, currents, name):
    sign = -1 if name in ("i(vd)", "vd#branch") else 1
    rows = "".join(f" {n:e} {n:e} {n:e} {sign * each:.16e}\n" for n, each in enumerate(currents))
    sweep = read_sweep(write(f" v-sweep v(g) v-sweep {name}\n{rows}"))
    assert list(sweep.drain_current) == currents


CURVES = [
    b"VD= 0.1 to 1 in 0.9 step\nVg\tId\n0\t1e-6\n1\t2e-6\n2\t3e-6\n0\t2e-6\n1\t4e-6\n2\t6e-6\n",
    b"Vg,Id (Vd=0.1),Vg,Id (Vd=1)\n0,1e-6,0,2e-6\n1,2e-6,1,4e-6\n2,3e-6,2,6e-6\n",
    b"Die,T (K),Vg,Id\na,77,0,1e-6\n,77,1,2e-6\n,77,2,3e-6\nb,300,0,1e-6\n,300,1,2e-6\n",
    b"v-sweep v(g) v-sweep i(vd)\n0 0 0 -1e-6\n1 1 1 -2e-6\n2 2 2 -3e-6\n",
]


@given(st.sampled_from(CURVES), EDITS)
def test_damaged_families_of_curves(write, content, edits):
    sweep = read_or_refused(read_sweep, write(damaged(content, edits)))
    assert sweep is None or np.isfinite(sweep.drain_current).all()
