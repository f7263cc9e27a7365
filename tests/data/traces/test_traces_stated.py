"""Instruments' own layouts, and what they state of units and rates."""

from contextlib import suppress

import h5py
import numpy as np
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from fetnoise import InputError
from fetnoise.data import flag_code, open_trace

NOISE = np.random.default_rng(0).normal(0, 0.1, 300).round(6)
TIME = np.arange(len(NOISE)) / 500


def read(path, **options):
    with open_trace(path, **options) as trace:
        values = np.concatenate(list(trace.chunks())) * trace.scale
    return values, trace.rate, trace.unit, [flag_code(flag) for flag in trace.flags]


def assert_reads(path, unit, flags=(), **options):
    values, *rest = read(path, **options)
    np.testing.assert_allclose(values, NOISE, rtol=1e-9)
    assert rest == [approx(500), unit, list(flags)]


def export(folder, head, row, sides=()):
    lines = [*head]
    for n, (t, v) in enumerate(zip(TIME, NOISE, strict=True)):
        side = sides[n] if n < len(sides) else ",,"
        ranged = f"{v * 1e3:.3f},m" if n % 3 else f"{v},"
        lines.append(row.format(n=n, t=t, v=v, ms=2 * n, m=v * 1e3, side=side, ranged=ranged))
    (folder / "export.csv").write_text("\n".join([*lines, ""]))
    return folder / "export.csv"


SIGLENT = ["Record Length,Analog:300", "Sample Interval,CH1:0.002 CH2:0.002"]
LAYOUTS = [
    (["Time (s),Value,Unit"], "{t},{ranged}A", "A", None),
    (["fs=500", "Value,Unit"], "{ranged}A", "A", None),
    (["fs=500"], "{ranged}V", "V", None),
    (["Reading,Unit,Relative Time (s)"], "{v},Amp DC,{t}", "A", None),
    (["Time,Unit,Value,Unit"], "{ms},ms,{ranged}V", "V", None),
    (["Horizontal Units,ms", "Vertical Units,mA", "", "TIME,CH1"], "{ms},{m}", "A", None),
    (["Horizontal Units,s,s", "Vertical Units,V,A", "TIME,CH1,CH2"], "{t},0.5,{v}", "A", "CH2"),
    (["# Unit: mA", "# Sample rate: 500 Hz"], "{m}", "A", None),
    (["X,CH1,CH2,Start,Increment,", "Sequence,Volt,mV,-0.3,2e-3,"], "{n},0.5,{m},", "V", "CH2"),
    (["X,CH1,", "Second,Volt,"], "{t},{v},", "V", None),
    (["CH1V,t0 = -0.3s, tInc = 0.002,"], "{v},,", "V", None),
    (["x-axis,1", "second,Ampere"], "{t},{v}", "A", None),
    (["XInc:,2E-3", "XUnits:,Second", "YUnits:,Ampere", "Data:,"], "{t},{v}", "A", None),
    (["Points:,300", "XInc:,2E-3", "XUnits:,Second", "YUnits:,Volt", "Data:,"], "{v}", "V", None),
    ([*SIGLENT, "Vertical Units,CH1:A", "Source,CH1", "Second,Value"], "{t},{v}", "A", None),
    ([*SIGLENT, "Vertical Units,CH1:V CH2:A", "Second,Value,Value"], "{t},0.5,{v}", "A", 2),
    ([";Device,M2K", ";Sample rate,500", "Sample,Time(S),CH1(V),"], "{n},{t},{v},", "V", None),
]


@pytest.mark.parametrize(("head", "row", "unit", "channel"), LAYOUTS)
def test_layouts(tmp_path, head, row, unit, channel):
    assert_reads(export(tmp_path, head, row), unit, channel=channel)


def test_settings_beside_the_readings(tmp_path):
    sides = ["Record Length,3.0e+02,", "Sample Interval,2.0e-03,", "Trigger Point,1.5e+02,", ",,"]
    sides += ["Source,CH1,", "Vertical Units,A,", "Vertical Scale,0.1,", "Horizontal Units,s,"]
    assert_reads(export(tmp_path, [], "{side},  {t},  {v},", sides), "A")


@pytest.mark.parametrize(
    ("head", "row", "message"),
    [
        (["Time (s),Out (V),Unit"], "{t},{v},mA", "Unit column"),
        (["Time (s),Value,Unit"], "{t},{v},Ohm", "Ohm"),
        (["Vertical Units,A", "Time (s),Out (V)"], "{t},{v}", "header gives"),
        (["Vertical Units,W", "Time (s),CH1"], "{t},{v}", "'W'"),
        (["Horizontal Units,Hz", "X,CH1"], "{t},{v}", "use fit"),
        (["Sample rate,100", "Time,Out (V)"], "{t},{v}", "100 Hz, but its times give 500"),
        (["fs=100", "dt=0.002", "Out (V)"], "{v}", "fs of 100 with dt of 0.002"),
        (["fs=500", "Clock,State"], "{t},on", "as times do"),
    ],
)
def test_what_is_stated_and_not_used_is_named(tmp_path, head, row, message):
    with pytest.raises(InputError, match=message):
        read(export(tmp_path, head, row))


