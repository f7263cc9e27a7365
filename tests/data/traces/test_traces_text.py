"""Text traces, and what their times say of the sampling."""

import shutil
import subprocess
from datetime import datetime, timedelta

import numpy as np
import pytest
from compare import approx
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from fetnoise import InputError, psd_file
from fetnoise.data import flag_code, open_trace

NOISE = np.random.default_rng(0).normal(0, 0.1, 5000)
TIME = np.arange(len(NOISE)) / 1000
ROWS = [f"{t:.3f},{v:.6e}" for t, v in zip(TIME, NOISE, strict=True)]
HEADING = "Time (s),Out (V)"


def read(path, **options):
    with open_trace(path, **options) as trace:
        values = np.concatenate(list(trace.chunks())) * trace.scale
    return values, trace.rate, trace.unit, [flag_code(flag) for flag in trace.flags]


@pytest.fixture
def write(tmp_path):
    def written(*lines, end="\n"):
        (path := tmp_path / "trace.txt").write_text("\n".join(lines) + end, encoding="utf-8")
        return path

    return written


@pytest.fixture
def timed(tmp_path):
    def written(time, values, digits="%.17g"):
        path = tmp_path / "timed.csv"
        table = np.column_stack([time, values])
        np.savetxt(path, table, [digits, "%.9e"], ",", header=HEADING, comments="")
        return path

    return written


@given(
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["Noise of device 3", ""], ["# taken at 25 °C"]]),
    st.sampled_from(["{:.6e}", "{:.8f}", "{!r}"]),
    st.booleans(),
)
def test_any_dialect_gives_the_same_samples(
    tmp_path_factory, marks, encoding, end, titles, form, with_time
):
    separator, mark = marks
    rows = [["t (ms)", "Id (µA)"]]
    rows += [[f"{n * 0.25:.2f}", form.format(v)] for n, v in enumerate(NOISE[:80].tolist())]
    lines = [separator.join(row[not with_time :]).replace(".", mark) for row in rows]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(end.join([*titles, *lines, ""]).encode(encoding))
    values, *rest = read(path, rate=None if with_time else 4000)
    np.testing.assert_allclose(values, NOISE[:80] * 1e-6, atol=1e-13)
    assert rest == [4000, "A", []]


@given(st.text('0123456789.,;e-\t\n "tV#', max_size=120))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_text(text)
    try:
        assert np.isfinite(read(path, rate=1, units="V")[0]).all()
    except InputError as error:
        assert str(path) in str(error)


@given(st.integers(1, 19))
def test_a_cut_last_line_is_left_out(tmp_path_factory, lost):
    path = tmp_path_factory.getbasetemp() / "cut.csv"
    path.write_text("\n".join([HEADING, *ROWS[:200], "0.200,1.234567e-02"[: -lost or None]]))
    values, *_, flags = read(path)
    assert (len(values), flags) == (200, ["cut_off"] if lost < 18 else [])


@pytest.mark.parametrize("word", ["start ", "start: ", "start{}", "DATA"])
@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("headings", [["Out (V)"], ["Time (s)", "Out (V)"]])
@pytest.mark.parametrize("headed", [True, False])
def test_a_first_reading_after_a_word_is_never_lost_silently(
    write, word, separator, headings, headed
):
    rows = [separator.join(row.split(",")[-len(headings) :]) for row in ROWS[:300]]
    above = [separator.join(headings)] * headed
    try:
        path = write(*above, word.format(separator) + rows[0], *rows[1:])
        values, *_, flags = read(path, rate=1000)
    except InputError as error:
        assert f"line {headed + 1}" in str(error)
    else:
        assert "skipped_text" in flags
        np.testing.assert_allclose(values, NOISE[1:300], rtol=1e-6)


def test_blocks_join_up(write, monkeypatch):
    monkeypatch.setattr("fetnoise.data._traces._text._BLOCK_LETTERS", 5000)
    path = write(HEADING, *ROWS[:3000], "", "# lunch", *ROWS[3000:], end="")
    values, *rest = read(path)
    np.testing.assert_allclose(values, NOISE, rtol=1e-6)
    assert rest == [1000, "V", []]
    with pytest.raises(InputError, match="line 4002: 'NaN'"):
        read(write(HEADING, *ROWS[:4000], "4.000,NaN", *ROWS[4001:]))


START = datetime(2024, 5, 1, 23, 59, 59)


