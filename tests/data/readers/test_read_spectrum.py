import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fetnoise.data import InputError, flag_code
from fetnoise.data._readers import read_gain, read_gain_with_flags, read_spectrum


@pytest.mark.parametrize(
    ("heading", "cell", "density", "quantity"),
    [
        ("Sid (A²/Hz)", "4e-24", 4e-24, "sid"),
        ("sid_a2_per_hz", "4e-24", 4e-24, "sid"),
        ("SID (PA^2/HZ)", "4", 4e-24, "sid"),
        ("Noise [pA/√Hz]", "2", 4e-24, "sid"),
        ("Svg (V^2/Hz)", "4e-18", 4e-18, "svg"),
        ("Input-referred noise (nV/rtHz)", "2", 4e-18, "svg"),
        ("Ch1 (V/sqrt(Hz))", "2e-9", 4e-18, "sv"),
        ("Ch1 (µVrms Hz^-1/2)", "2", 4e-12, "sv"),
        ("PSD (dBV/Hz)", "-160", 1e-16, "sv"),
        ("PSD (dBuV/rtHz)", "-40", 1e-16, "sv"),
        ("PSD dB(A^2/Hz)", "-240", 1e-24, "sid"),
        ("FFT 1 (nVpk/rtHz)", "2", 2e-18, "sv"),
        ("Vpk^2/Hz", "2", 1, "sv"),
        ("FFT 1 (dBVpk/rtHz)", "-160", 5e-17, "sv"),
        ("V(inoise)", "2 nV/rtHz", 4e-18, "svg"),
        ("Sid (A^2/Hz)", "\uff12\uff0e\uff15", 2.5, "sid"),
        ("Noise", "2 nV/rtHz", 4e-18, "sv"),
    ],
)
def test_units(write, heading, cell, density, quantity):
    spectrum = read_spectrum(write(f"f (kHz),{heading}\n1,{cell}\n2,{cell}\n"))
    assert_allclose(spectrum.frequency, [1e3, 2e3])
    assert_allclose(spectrum.density, density)
    assert (spectrum.quantity, spectrum.averages, spectrum.flags) == (quantity, None, ())


