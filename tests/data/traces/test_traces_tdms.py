"""Every layout of a TDMS segment, against npTDMS's reading of the same bytes."""

import io
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsFile, TdmsWriter

from fetnoise import InputError
from fetnoise.data import flag_code, open_trace

METADATA, NEW, DATA, INTERLEAVED, BIG, DAQMX = 2, 4, 8, 32, 64, 128
CHANNELS = {"a": (2, 2), "b": (3, 4)}


def text(order, words):
    return struct.pack(f"{order}I", len(words)) + words.encode()


def segment(order, contents, objects, data):
    """`objects` gives each channel's index, and then its properties."""
    listed = b"".join(text(order, f"/'g'/'{name}'") + rest for name, rest in objects.items())
    metadata = struct.pack(f"{order}I", len(objects)) + listed if objects else b""
    contents |= DATA | METADATA * bool(objects) | BIG * (order == ">")
    lengths = struct.pack(f"{order}IQQ", 4713, len(metadata) + len(data), len(metadata))
    return b"TDSm" + struct.pack("<I", contents) + lengths + metadata + data


def indices(order, values):
    layout = f"{order}IIIQI"
    return {n: struct.pack(layout, 20, code, 1, values, 0) for n, (code, _) in CHANNELS.items()}


def read(path, name):
    with open_trace(path, rate=1, units="mV", channel=name) as trace:
        return np.concatenate(list(trace.chunks())), [*map(flag_code, trace.flags)]


def assert_as_nptdms_reads(path, raw, cut=False):
    path.write_bytes(raw)
    for channel in TdmsFile.read(io.BytesIO(raw))["g"].channels():
        samples, flags = read(path, channel.name)
        assert np.array_equal(samples, channel[:])
        assert ("cut_off" in flags) == cut


@given(
    order=st.sampled_from("<>"),
    interleaved=st.booleans(),
    writes=st.lists(st.sampled_from(["anew", "bare", "same", "only b"]), max_size=5),
    values=st.integers(2, 9),
    chunks=st.integers(1, 4),
    lost=st.integers(0, 7),
    piece=st.sampled_from([8, 100, 10_000]),
)
def test_any_segments(tmp_path_factory, order, interleaved, writes, values, chunks, lost, piece):
    random, raw, width = np.random.default_rng(values), b"", 6
    same, absent = (struct.pack(f"{order}II", kind, 0) for kind in (0, 0xFFFFFFFF))
    for write in ["anew", "anew", *writes]:
        values += write == "anew"
        objects, width = {
            "anew": (indices(order, values), 6),
            "bare": ({}, width),
            "same": ({"a": same, "b": same}, 6),
            "only b": ({"a": absent}, 4),
        }[write]
        contents = NEW * (write == "anew") | INTERLEAVED * interleaved
        raw += segment(order, contents, objects, random.bytes(width * values * chunks))
    path = tmp_path_factory.getbasetemp() / "any.tdms"
    # npTDMS leaves out the whole of an interleaved row that is cut.
    lost *= not interleaved
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fetnoise.data._traces._tdms.PIECE_BYTES", piece)
        patch.setattr("fetnoise.data._traces._channel.CHUNK_SAMPLES", 7)
        assert_as_nptdms_reads(path, raw[: len(raw) - lost], cut=lost > 0)


def test_a_segment_closed_within_a_chunk(tmp_path):
    raw = segment("<", NEW, indices("<", 10), np.random.default_rng(0).bytes(6 * 14))
    assert_as_nptdms_reads(tmp_path / "early.tdms", raw, cut=True)


def test_daqmx_buffers_and_their_scale(tmp_path):
    def channel(buffer, place):
        index = struct.pack(
            "<IIIQI5I3I", 0x1269, 2**32 - 1, 1, 5, 1, 3, buffer, place, 0, 0, 2, 4, 6
        )
        kind = text("<", "NI_Scale[1]_Scale_Type") + struct.pack("<I", 0x20) + text("<", "Linear")
        numbers = {
            "Slope": (10, "d", 3e-4),
            "Y_Intercept": (10, "d", 1),
            "Input_Source": (7, "I", 0),
        }
        terms = b"".join(
            text("<", f"NI_Scale[1]_Linear_{name}") + struct.pack(f"<I{letter}", code, value)
            for name, (code, letter, value) in numbers.items()
        )
        return index + struct.pack("<I", 4) + kind + terms

    objects = {"a": channel(0, 0), "b": channel(0, 2), "c": channel(1, 4)}
    raw = segment("<", NEW | DAQMX, objects, np.random.default_rng(0).bytes(3 * 5 * 10))
    assert_as_nptdms_reads(tmp_path / "daqmx.tdms", raw)


def test_text_and_timestamps_among_the_channels(tmp_path):
    others = {"notes": ["on", "off"], "when": np.arange(3).astype("datetime64[s]")}
    with TdmsWriter(path := tmp_path / "mixed.tdms") as writer:
        for values in (np.arange(5.0), np.arange(5.0, 9)):
            columns = (others | {"it's": values}).items()
            writer.write_segment([ChannelObject("g", *column) for column in columns])
    assert list(read(path, "it's")[0]) == list(range(9))


@pytest.mark.parametrize(("segments", "values"), [(1, 2_000_000), (20_000, 100)])
def test_neither_a_segment_nor_an_index_is_held(tmp_path, monkeypatch, segments, values):
    for name in ("_tdms.CHUNK_SAMPLES", "_channel.CHUNK_SAMPLES", "_tdms.PIECE_BYTES"):
        monkeypatch.setattr(f"fetnoise.data._traces.{name}", 10_000)
    path = tmp_path / "long.tdms"
    path.write_bytes(segment("<", NEW, indices("<", values), bytes(6 * values)) * segments)
    tracemalloc.start()
    try:
        with open_trace(path, rate=1, units="mV", channel="b") as trace:
            assert sum(map(len, trace.chunks())) == 2_000_000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 10
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("limit", ["MAX_OBJECTS", "MAX_METADATA_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"fetnoise.data._traces._tdms_segments.{limit}", 1)
    (path := tmp_path / "wide.tdms").write_bytes(segment("<", NEW, indices("<", 2), bytes(12)))
    with pytest.raises(InputError, match="copy the trace out"):
        read(path, "a")