@pytest.mark.parametrize(
    ("head", "row", "expected"),
    [
        (["Time,Channel A", "(ms),(mV)", ""], "{n},{milli}", []),
        (["# Sample rate: 1 kHz", "Voltage (V)"], "{v}", []),
        (["Sample Interval,1e-3,s", "Voltage", "mV"], "{milli}", []),
        (["dt = 1 ms"], "{v}", ["assumed_unit"]),
        ([",time_s,out_v"], "{n},{t},{v}", []),
        (["Time\tReading"], "{n} ms\t{milli} mV", []),
        (["Timestamp,Out (V)"], "{stamp},{v}", []),
        (["Time (s),Out (V),Range"], "{t},{v},auto", []),
        (["Tiempo (ms);Salida (V)"], "{n};{v}", []),
        (["fs=1000", "Voltage (mV),Remark"], "{milli},checked", []),
        (["fs=1000", "Channel 1"], "{v}", ["assumed_unit"]),
        (["fs=1000", "Vd: 0.05"], "{v}", ["assumed_unit"]),
        (["Sample interval: 0.001"], "{v}", ["assumed_unit"]),
        (["fs=1000", "Gate at 500 mV"], "{v}", ["assumed_unit"]),
        (["Time (s),Out (mV)", "s,-"], "{t},{milli}", []),
        (["time v(a)"], " {t} {v} ", ["assumed_seconds"]),
        ([], "{t} {v}", ["assumed_unit", "assumed_seconds"]),
    ],
)
def test_layouts(write, head, row, expected):
    lines = (
        row.format(n=n, t=n / 1000, v=v, milli=v * 1000, stamp=START + timedelta(milliseconds=n))
        for n, v in enumerate(NOISE[:2500])
    )
    values, rate, unit, flags = read(write(*head, *lines))
    np.testing.assert_allclose(values, NOISE[:2500])
    assert (rate, unit, flags) == (approx(1000), "V", expected)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADING, *ROWS, *ROWS], "backwards after sample 5,000"),
        ([HEADING, *ROWS[:2500], "paused", *ROWS[2500:]], "line 2502: 'paused' interrupts"),
        ([HEADING, *ROWS[:2500], "2.500,0,25", *ROWS[2501:]], "line 2502"),
        ([HEADING, *ROWS[:2500], "2.500,", *ROWS[2501:]], "line 2502"),
        (["fs=1", "NaN", *map(str, NOISE)], "line 2: 'NaN'"),
        (["fs=1", "Out (mV)", "#DIV/0!", *map(str, NOISE)], "line 3"),
        (["fs=1", *map(str, NOISE), '""', "0.5"], "line 5002"),
        (["Time (s),Id", *ROWS], "--units"),
        (["Time (s),Out (Pa)", *ROWS], "--units"),
        (["Time (days),Out (V)", *ROWS], "--rate"),
        (["fs = 10 Hz", HEADING, *ROWS], "10 Hz, but its times give 1000 Hz"),
        (["Frequency (Hz),Sid (A^2/Hz)", *ROWS], "use fit"),
        ([f"{n},{v}" for n, v in enumerate(NOISE)], "--rate"),
        (["fs=1", *(str(round(v * 1000)) for v in NOISE)], "counts"),
        (["t,a (V),b (V)", *(f"{row},1.5" for row in ROWS)], "--channel: 1 'a"),
        ([",".join(ROWS)], "give each sample a line"),
        ([""], "empty"),
        (["\x01\x02"], "neither text"),
    ],
)
def test_refusals_name_the_place_or_the_flag(write, lines, message):
    with pytest.raises(InputError, match=message):
        read(write(*lines))


@pytest.mark.parametrize(
    ("digits", "flags"), [("%.6f", []), ("%.5f", []), ("%.4e", []), ("%.3f", ["coarse_time"])]
)
def test_rounded_times_leave_the_samples_alone(timed, digits, flags):
    values, rate, _, found = read(timed(np.arange(len(NOISE)) / 44_100, NOISE, digits))
    np.testing.assert_allclose(values, NOISE, rtol=1e-8)
    assert (rate, found) == (approx(44_100, rel=5e-3 if flags else 1e-4), flags)


def test_jitter_is_flagged(timed):
    jitter = np.random.default_rng(1).uniform(-1e-4, 1e-4, len(TIME))
    assert read(timed(TIME + jitter, NOISE))[3] == ["timing_jitter"]


def test_uneven_samples_give_the_true_spectrum_as_far_as_it_goes(tmp_path, monkeypatch):
    for module in ("_channel", "_resample"):
        monkeypatch.setattr(f"fetnoise.data._traces.{module}.CHUNK_SAMPLES", 7001)
    random = np.random.default_rng(2)
    fine = signal.sosfilt(signal.butter(6, 0.02, output="sos"), random.normal(size=1_000_000))
    taken = np.cumsum(random.integers(2, 15, 110_000))
    np.save(tmp_path / "uneven.npy", [taken * 1e-6, fine[taken]])
    spectrum = psd_file(tmp_path / "uneven.npy", units="s,V")
    assert list(map(flag_code, spectrum.flags)) == ["resampled"]
    assert spectrum.frequency[-1] == approx(0.05 / 14e-6, rel=0.02)
    frequency, density = signal.welch(fine[: taken[-1]], 1e6, nperseg=16_384)
    band = (frequency > spectrum.frequency[2]) & (frequency < spectrum.frequency[-1])
    assert spectrum.density[2:].mean() == approx(density[band].mean(), rel=0.05)
    with pytest.raises(InputError, match="uneven"):
        psd_file(tmp_path / "uneven.npy", rate=1e5)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_an_ngspice_transient(tmp_path):
    (tmp_path / "tone.cir").write_text(
        "tone\nv1 a 0 sin(0 2 1k)\nr1 a b 1k\nr2 b 0 1k\n"
        "v2 c 0 pulse(0 1 0 1u 1u 0.2m 0.5m)\nr3 c 0 1k\n"
        ".control\ntran 5u 50m\nwrdata bare v(a) v(b)\n"
        "set wr_vecnames\nwrdata named v(a) i(v1)\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "tone.cir"], cwd=tmp_path, check=True, capture_output=True)
    for name, channel, peak, unit in (("bare", 3, 1, "V"), ("named", "i(v1)", 1e-3, "A")):
        spectrum = psd_file(tmp_path / name, channel=channel)
        spacing = spectrum.frequency[1]
        assert "resampled" in map(flag_code, spectrum.flags)
        assert spectrum.unit[0] == unit
        assert abs(spectrum.frequency[spectrum.density.argmax()] - 1000) < spacing
        assert spectrum.density.sum() * spacing == approx(peak**2 / 2, rel=0.01)


def test_times_that_are_no_numbers_are_flagged(write):
    rows = [f"{n // 60} min {n % 60} s,{value:.6e},0.05" for n, value in enumerate(NOISE[:200])]
    values, _, _, flags = read(write("Time,Out (V),Vd (V)", *rows), rate=1, channel="Out")
    np.testing.assert_allclose(values, NOISE[:200], rtol=1e-6)
    assert flags == ["unread_time"]