@pytest.mark.parametrize(
    "change", [{"wf_increment": 0.1}, {"unit_string": "mV"}, {"NI_Scale[0]_Linear_Slope": 5.0}]
)
def test_a_tdms_channel_ends_where_its_meaning_changes(tmp_path, change):
    stated = {"wf_increment": 0.002, "unit_string": "A", "NI_Number_Of_Scales": 1}
    stated |= {"NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Slope": 2.0}
    stated |= {"NI_Scale[0]_Linear_Y_Intercept": 0.0}
    with TdmsWriter(path := tmp_path / "changes.tdms") as writer:
        for part, properties in ((NOISE[:99], stated), (NOISE[99:], stated), (NOISE, change)):
            writer.write_segment([ChannelObject("g", "out", part / 2, properties)])
    assert_reads(path, "A", ["settings_changed"])


def lvm(x_columns="One", mark=".", headers=True, restart=False, pause=0.0, last_step="0.002000"):
    """Two channels in three segments; the second channel is NOISE, in amperes."""
    gap = "\t\t" if x_columns == "Multi" else "\t"
    lines = ["LabVIEW Measurement\t", "Separator\tTab", f"X_Columns\t{x_columns}"]
    lines += ["Time\t09:00:00.5", "***End_of_Header***\t"]
    for first in (0, 100, 200):
        start = TIME[first] + pause * (first == 200)
        origin = 0 if restart else start
        if headers or not first:
            step = last_step if first == 200 else "0.002000"
            both = {"Date": "2024/03/01", "Time": f"10:00:{start:010.7f}", "X_Dimension": "Time"}
            both |= {"Samples": 100, "X0": origin, "Delta_X": step}
            lines += ["\t", "Channels\t2", *(f"{k}\t{v}{gap}{v}" for k, v in both.items())]
            lines += [f"Y_Unit_Label\tVolts{gap}Amps", "***End_of_Header***\t"]
            lines.append(
                "X_Value\tgate" + "\tX_Value" * (x_columns == "Multi") + "\tdrain\tComment"
            )
        for n, value in enumerate(NOISE[first : first + 100]):
            x = "" if x_columns == "No" else f"{origin + n / 500:.6f}"
            lines.append(f"{x}\t0.5" + f"\t{x}" * (x_columns == "Multi") + f"\t{value:.6f}")
    return "\n".join([*lines, ""]).replace(".", mark)


@given(
    st.sampled_from(["No", "One", "Multi"]),
    st.sampled_from(".,"),
    st.sampled_from([(False, False, 0), (True, False, 0), (True, True, 0), (True, True, 5)]),
)
def test_any_lvm_layout(tmp_path_factory, x_columns, mark, segments):
    (path := tmp_path_factory.getbasetemp() / "any.lvm").write_text(lvm(x_columns, mark, *segments))
    assert_reads(path, "A", ["paused"] * bool(segments[2]), channel="drain")


@given(st.sampled_from(["No", "Multi"]), st.integers(0, 900), st.integers(1, 9000))
def test_a_damaged_lvm_is_read_or_refused(tmp_path_factory, x_columns, at, lost):
    text = lvm(x_columns)
    (path := tmp_path_factory.getbasetemp() / "cut.lvm").write_text(text[:at] + text[at + lost :])
    with suppress(InputError):
        assert np.isfinite(read(path, channel="drain")[0]).all()


def test_an_lvm_whose_step_changes_is_refused(tmp_path):
    (path := tmp_path / "changes.lvm").write_text(lvm("No", last_step="0.100000"))
    with pytest.raises(InputError, match=r"Delta_X changes from 0\.002000 to 0\.100000"):
        read(path, channel="drain")


@pytest.mark.parametrize(
    ("variables", "units"),
    [
        ({"t": TIME, "out": NOISE[:, None]}, "s,A"),
        ({"data": np.column_stack([TIME, NOISE])}, "s,A"),
        ({"run": {"y": NOISE * 1e3, "units": "mA"}, "Fs": 500, "note": "a long remark"}, None),
        ({"A": NOISE, "Tinterval": 0.002, "Tstart": 0.0}, "A"),
    ],
)
def test_mat(tmp_path, variables, units):
    savemat(path := tmp_path / "trace.mat", variables, do_compression=True)
    assert_reads(path, "A", units=units)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        read(path, units=units)


def test_mat_of_version_7_3(tmp_path):
    with h5py.File(path := tmp_path / "trace.mat", "w", userblock_size=512) as file:
        file["y"], file["fs"], file["#refs#/a"] = NOISE[None] * 1e3, [[500.0]], NOISE
        for name, text in {"units": "mA", "note": "a long remark"}.items():
            file[name] = np.array([[ord(letter)] for letter in text], np.uint16)
            file[name].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file")
    assert_reads(path, "A")
