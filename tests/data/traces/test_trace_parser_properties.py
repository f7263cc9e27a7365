"""What is written reads back, and odd labels give samples or a one-line refusal."""

import h5py
import numpy as np
from compare import approx
from damage import read_or_refused
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import open_trace

COUNTS = np.random.default_rng(2).integers(-1000, 1000, (2, 40))
TYPES = st.sampled_from(["<i2", ">i4", "<f4", ">f8"])
LABELS = st.text("0123456789.,-e ()/µmkVAHzs", max_size=8)


def read(path, **options):
    with open_trace(path, **options) as trace:
        return np.concatenate(list(trace.chunks())), trace


@given(TYPES, st.sampled_from("CF"), st.booleans(), st.integers(0, 1))
def test_npy_in_any_layout(tmp_path_factory, dtype, order, upright, channel):
    path = tmp_path_factory.getbasetemp() / "layout.npy"
    np.save(path, np.array(COUNTS.T if upright else COUNTS, dtype, order=order))
    assert np.array_equal(read(path, rate=1, units="mV", channel=channel)[0], COUNTS[channel])


@given(TYPES, st.sampled_from(["v", "a/b/v"]), st.floats(1e-2, 1e7), st.booleans())
def test_hdf5_with_its_rate_and_unit(tmp_path_factory, dtype, name, rate, as_step):
    path = tmp_path_factory.getbasetemp() / "labelled.h5"
    with h5py.File(path, "w") as file:
        stored = file.create_dataset(name, data=COUNTS[0].astype(dtype))
        stored.attrs.update({"dt": 1 / rate} if as_step else {"sample_rate": rate}, units="nA")
    samples, trace = read(path)
    assert np.array_equal(samples, COUNTS[0])
    assert (trace.rate, trace.unit, trace.scale) == (approx(rate), "A", 1e-9)


@given(
    st.dictionaries(
        st.sampled_from(["fs", "dt", "units", "scale", "offset"]),
        LABELS | st.floats() | st.lists(st.floats(), max_size=2),
    )
)
def test_hdf5_with_any_attributes(tmp_path_factory, attributes):
    path = tmp_path_factory.getbasetemp() / "odd.h5"
    with h5py.File(path, "w") as file:
        file.create_dataset("v", data=COUNTS[0] / 7).attrs.update(attributes)
    if found := read_or_refused(read, path):
        assert np.array_equal(found[0], COUNTS[0] / 7)
        assert 0 < found[1].rate < np.inf


@given(st.sampled_from(["Sample rate", "dt", "Units"]), LABELS, LABELS, LABELS)
def test_text_with_any_labels(tmp_path_factory, key, value, time_unit, unit):
    path = tmp_path_factory.getbasetemp() / "labels.txt"
    rows = "".join(f"{n / 8}\t{each / 7}\n" for n, each in enumerate(COUNTS[0]))
    path.write_text(f"# {key}: {value}\nTime {time_unit}\tOut {unit}\n{rows}", encoding="utf-8")
    if found := read_or_refused(read, path):
        assert len(found[0]) == found[1].length
        assert 0 < found[1].rate < np.inf