@given(
    scaled=st.floats(1e-12, 1e6),
    prefix=st.sampled_from([("", 1), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9), ("f", 1e-15)]),
    form=st.sampled_from(["{}^2/Hz", "{}/sqrt(Hz)", "dB{}/rtHz"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    in_heading=st.booleans(),
)
def test_every_form_gives_the_power_density(write, scaled, prefix, form, case, in_heading):
    amplitude = scaled * prefix[1]
    value = 20 * np.log10(scaled) if "dB" in form else scaled ** (1 + ("2" in form))
    unit = case(form.format(f"{prefix[0]}V"))
    path = write((f"Hz\tNoise ({unit})\n" if in_heading else "") + f"1\t{value:.12e}\n")
    spectrum = read_spectrum(path, units=None if in_heading else unit)
    assert_allclose(spectrum.density, amplitude**2)


@pytest.mark.parametrize(
    ("headings", "told", "cause"),
    [
        ("f,Chan2", {}, "--units"),
        ("f,Sid", {}, "--units"),
        ("f,PSD", {"quantity": "sid"}, "--units"),
        ("f,Noise (V/Hz)", {}, "--units"),
        ("f,Noise (dBm/Hz)", {}, "--units"),
        ("f,Noise (Vrms)", {}, "--bandwidth"),
        ("f,Sid x1e-24 (A^2/Hz)", {}, "--units"),
        ("F (MHZ),SID (A^2/HZ)", {}, "--units"),
        ("f,Noise (V/rtHz)", {"units": "V^2/Hz"}, "contradicts --units"),
        ("f,Noise nV/Hz", {"units": "V/rtHz"}, "contradicts --units"),
        ("f,Noise (dB)", {"units": "V^2/Hz"}, "contradicts --units"),
        ("f,Noise (Vpk/rtHz)", {"units": "V/rtHz"}, "contradicts --units"),
        ("f,Sid/Id^2 (1/Hz)", {"units": "A^2/Hz"}, "normalised"),
        ("f,S_I/I²", {}, "normalised"),
        ("f,f*Sid", {}, "normalised"),
        ("f,Noise", {"units": "V"}, "--bandwidth"),
        ("f,Noise", {"units": "V/V"}, "--units 'V/V'"),
        ("f,Noise (A^2/Hz)", {"quantity": "svg"}, "contradicts --quantity"),
        ("f,Noise (V^2/Hz)", {"quantity": "sid"}, "contradicts --quantity"),
        ("f,Noise (V^2/Hz)", {"averages": 0}, "--averages"),
        ("x,Noise (V^2/Hz)", {}, "--column frequency=NAME"),
        ("Vg,Id", {}, "sweep"),
    ],
)
def test_refusals(write, headings, told, cause):
    with pytest.raises(InputError, match=cause):
        read_spectrum(write(f"{headings}\n1,2e-12\n2,1e-12\n"), **told)


def test_flags_complete_what_the_file_leaves_open(write):
    path = write("F (MHZ),a,Noise nV/Hz\n1,0,2\n")
    told = {"units": "MHz,nV/rtHz", "quantity": "svg", "columns": {"density": "3"}}
    spectrum = read_spectrum(path, **told)
    assert_allclose([spectrum.frequency[0], spectrum.density[0]], [1e6, 4e-18])
    assert spectrum.quantity == "svg"


def test_the_quantity_chooses_among_densities(write):
    path = write("f,Sid (A^2/Hz),Sid_err (A^2/Hz),Svg (V^2/Hz)\n1,2,3,4\n")
    assert [read_spectrum(path, quantity=each).density[0] for each in ("sid", "svg")] == [2, 4]
    with pytest.raises(InputError, match="--column density=NAME"):
        read_spectrum(path)


def test_sid_too_small_for_an_amplitude_is_read_and_flagged(write):
    spectrum = read_spectrum(write("f,Sid\n1,2e-24\n"))
    assert (spectrum.density[0], spectrum.quantity) == (2e-24, "sid")
    assert spectrum.flags[0].startswith("assumed_unit")


def test_rows_are_sorted_and_kept(write):
    text = 'f,Sid (A^2/Hz)\n"1,000",1.5\n0,9\n10,-2.5\n\nf,Sid (A^2/Hz)\n10,3.5\n'
    spectrum = read_spectrum(write(text), averages=20)
    assert list(spectrum.frequency) == [10, 10, 1000]
    assert list(spectrum.density) == [-2.5, 3.5, 1.5]
    assert (list(spectrum.averages), spectrum.origin) == ([20] * 3, "sample.csv")


def test_spectra_of_several_biases_are_not_merged(write):
    with pytest.raises(InputError, match="several Vg"):
        read_spectrum(write("Vg,f,Sid (A^2/Hz)\n1,10,1\n2,10,2\n"))


def test_exported_layouts(field_data):
    plain = np.loadtxt(field_data / "ngspice-sky130/n_16x8_1000nA.csv", delimiter=",", skiprows=1)
    spectrum = read_spectrum(field_data / "layouts/amplitude-with-index.csv")
    assert_allclose([spectrum.frequency, spectrum.density], plain.T, rtol=2e-4)
    path = field_data / "layouts/resistor-10k-noise.txt"
    written = np.loadtxt(path, skiprows=2)
    assert_allclose(read_spectrum(path, units="V/rtHz").density, written[:, 1] ** 2)
    path = field_data / "layouts/resistor-10k-gain.txt"
    assert_allclose(read_gain(path).gain, np.loadtxt(path, skiprows=1)[:, 1])


@pytest.mark.parametrize(
    ("heading", "gain", "unit"),
    [
        ("Mag", 40, "V/V"),
        ("Gain (dB)", 100, "V/V"),
        ("GaindB", 100, "V/V"),
        ("Gain (V/uA)", 4e7, "V/A"),
        ("Z (MΩ)", 4e7, "V/A"),
        ("Gain (dBOhm)", 100, "V/A"),
        ("CH2 Amplitude(dB)", 100, "V/V"),
    ],
)
def test_gain_units(write, heading, gain, unit):
    table = read_gain(write(f"f,{heading},CH2 Phase (deg)\n20,40,-1\n10,40,0\n10,40,0\n"))
    assert (list(table.frequency), table.unit) == ([10, 20], unit)
    assert_allclose(table.gain, gain)


def test_a_negative_gain_is_refused(write):
    with pytest.raises(InputError, match=r"20 Hz.*dB"):
        read_gain(write("10 3\n20 -3\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("f,Gain\n1,10\n2,9.91e37\n3,10\n", r"no gap.*dropped_rows.*\(1 of 3\)"),
        ("f,Gain\n1,10.5\n2,10.5\n3,1", r"no gap.*cut_off.*\(line 4 "),
        ("f,vdb(out)\n1,60\n2,60\n", "dB"),
        ("Scale: dB\nf,Mag\n1,60\n2,60\n", "dB"),
    ],
)
def test_doubtful_gain_tables_are_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_gain(write(text))


def test_a_gain_table_with_gaps_is_flagged(write):
    table, flags = read_gain_with_flags(write("f,Gain\n0,0\n1,10\n2,9.91e37\n3,\n4,20\n"))
    assert (list(table.frequency), list(table.gain)) == ([1, 4], [10, 20])
    (gap,) = flags
    assert flag_code(gap) == "gain_rows" and "sample.csv" in gap and "(2 of 4)" in gap
