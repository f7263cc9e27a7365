"""Binary traces, written by each format's own library, against scipy's Welch estimate."""

import struct
import wave

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from scipy import signal
from scipy.io import wavfile

from fetnoise import InputError, psd_file
from fetnoise.data import (
    Point,
    Provenance,
    Spectrum,
    Trace,
    flag,
    flag_code,
    open_trace,
    write_store,
)

RATE = 48_000
NOISE = np.random.default_rng(0).normal(0, 0.1, 20_000)
COUNTS = np.round(NOISE * 2**15).astype(np.int16)
TIME = np.arange(len(NOISE)) / RATE


def assert_welch(spectrum, values, rate=RATE, flags=()):
    frequency, density = signal.welch(np.asarray(values, float), rate, nperseg=2048, noverlap=0)
    np.testing.assert_allclose(spectrum.frequency, frequency, rtol=1e-9)
    np.testing.assert_allclose(spectrum.density, density, rtol=1e-8)
    assert tuple(map(flag_code, spectrum.flags)) == flags


def read(path, **options):
    with open_trace(path, **options) as trace:
        return np.concatenate(list(trace.chunks())), trace


def write_tdms(path, values, pieces=3, **properties):
    with TdmsWriter(path) as writer:
        for piece in np.array_split(values, pieces):
            writer.write_segment([ChannelObject("run", "Dev1/ai0", piece, properties)])


@pytest.fixture
def path(tmp_path):
    """The name says nothing of the format, but keeps numpy from adding to it."""
    return tmp_path / "trace.npy"


def test_a_long_trace_comes_in_pieces_of_its_own_type_and_twice(path):
    counts = np.tile(COUNTS, 120)
    np.save(path, counts)
    with open_trace(path, rate=RATE, units="305uV") as trace:
        for _ in range(2):
            chunks = list(trace.chunks())
            assert [chunk.dtype for chunk in chunks] == [np.int16] * 3
            assert np.array_equal(np.concatenate(chunks), counts)
    assert_welch(psd_file(path, rate=RATE, units="305uV"), counts * 305e-6)


@given(
    st.sampled_from(["<i2", ">i2", "u1", "<i8", "<f4", ">f8"]),
    st.integers(1, 4),
    st.booleans(),
    st.sampled_from("CF"),
    st.data(),
)
def test_any_npy_layout_gives_its_channel(tmp_path_factory, dtype, width, across, order, data):
    path = tmp_path_factory.getbasetemp() / "layout.npy"
    table = np.random.default_rng(width).integers(1, 200, (50, width)).astype(dtype)
    np.save(path, np.asarray(table.T if across else table, order=order))
    channel = data.draw(st.integers(0, width - 1))
    assert np.array_equal(read(path, rate=1, units="mV", channel=channel)[0], table[:, channel])


def test_npy_with_times(path):
    np.save(path, np.column_stack([TIME, NOISE]))
    assert_welch(psd_file(path), NOISE, flags=("assumed_unit", "assumed_seconds"))
    np.save(path, np.rec.fromarrays([TIME * 1e3, NOISE], names=["t_ms", "I (nA)"]))
    assert_welch(spectrum := psd_file(path), NOISE * 1e-9)
    assert spectrum.quantity == "sid"


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (NOISE, {}, "--rate"),
        (NOISE, {"rate": -1}, "--rate"),
        (NOISE, {"rate": 1, "units": "Hz"}, "--units"),
        (NOISE, {"rate": 1, "units": "2,5V"}, "--units"),
        (NOISE, {"rate": 1, "block": 1 << 40}, "--block"),
        (NOISE[:100], {"rate": 1}, "lower --block"),
        (COUNTS, {"rate": 1}, "counts.*--units"),
        (NOISE.reshape(2, -1), {"rate": 1}, "--channel: 0, 1"),
        (NOISE.reshape(2, -1), {"rate": 1, "channel": 2}, "--channel: 0, 1"),
        (NOISE.reshape(2, 2, -1), {"rate": 1}, "shape"),
        (NOISE + 0j, {"rate": 1}, "real numbers"),
        (np.array([{}, 1]), {"rate": 1}, "real numbers"),
        (np.empty(0), {"rate": 1}, "no samples"),
        (np.append(NOISE, np.nan), {"rate": 1}, "sample 20,001 is nan"),
        (np.append(NOISE, 9.91e37), {"rate": 1}, "sample 20,001"),
    ],
)
def test_what_is_not_settled_is_refused(path, array, options, message):
    np.save(path, array)
    with pytest.raises(InputError, match=message):
        psd_file(path, **options)


