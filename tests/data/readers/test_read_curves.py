"""Files that hold several curves, and the layouts of instruments and simulators."""

import numpy as np
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fetnoise.data import InputError, flag_code
from fetnoise.data._readers import read_spectrum, read_sweep

GATES = (0, 0.5, 1, 1.5)
LOW, HIGH = [1e-9, 1e-7, 1e-6, 2e-6], [2e-9, 3e-7, 4e-6, 9e-6]


def codes(record):
    return [flag_code(flag) for flag in record.flags]


def lines(row, *curves):
    """`row` for each gate voltage g, with the current i of each curve in turn."""
    return "".join(
        row.format(n=n + 1, g=g, i=curve[n], low=LOW[n]) + "\n"
        for curve in curves
        for n, g in enumerate(GATES)
    )


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Vg (V),Id (A) Vd=50mV,Id (A) Vd=1V", "{g},{low},{i}"),
        ("Vg,Drain current (Vd = 0.05) [A],Drain current (Vd = 1) [A]", "{g},{low},{i}"),
        ("Vg,Id @ Vds=0.05 V (A),Id @ Vds=1 V (A)", "{g},{low},{i}"),
        ("Vg,Id (A),Vd,,Vg,Id (A),Vd", "{g},{low},0.05,,{g},{i},1"),
        ("Vg,Id (A),Vd,Vg.1,Id (A).1,Vd.1", "{g},{low},0.05,{g},{i},1"),
    ],
)
def test_curves_side_by_side(write, headings, row):
    path = write(f"{headings}\n{lines(row, HIGH)}")
    for wanted, drain, currents in ((None, 1, HIGH), (0.05, 0.05, LOW)):
        sweep = read_sweep(path, vd=wanted)
        assert (sweep.drain_voltage_v, list(sweep.drain_current)) == (drain, currents)
        assert sweep.flags == ()


def test_a_chosen_column_keeps_its_own_bias(write):
    path = write("Vg,Id (Vd=0.05),Id (Vd=1)\n" + lines("{g},{low},{i}", HIGH))
    sweep = read_sweep(path, columns={"id": 2})
    assert (sweep.drain_voltage_v, list(sweep.drain_current)) == (0.05, LOW)


def test_columns_that_do_not_pair_up_are_refused(write):
    row = "{g},{low},{low},{g},{i},{i}"
    with pytest.raises(InputError, match="--column id=NAME"):
        read_sweep(write("Vg,Id,Id,Vg,Id,Id\n" + lines(row, HIGH)))


def test_spectra_side_by_side(write):
    path = write("f,Sid (A^2/Hz) Vg=0.5V,Sid (A^2/Hz) Vg=0.7V\n1,4,8\n2,2,4\n")
    assert list(read_spectrum(f"{path}#vg=0.7").density) == [8, 4]
    with pytest.raises(InputError, match="several Vg"):
        read_spectrum(path)


def test_devices_named_in_a_column_are_never_merged(write):
    path = write("Device,Vg,Id (A)\n" + lines("A,{g},{i}", LOW) + lines("B,{g},{i}", HIGH))
    first = read_sweep(path)
    assert (list(first.drain_current), codes(first)) == (LOW, ["several_sweeps"])
    assert list(read_sweep(f"{path}#B").drain_current) == HIGH
    path = write("f,Sid (A^2/Hz),die\n1,4,7\n1,8,9\n2,2,7\n2,4,9\n")
    with pytest.raises(InputError, match=r"several spectra \(#7, #9\)"):
        read_spectrum(path)
    assert list(read_spectrum(f"{path}#9").density) == [8, 4]


def test_a_column_of_temperatures(write):
    text = "T (K),Vg,Id (A)\n" + lines("77.{n},{g},{i}", LOW)
    assert read_sweep(write(text)).temperature_k == approx(77.25)
    path = write(text + lines("300,{g},{i}", HIGH))
    with pytest.raises(InputError, match=r"temperatures.*#300"):
        read_sweep(path)
    assert list(read_sweep(f"{path}#300").drain_current) == HIGH


def test_parts_of_a_sheet(workbook):
    rows = [["Vg", "Id (A)", "Vg", "Id (A)"], *zip(GATES, LOW, GATES, HIGH, strict=True)]
    path = workbook({"Run": rows, "Run 2": rows})
    assert list(read_sweep(f"{path}#run#2").drain_current) == HIGH
    assert list(read_sweep(f"{path}#Run").drain_current) == LOW


