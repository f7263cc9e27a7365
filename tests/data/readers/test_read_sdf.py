"""Files laid out as a 35670A's, whose lines are the FFT of noise of a known density."""

import struct

import numpy as np
import pytest
from compare import approx
from damage import FLIPS, damaged, read_or_refused
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import get_window, welch
from sdfascii import read_sdf_file

from fetnoise.data import InputError, has_flag, open_trace
from fetnoise.data._readers import read_gain, read_spectrum

RATE, BLOCK, LAST_VALID = 2048.0, 256, 100
VOLTS = np.random.default_rng(1).normal(0, 1e-4, (20, BLOCK))


def record(kind, size, fields):
    content = bytearray(struct.pack(">hl", kind, size).ljust(size, b"\0"))
    for place, (layout, *values) in fields.items():
        struct.pack_into(f">{layout}", content, place, *values)
    return bytes(content)


def sdf_file(traces, window="hann", mode=0, measurement=(), data=(), channel=(), vector=()):
    shape = get_window(window, BLOCK)
    narrow, wide = 1 / shape.mean(), np.mean(shape**2) ** -0.5
    count, points = len(traces), len(traces[0])
    channel_at = 340 + 18 * count
    offsets = (206, 340, channel_at, -1, -1, -1, channel_at + 192)
    about = {6: ("5h", 2, 10, 2020, 101, 1200), 24: ("6h7l", 1, count, 1, 0, 0, 0, *offsets)}
    settings = {18: ("l4hl", BLOCK, 0, 0, LAST_VALID, 1, 20), 126: ("h", 3)}
    layout = {
        10: ("16s4h", b"Pwr Spec", 0, 2, points, points - 1),
        42: ("9hl2h10s", 0, 3, 0, 3, 1, 0, 0, 1, 1, 0, count, 1, b"Hz"),
        114: ("2d", 0, RATE / BLOCK),
    }
    source = {64: ("2h5f", 1, mode, (narrow / wide) ** 2, 0, 0, wide, narrow)}
    source |= {116: ("10s", b"V"), 138: ("f", 1)}
    values = np.array(traces, ">c8" if np.iscomplexobj(traces) else ">f4").tobytes()
    return b"".join(
        [
            b"B\0" + record(10, 64, about),
            record(11, 140, settings | dict(measurement)),
            record(12, 134, layout | dict(data)),
            record(13, 18, {10: ("4h", 0, -1, 96, 0)} | dict(vector)) * count,
            record(14, 192, source | dict(channel)),
            struct.pack(">hl", 17, 6 + len(values)) + values,
        ]
    )


def lines(window="hann", mode=0):
    """Peak volts squared, with the window's correction that the analyser has applied."""
    shape = get_window(window, BLOCK)
    applied = [1, 1 / shape.mean(), np.mean(shape**2) ** -0.5][mode]
    return np.mean(np.abs(2 * applied * np.fft.rfft(VOLTS * shape) / BLOCK) ** 2, axis=0)


@pytest.mark.parametrize("window", ["hann", "flattop", "boxcar"])
@pytest.mark.parametrize("mode", [0, 1, 2])
def test_the_density_is_welchs(write, window, mode):
    spectrum = read_spectrum(write(sdf_file([lines(window, mode)], window, mode)))
    frequency, density = welch(VOLTS.ravel(), RATE, window, BLOCK, 0, detrend=False)
    assert_allclose(spectrum.frequency, frequency[1 : LAST_VALID + 1])
    assert_allclose(spectrum.density, density[1 : LAST_VALID + 1], rtol=1e-5)
    assert (spectrum.quantity, spectrum.flags) == ("sv", ())


@given(st.lists(st.floats(1e-20, 1e3), min_size=3, max_size=9), st.integers(1, 300))
def test_rms_volts_agree_with_sdfascii_or_are_cut_off(write, levels, lost):
    path = write(content := sdf_file([levels]))
    volts = np.sqrt(read_spectrum(path).density * 1.5 * RATE / BLOCK)
    assert_allclose(volts, read_sdf_file(path)[1][1:], rtol=1e-5)
    with pytest.raises(InputError, match="cut off"):
        read_spectrum(write(content[:-lost]))


def test_channels_engineering_units_and_overload(write):
    plain = read_spectrum(write(sdf_file([lines()])))
    in_amperes = {104: ("h", 1), 116: ("10s", b"A"), 138: ("f", 1e6)}
    path = write(sdf_file([lines(), 4 * lines()], channel=in_amperes))
    second = read_spectrum(f"{path}#2")
    assert_allclose(second.density, plain.density * 4e-12, rtol=1e-6)
    assert second.quantity == "sid"
    assert has_flag(second.flags, "analyser_overloaded")


def test_a_frequency_response_is_a_gain(write):
    data = {28: ("h", 4), 43: ("b", 1), 52: ("3h", 1, 0, 0), 114: ("2d", 10, 10)}
    content = sdf_file([[3 + 4j] * 3], data=data, vector={10: ("4h", 0, 0, 48, -48)})
    gain = read_gain(write(content))
    assert (list(gain.frequency), list(gain.gain)) == ([10, 100, 1000], approx([5] * 3))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": {26: ("2h", 1, 0)}}, "time record"),
        ({"data": {28: ("h", 8)}}, "coherence"),
        ({"measurement": {28: ("h", 3)}}, "Vector"),
        ({"channel": {88: ("h", 1)}}, "A-weighting"),
        ({"channel": {116: ("10s", b"Pa")}}, "unit 'Pa'"),
    ],
)
def test_what_is_no_noise_density_is_named(write, changes, cause):
    with pytest.raises(InputError, match=cause):
        read_spectrum(write(sdf_file([lines()], **changes)))


def test_psd_names_the_format(write):
    with pytest.raises(InputError, match="SDF"), open_trace(write(sdf_file([lines()]))):
        pass


@given(FLIPS)
def test_damage(write, edits):
    spectrum = read_or_refused(read_spectrum, write(damaged(sdf_file([lines()[:9]]), edits)))
    assert spectrum is None or np.isfinite(spectrum.density).all()
