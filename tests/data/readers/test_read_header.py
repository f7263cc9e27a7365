"""What a file states of its gain, its units, its current and its bandwidth."""

from contextlib import suppress

import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import InputError, has_flag, parse_gain, read_gain_with_flags, read_spectrum


def one_row(write, header, heading, cell="2", **told):
    return read_spectrum(
        write(f"{header}\nFrequency (Hz),{heading}\n10,{cell}\n20,{cell}\n"), **told
    )


@pytest.mark.parametrize(
    ("header", "gain", "unit"),
    [
        ("Sensitivity: 1 uA/V", 1e6, "V/A"),
        ("# SR570 sensitivity = 200nA/V, filter = off", 5e6, "V/A"),
        ("Sensitivity (A/V),1E-7", 1e7, "V/A"),
        ("Sensitivity,20,µA/V", 5e4, "V/A"),
        ("SR570 at 10 nA/V", 1e8, "V/A"),
        ("Preamp gain: x100", 100, "V/V"),
        ("gain_dB=60 Vd=50mV", 1000, "V/V"),
        ("Gain: 10^7 V/A", 1e7, "V/A"),
        ("Gain,1000\nAverages,50", 1000, "V/V"),
        ("Transimpedance: 10 MΩ", 1e7, "V/A"),
    ],
)
def test_a_stated_gain_is_kept(write, header, gain, unit):
    table = parse_gain(one_row(write, header, "Noise (V/rtHz)").stated_gain)
    assert (table.gain[0], table.unit) == (approx(gain), unit)


@pytest.mark.parametrize(
    "header", ["Gain mode: low noise", "gm = 2 mA/V", "Gain: 1", "Sensitivity: 10 mV", "again 5"]
)
def test_other_settings_are_no_gain(write, header):
    assert one_row(write, header, "Noise (V/rtHz)").stated_gain == ""


@given(
    value=st.floats(1e-3, 1e3),
    unit=st.sampled_from([("", 1, 1), ("V/uA", 1e6, 1), ("nA/V", 1e9, -1), ("kΩ", 1e3, 1)]),
    gap=st.sampled_from(["", " "]),
)
def test_a_written_gain_reads_back(value, unit, gap):
    text, scale, power = unit
    assert parse_gain(f"{value!r}{gap}{text}").gain[0] == approx(scale * value**power)


@given(
    name=st.sampled_from(["Gain", "Sensitivity", "Y units", "ENBW", "Current", "Amplitude"]),
    value=st.text("0159.,e-+x^ dBVAHzrmspk/(u", max_size=12),
    heading=st.sampled_from(["Level", "Level (dBV)", "Sid/Id^2", "Noise (V/rtHz)"]),
)
def test_a_damaged_header_is_read_or_refused(write, name, value, heading):
    with suppress(InputError):
        spectrum = one_row(write, f"# {name}: {value}", heading)
        table = parse_gain(spectrum.stated_gain)
        assert list(spectrum.frequency) == [10, 20]
        assert table is None or table.gain[0] > 0


@pytest.mark.parametrize(
    ("header", "heading", "cell", "told", "density", "code"),
    [
        ("", "Level (dBVrms)", "-120", {"bandwidth": 4}, 2.5e-13, None),
        ("", "Level (uVpk)", "2", {"bandwidth": 4}, 5e-13, None),
        ("", "Level (V^2)", "2", {"bandwidth": 4}, 0.5, None),
        ("", "Level", "2", {"bandwidth": 4, "units": "mVrms"}, 1e-6, None),
        ("Y units: dBVrms\nENBW: 4 Hz", "Level", "-120", {}, 2.5e-13, "bandwidth_from_header"),
        ("RBW,1,kHz", "Level (Vrms)", "2", {}, 4e-3, "resolution_bandwidth"),
        ("", "Level (dBVrms)", "-120", {"units": "dBV/Hz"}, 1e-12, "per_bin_as_density"),
        ("Vertical Units,nV/√Hz\nHorizontal Units,Hz", "Level", "2", {}, 4e-18, None),
        ("X unit: Hz  Y unit: V^2/Hz", "Level", "2", {}, 2, None),
        ("Y units: dBV/rtHz", "Level (dB)", "-120", {}, 1e-12, None),
        ("Y units: Vpk/rtHz", "Level (V/rtHz)", "2", {}, 2, None),
        ("Y units: V/rtHz", "Level (V)", "2", {}, 4, None),
        ("Amplitude: peak", "Level (V/rtHz)", "2", {}, 2, None),
        ("Amplitude: rms", "Level (V/rtHz)", "2", {}, 4, None),
        ("", "Level (dBV),Remarks", "-120,quiet", {"bandwidth": 4}, 2.5e-13, None),
        ("", "Level,Unit", "2,nV/rtHz", {}, 4e-18, None),
        ("", "Sid/Id^2 (1/Hz)", "2", {"current": -1e-6}, 2e-12, None),
        ("Id = 1 uA", "S_I/I²", "2", {}, 2e-12, None),
        ("Drain current: 1 uA", "Sid/Id^2 (dB/Hz)", "-100", {}, 1e-22, None),
        ("", "Level", "2", {"current": 1e-6, "units": "1/Hz"}, 2e-12, None),
        ("Sensitivity: 1 uA/V", "Sid (A^2/Hz)", "2", {}, 2, "gain_not_applied"),
        ("", "V(onoise)", "2", {}, 4, None),
    ],
)
def test_stated_units_are_used(write, header, heading, cell, told, density, code):
    spectrum = one_row(write, header, heading, cell, **told)
    assert spectrum.density[0] == approx(density)
    assert has_flag(spectrum.flags, code) if code else not spectrum.flags