def test_a_span_measured_twice_is_flagged_and_other_spans_are_not(write):
    def span(step):
        return "f,Sid (A^2/Hz)\n" + "".join(f"{n * step},1\n" for n in range(5))

    assert codes(read_spectrum(write(span(1) + span(10)))) == []
    assert codes(read_spectrum(write(f"Die 1\n{span(1)}Die 2\n{span(1)}"))) == ["several_spectra"]
    with pytest.raises(InputError, match="several devices or temperatures"):
        read_spectrum(write(f"T = 77 K\n{span(1)}T = 300 K\n{span(10)}"))


@given(st.sampled_from(",\t "), st.sampled_from(['"', ""]), st.booleans())
def test_the_stepped_voltage_of_a_4155(write, separator, quote, with_units):
    low, high, step = ("'50.0mV'", "'1.0000 V'", "'950.0mV'") if with_units else (0.05, 1, 0.95)
    text = (
        f"'Id-Vg'\n'VG='|0|'to'|1.5|'in'|0.5|'step'\n'VD='|{low}|'to'|{high}|'in'|{step}|'step'\n"
        "'NO.'|'VG'|'ID'\n''|'V'|'A'\n" + lines("{n}|{g}|{i}", LOW, HIGH)
    )
    path = write(text.replace("|", separator).replace("'", quote))
    for drain, currents in ((0.05, LOW), (1, HIGH)):
        sweep = read_sweep(path, vd=drain)
        assert (list(sweep.drain_current), sweep.flags) == (currents, ())


def test_steps_that_do_not_fit_the_rows_give_no_bias(write):
    sweep = read_sweep(write("VD= 50mV to 1V in 950mV step\nVG ID(A)\n" + lines("{g} {i}", LOW)))
    assert (sweep.drain_voltage_v, list(sweep.drain_current)) == (None, LOW)


def record(names, data, functions="VAR1, VAR2"):
    settings = {
        "Channel.VName": names,
        "Channel.Func": functions,
        "Measurement.Secondary.Start": 0.05,
        "Measurement.Secondary.Step": 0.95,
    }
    header = "".join(f"TestParameter, {key}, {value}\n" for key, value in settings.items())
    return f"SetupTitle, a\n{header}Dimension1, 4, 4\nDimension2, 2, 2\nDataName, {data}"


def test_blank_rows_do_not_shift_easyexpert_steps(write):
    data = "Vg, Id\n" + lines("DataValue, {g}, {i}", LOW, HIGH)
    sweep = read_sweep(write(record("Vg, Vd", data.replace("1.5, 2e-06", ", "))))
    assert (sweep.drain_voltage_v, list(sweep.drain_current)) == (1, HIGH)
    sweep = read_sweep(write(record("Vg, Vd", data.replace("DataValue, 1.5, 2e-06\n", ""))))
    assert (sweep.drain_voltage_v, codes(sweep)) == (None, ["cut_off", "several_sweeps"])


def test_steps_of_an_unknown_terminal_are_parts(write):
    path = write(record("V1, V2", "V1, I2\n" + lines("DataValue, {g}, {i}", LOW, HIGH)))
    first, second = (read_sweep(f"{path}#1{n}", columns={"vg": 1, "id": 2}) for n in ("", "#2"))
    assert (list(first.drain_current), codes(first)) == (LOW, ["several_sweeps"])
    assert list(second.drain_current) == HIGH


def test_output_curves_beside_a_transfer_curve_are_passed_over(write):
    output = "Vd, Vg, Id\n" + "".join(lines(f"DataValue, {{g}}, {g}, {{i}}", LOW) for g in (0, 1))
    transfer = "Vg, Id, absId\n" + lines("DataValue, {g}, {i}, {i}", LOW, HIGH)
    sweep = read_sweep(write(record("Vd, Vg", output) + record("Vg, Vd", transfer)))
    assert (sweep.drain_voltage_v, list(sweep.drain_current), sweep.flags) == (1, HIGH, ())


PARAMETERS = {"Name": "Value", "VdStart": 0.05, "VdStop": 1, "VdStep": 0.95, "Polarity": -1}
PARAMETERS |= {"IdMax": 9e-6, "IdLimit": 0.1, "Temp": 25}


@given(st.permutations(list(PARAMETERS)), st.booleans())
def test_application_parameters_in_any_order(write, names, keyed):
    key, value = ("TestParameter, ", "DataValue, ") if keyed else ("", "")
    text = f"SetupTitle, a\n{key}{', '.join(names)}\n"
    text += f"{key}{', '.join(str(PARAMETERS[name]) for name in names)}\n"
    text += "DataName, " * keyed + "Vgate, Idrain\n" + lines(value + "-{g}, -{i}", LOW, HIGH)
    sweep = read_sweep(write(text))
    assert (list(-sweep.drain_current), codes(sweep)) == (HIGH[:3], ["compliance"])
    assert (sweep.drain_voltage_v, sweep.temperature_k) == (-1, 298.15)


