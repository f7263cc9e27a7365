import numpy as np
import pytest
from compare import approx
from damage import EDITS, damaged, read_or_refused
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import InputError, has_flag
from fetnoise.data._readers import read_spectrum, read_sweep

GATE, CURRENT = [0, 0.5, 1, 1.5], [1, 2, 4, 8]


def lvm(channels, x_columns="One", dimension="Frequency", separator="\t", mark="."):
    """`channels` gives each name's unit and values. The axis is 10, 12.5, 15 and so on."""

    def spread(first, entries, between=""):
        gap = [between] if x_columns == "Multi" else []
        return [first, *[cell for entry in entries for cell in (*gap, entry)][len(gap) :]]

    def number(value):
        return f"{value:.6E}".replace(".", mark)

    units, columns = zip(*channels.values(), strict=True)
    each = len(channels)
    rows = [
        ["LabVIEW Measurement", ""],
        ["Decimal_Separator", mark],
        ["X_Columns", x_columns],
        ["Description", "Vd = 50 mV"],
        ["***End_of_Header***", ""],
        ["", ""],
        [*spread("Channels", [str(each)] + [""] * (each - 1)), ""],
        spread("Samples", [str(len(columns[0]))] * each),
        spread("Y_Unit_Label", units),
        spread("X_Dimension", [dimension] * each),
        spread("X0", [number(10)] * each),
        spread("Delta_X", [number(2.5)] * each),
        ["***End_of_Header***", ""],
        [*spread("X_Value", channels, "X_Value"), "Comment"],
    ]
    for n, values in enumerate(zip(*columns, strict=True)):
        x = "" if x_columns == "No" else number(10 + 2.5 * n)
        rows.append(spread(x, map(number, values), x))
    return "".join(separator.join(row) + "\r\n" for row in rows)


@given(
    st.lists(st.floats(1e-9, 1e3), min_size=3, max_size=6),
    st.sampled_from(["No", "One", "Multi"]),
    st.sampled_from(["\t.", "\t,", ",."]),
)
def test_a_spectrum_comes_back(write, levels, x_columns, marks):
    channels = {"Phase": ("deg", levels), "Dev1/ai0 (PSD)": ("µV^2/Hz", levels)}
    text = lvm(channels, x_columns, "Frequency", *marks)
    spectrum = read_spectrum(write(text.encode("cp1252")))
    assert list(spectrum.frequency) == [10 + 2.5 * n for n in range(len(levels))]
    assert list(spectrum.density * 1e12) == approx(levels, rel=1e-6)
    assert spectrum.flags == ()


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
def test_a_sweep_under_the_default_dimension(write, x_columns):
    sweep = read_sweep(
        write(lvm({"Vg": ("Volts", GATE), "Id": ("uA", CURRENT)}, x_columns, "Time"))
    )
    assert list(sweep.drain_current * 1e6) == approx(CURRENT)
    assert (list(sweep.gate_voltage), sweep.drain_voltage_v, sweep.flags) == (GATE, 0.05, ())


def test_units_that_disagree_are_both_named(write):
    with pytest.raises(InputError, match=r"mA.* or Volts"):
        read_sweep(write(lvm({"Vg": ("Volts", GATE), "Id (mA)": ("Volts", CURRENT)})))


@given(st.integers(3, 30))
def test_a_cut_file_is_flagged(write, lost):
    spectrum = read_spectrum(write(lvm({"PSD": ("V^2/Hz", [1.5e-12] * 5)})[:-lost]))
    assert has_flag(spectrum.flags, "cut_off")
    assert set(spectrum.density) == {1.5e-12}


def test_segments_are_not_taken_for_one_spectrum(write):
    text = lvm({"PSD": ("V^2/Hz", CURRENT)}, "No")
    spectrum = read_spectrum(write(text + text[text.index("Channels") :]))
    assert has_flag(spectrum.flags, "several_spectra")


@given(EDITS, st.sampled_from(["No", "Multi"]))
def test_damage(write, edits, x_columns):
    content = lvm({"T": ("K", GATE), "PSD": ("V^2/Hz", CURRENT)}, x_columns).encode()
    spectrum = read_or_refused(read_spectrum, write(damaged(content, edits)))
    assert spectrum is None or np.isfinite(spectrum.density).all()