@pytest.mark.parametrize(
    ("header", "heading", "told", "cause"),
    [
        ("Y units: dBVrms", "Level", {}, "dBVrms.*--bandwidth"),
        ("Y units: dBm", "Level", {}, "dBm"),
        ("Y units: nV/rtHz", "Level (V^2/Hz)", {}, r"V\^2/Hz.*nV/rtHz"),
        ("Y units: nV/rtHz", "Level", {"units": "V/rtHz"}, "contradicts --units"),
        ("Amplitude: peak", "Level (Vrms/rtHz)", {}, "Vrms/rtHz.*peak"),
        ("ENBW: 4 Hz", "Level (dBV)", {"bandwidth": 8}, "contradicts --bandwidth"),
        ("", "Level (V/rtHz)", {"bandwidth": 8}, "--bandwidth is for"),
        ("", "Sid/Id^2", {}, "--current"),
        ("Id = 1 uA", "Sid/Id^2", {"current": 2e-6}, "contradicts"),
        ("", "WL*Sid/Id^2 (um^2/Hz)", {"current": 1e-6}, "normalised"),
        ("", "f*Sid/Id^2", {"current": 1e-6}, "normalised"),
    ],
)
def test_what_is_stated_is_named_in_the_refusal(write, header, heading, told, cause):
    with pytest.raises(InputError, match=cause):
        one_row(write, header, heading, **told)


def test_a_gain_file_takes_the_spectrum_s_choices(write):
    odd = write("n,x,y\n1,10,50\n2,20,40\n")
    for columns in ({"frequency": "x", "density": 3}, {"frequency": 2, "gain": "y"}):
        assert list(read_gain_with_flags(odd, columns)[0].gain) == [50, 40]
    headed = write("f,Gain,Phase\n10,50,1\n20,40,2\n")
    assert list(read_gain_with_flags(headed, {"density": 3})[0].gain) == [50, 40]
    joined = write("A1Freq A1Mag\n10 50\n20 40\n")
    assert list(read_gain_with_flags(joined)[0].frequency) == [10, 20]


@pytest.mark.parametrize(
    ("header", "heading", "named"),
    [
        ("Spectrum: two-sided", "Sid (A^2/Hz)", "two-sided"),
        ("Run 4", "Double sided PSD (V^2/Hz)", "two-sided"),
        ("Run 4", "Noise (Pa^2/Hz)", "Pa"),
    ],
)
def test_a_statement_that_cannot_be_used_is_named(write, header, heading, named):
    with pytest.raises(InputError, match=named):
        one_row(write, header, heading)


def test_picoamperes_and_one_side_are_read(write):
    assert one_row(write, "Two-sided: no", "Noise (pA^2/Hz)").density[0] == approx(2e-24)


def test_full_width_brackets_hold_a_unit_too(write):
    assert one_row(write, "Run 4", "Level （Vrms）", bandwidth=8).density[0] == approx(0.5)
    assert one_row(write, "Run 4", "Sid/Id^2 （1/Hz）", current=3).density[0] == approx(18)