@given(st.permutations(range(4)))
def test_a_classic_tests_columns_in_any_order(write, order):
    text = record("Vg, Vd", "Vg, Id\n" + lines("DataValue, {g}, {i}", LOW, HIGH))
    rows = [(line.split(", ") + [""] * 2)[:4] for line in text.splitlines()[1:]]
    shuffled = "".join(",".join(row[n] for n in order) + "\n" for row in rows)
    sweep = read_sweep(write("SetupTitle, a\n" + shuffled))
    assert (sweep.drain_voltage_v, list(sweep.drain_current), sweep.flags) == (1, HIGH, ())


def test_parameters_without_their_values_are_flagged(write):
    text = "Setup title,a\nName,IdMax,Temp\nVg,Id\n" + lines("{g},{i}", LOW)
    assert codes(read_sweep(write(text))) == ["unread_header"]


def test_the_compliance_in_an_mdm_header(write):
    text = "BEGIN_HEADER\nICCAP_INPUTS\nvg V G GROUND SMU2 2E-6 LIN 1 0 1.5 4 0.5\n"
    text += "vd V D GROUND SMU1 9E-06 CON 1\nEND_HEADER\nBEGIN_DB\n#vg id\n"
    sweep = read_sweep(write(text + lines("{g} {i}", HIGH) + "END_DB\n"))
    assert (list(sweep.drain_current), codes(sweep)) == (HIGH[:3], ["compliance"])


@pytest.mark.parametrize(("name", "sign"), [("Id(M1)", ""), ("I(Vds)", "-")])
def test_ltspice_text(write, name, sign):
    text = f"vgs\t{name}\n"
    for run, (drain, currents) in enumerate((("50m", LOW), ("1", HIGH)), 1):
        text += f"Step Information: Vds={drain}  (Run: {run}/2)\n"
        text += lines("{g:e}\t" + sign + "{i:e}", currents)
    sweep = read_sweep(write(text), vd=0.05)
    assert (list(sweep.drain_current), sweep.flags) == (LOW, ())


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("# Input Mode: Single ended, Float\n# [Freq(Hz) Display 0(nVrms/rtHz) ]", "    "),
        ("% Data: FFT\n% Frequency (Hz), Spectral Density (nV/sqrt(Hz))", "; "),
        ("# f(Hz) noise(nV/rtHz)", ","),
        ('# Coupling: AC, AC\n# Unit: "nVrms/rtHz"', " "),
        ("X unit: Hz\nY unit: nV/sqrt(Hz)\nFreq,Trace", ","),
    ],
)
def test_the_unit_in_an_analysers_header(write, header, separator):
    path = write(f"{header}\n10.5{separator}3.0\n20.5{separator}2.0\n")
    assert_allclose(read_spectrum(path).density, [9e-18, 4e-18])
    with pytest.raises(InputError, match="contradicts --units"):
        read_spectrum(path, units="V^2/Hz")


def test_a_table_of_biases_above_spectra_without_headings(write):
    text = "[Bias]\nVd,Id,Vg,Gm\n1,1e-5,0.6,1e-4\n1,1e-4,0.9,3e-4\n[Noise]\n"
    path = write(text + "".join(f"{f},{1 / f},{2 / f}\n" for f in (1, 2, 4)))
    spectrum = read_spectrum(path, units="A^2/Hz", columns={"frequency": 1, "density": 3})
    assert_allclose(spectrum.density, 2 / np.array([1, 2, 4]))
    assert codes(spectrum) == ["skipped_text"]


@pytest.mark.parametrize("headings", ["Vg,Id (A)\n", ""])
def test_a_first_reading_after_a_word_is_flagged(write, headings):
    path = write(f"{headings}start {lines('{g},{i}', LOW)}")
    sweep = read_sweep(path, columns={"vg": 1, "id": 2}, units="A")
    assert (list(sweep.drain_current), codes(sweep)) == (LOW[1:], ["skipped_text"])


def test_the_swept_gate_and_the_plain_name_are_preferred(write):
    sweep = read_sweep(
        write("VG,VTG,VTG_meas,Id (A),|Id| (A)\n" + lines("3,{g},{n},-{i},{i}", LOW))
    )
    assert (tuple(sweep.gate_voltage), list(-sweep.drain_current)) == (GATES, LOW)


def test_a_later_sweep_may_leave_a_column_blank(write):
    low, high = lines("{g},{i},0", LOW), lines("{g},{i},", HIGH)
    sweep = read_sweep(write(f"Vg,Id (A),gm\nVd = 50 mV\n{low}Vd = 1 V\n{high}"))
    assert list(sweep.drain_current) == HIGH