@pytest.mark.parametrize(
    ("dtype", "half", "zero"),
    [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_wav_is_in_fractions_of_full_scale(path, dtype, half, zero):
    stored = (NOISE * half + zero).astype(dtype)
    wavfile.write(path, RATE, np.column_stack([stored[::-1], stored]))
    volts = (stored.astype(float) - zero) / half * 10
    assert_welch(psd_file(path, channel=1, units="10V"), volts)
    samples, trace = read(path, channel=1, units="10V")
    np.testing.assert_allclose(samples.astype(float) * trace.scale + trace.offset, volts)
    with pytest.raises(InputError, match=r"full scale.*--units"):
        psd_file(path, channel=1)


@given(st.lists(st.integers(-(2**23), 2**23 - 1), min_size=1, max_size=40))
def test_24_bit_wav(tmp_path_factory, counts):
    path = tmp_path_factory.getbasetemp() / "24.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 3, RATE, 0, "NONE", ""))
        file.writeframes(b"".join(count.to_bytes(3, "little", signed=True) for count in counts))
    samples, trace = read(path, units="1V")
    assert (samples.tolist(), trace.scale) == (counts, 2**-23)
    assert bool(trace.flags) == bool({-(2**23), 2**23 - 1} & set(counts))


def test_extensible_rf64_with_other_chunks(path):
    data = (COUNTS.astype("<i4") << 16).tobytes()
    guid = bytes.fromhex("0100000000001000800000aa00389b71")
    form = struct.pack("<HHIIHHHHI", 0xFFFE, 1, RATE, 4 * RATE, 4, 32, 22, 24, 4) + guid
    rest = b"fmt \x28\0\0\0" + form + b"JUNK\3\0\0\0abc\0data\xff\xff\xff\xff" + data
    sizes = struct.pack("<IQQQI", 28, len(rest) + 52, len(data), len(COUNTS), 0)
    path.write_bytes(b"RF64\xff\xff\xff\xffWAVEds64" + sizes + rest + b"JUNK\4\0\0\0tail")
    assert_welch(psd_file(path, units="1V"), wavfile.read(path)[1] / 2**31)


@pytest.mark.parametrize(
    ("tag", "order", "length", "flags"),
    [
        (b"RIFX", ">", COUNTS.nbytes, ()),
        (b"BW64", "<", COUNTS.nbytes, ()),
        (b"RIFF", "<", 0, ("cut_off",)),
        (b"RIFF", "<", 0xFFFFFFFF, ("cut_off",)),
    ],
)
def test_other_wav_tags_and_unwritten_lengths(path, tag, order, length, flags):
    form = struct.pack(f"{order}4sIHHIIHH", b"fmt ", 16, 1, 1, RATE, 2 * RATE, 2, 16)
    data = struct.pack(f"{order}4sI", b"data", length) + COUNTS.astype(f"{order}i2").tobytes()
    path.write_bytes(tag + bytes(4) + b"WAVE" + form + data)
    assert_welch(psd_file(path, units="1V"), COUNTS / 2**15, flags=flags)


def test_clipping_and_an_overridden_rate_are_flagged(path):
    wavfile.write(path, RATE, np.append(COUNTS, np.int16([32767, -32768])))
    flags = psd_file(path, units="1V", rate=1e6).flags
    assert flags[0].startswith("rate_overridden")
    assert flags[1] == flag("clipped", "2 of 20,002 samples")


def test_tdms_scales(path):
    stated = {"wf_increment": 1 / RATE, "unit_string": "Volts"}
    write_tdms(path, NOISE, **stated)
    assert_welch(psd_file(path, channel="Dev1/ai0"), NOISE)

    def write_scaled(counts, kind, **terms):
        scale = {f"NI_Scale[0]_{kind}_{name}": value for name, value in terms.items()}
        status = {"NI_Scaling_Status": "unscaled", "NI_Number_Of_Scales": 1}
        write_tdms(path, counts, **stated, **status, **scale, **{"NI_Scale[0]_Scale_Type": kind})

    write_scaled(COUNTS, "Linear", Slope=3e-4, Y_Intercept=0.5)
    assert_welch(psd_file(path), COUNTS * 3e-4)
    samples, trace = read(path)
    assert (samples.dtype, trace.offset) == (np.int16, 0.5)
    with pytest.raises(InputError, match="--units"):
        psd_file(path, units="305uV")
    terms = {f"Coefficients[{n}]": term for n, term in enumerate([0.1, 3e-4, 1e-9, 0.0])}
    write_scaled(np.append(COUNTS, np.int16(32767)), "Polynomial", **terms)
    assert_welch(psd_file(path), 3e-4 * COUNTS + 1e-9 * COUNTS**2.0, flags=("clipped",))
    write_scaled(NOISE, "Unheard")
    with pytest.raises(InputError, match="--units"):
        psd_file(path)


def test_tdms_with_unset_timing(path):
    write_tdms(path, NOISE, wf_increment=1.0)
    with pytest.raises(InputError, match="--rate"):
        psd_file(path)


def test_hdf5_attributes_times_and_tables(path):
    with h5py.File(path, "w") as file:
        file.attrs["sample_rate_kHz"] = 48
        counts = file.create_dataset("a/counts", data=COUNTS, compression="gzip")
        counts.attrs.update(units=np.bytes_("nA"), scale_factor=0.25)
        file["b/time"], file["b/out"] = TIME, NOISE
        file["b"].attrs["unit"] = "mV"
        file["pair"] = np.stack([NOISE, 2 * NOISE])
        file["pair"].attrs.update(dt=1e-3, units="V")
        file["a/loop"] = file["a"]
    assert_welch(psd_file(path, channel="counts"), COUNTS * 0.25e-9)
    assert_welch(psd_file(path, channel="b/out"), NOISE * 1e-3)
    assert_welch(psd_file(path, channel="pair:1"), 2 * NOISE, 1000)
    with pytest.raises(InputError, match=r"--channel.*/a/counts"):
        psd_file(path)
    with pytest.raises(InputError, match="contradicts --units"):
        psd_file(path, channel="b/out", units="V")
    with h5py.File(path, "w") as file:
        file["table"] = np.column_stack([TIME, NOISE])
    assert_welch(psd_file(path, channel="table", units="s,V"), NOISE)


def test_hdf5_reads_no_other_file_and_invents_no_zeros(path, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = NOISE
    NOISE.tofile(tmp_path / "raw")
    with h5py.File(path, "w") as file:
        file["link"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "x")
        file.create_dataset("raw", NOISE.shape, "f8", external=str(tmp_path / "raw"))
        layout = h5py.VirtualLayout(NOISE.shape, "f8")
        layout[:] = h5py.VirtualSource(str(tmp_path / "other.h5"), "x", NOISE.shape)
        file.create_virtual_dataset("virtual", layout)
    for name in (None, "link", "raw", "virtual"):
        with pytest.raises(InputError, match="not followed"):
            psd_file(path, rate=1, channel=name)
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (10**12,), "f8", chunks=(1000,))[:20_000] = NOISE
    with pytest.raises(InputError, match="never written"):
        psd_file(path, rate=1)


def test_only_compressed_hdf5_chunks_have_a_limit(path, monkeypatch):
    monkeypatch.setattr("fetnoise.data._traces._hdf5.MAX_CHUNK_BYTES", 10_000)
    with h5py.File(path, "w") as file:
        file.create_dataset("plain", data=NOISE, chunks=NOISE.shape)
        file.create_dataset("packed", data=NOISE, chunks=NOISE.shape, compression="gzip")
    assert_welch(psd_file(path, rate=RATE, units="V", channel="plain"), NOISE)
    with pytest.raises(InputError, match="compressed chunks above"):
        psd_file(path, rate=RATE, units="V", channel="packed")


def test_a_store_gives_the_trace_of_a_point(path):
    spectrum = Spectrum(np.ones(2), np.ones(2))
    traces = (None, Trace(NOISE[::-1], 10.0), Trace(NOISE, RATE))
    write_store(path, Provenance(), [Point(spectrum=spectrum, trace=each) for each in traces])
    assert_welch(psd_file(path, channel=2), NOISE)
    with pytest.raises(InputError, match="--channel: 1, 2"):
        psd_file(path)
    write_store(path, Provenance(), [Point(spectrum=spectrum)])
    with pytest.raises(InputError, match="keep_traces"):
        psd_file(path)


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file["x"] = COUNTS[:300]


WRITERS = {
    "npy": lambda path: np.save(path, COUNTS[:300]),
    "wav": lambda path: wavfile.write(path, RATE, COUNTS[:300]),
    "tdms": lambda path: write_tdms(path, COUNTS[:300], pieces=1),
    "hdf5": write_hdf5,
}


@pytest.mark.parametrize("kind", WRITERS)
@given(share=st.floats(0, 0.999))
def test_a_cut_file_is_refused_or_flagged(tmp_path_factory, kind, share):
    path = tmp_path_factory.getbasetemp() / "cut.npy"
    WRITERS[kind](path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    try:
        samples, trace = read(path, rate=RATE, units="mV")
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.array_equal(samples, COUNTS[: len(samples)])
        assert "cut_off" in map(flag_code, trace.flags)


@pytest.mark.parametrize("kind", ["npy", "wav", "tdms"])
@given(changes=st.dictionaries(st.integers(4, 90), st.integers(0, 255), min_size=1, max_size=3))
def test_a_damaged_header_never_crashes(tmp_path_factory, kind, changes):
    path = tmp_path_factory.getbasetemp() / "damaged.npy"
    WRITERS[kind](path)
    raw = bytearray(path.read_bytes())
    for place, byte in changes.items():
        raw[place] = byte
    path.write_bytes(raw)
    try:
        samples, trace = read(path, rate=RATE, units="mV")
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(samples) == trace.length


def test_hdf5_that_the_caller_still_has_open(path):
    with h5py.File(path, "w") as file:
        file["v"] = np.arange(100.0) % 7
    with h5py.File(path, "r"), open_trace(path, rate=1e3, units="V") as trace:
        assert np.array_equal(next(trace.chunks()), np.arange(100.0) % 7)
