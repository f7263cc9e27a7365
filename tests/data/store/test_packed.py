import errno
import pickle
import tempfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import Packed, Spool, StorageError, pack


def packed(spool, parts):
    records = Packed(spool)
    for part in parts:
        records.extend(pack(part))
    return records


@given(st.lists(st.lists(st.integers(), max_size=4), max_size=6), st.slices(20), st.randoms())
def test_it_reads_as_the_list_does(parts, some, random):
    records, plain = packed(Spool(), parts), [item for part in parts for item in part]
    rows = random.sample(range(-len(plain), len(plain)), 2 * len(plain))
    assert (len(records), list(records), records[some]) == (len(plain), plain, plain[some])
    assert [records[row] for row in rows] == [plain[row] for row in rows]
    with pytest.raises(IndexError):
        records[len(plain)]


def test_long_lists_that_share_a_spool_stay_apart_and_can_be_pickled():
    spool = Spool()
    texts = [letter * 400_000 for letter in "abcd"]
    first, second = packed(spool, [texts[:1]]), packed(spool, [texts[1:3]])
    assert first[0] == texts[0]
    first.extend(pack(texts[3:]))
    assert list(zip(first, second, strict=True)) == [(texts[0], texts[1]), (texts[3], texts[2])]
    assert list(pickle.loads(pickle.dumps(second))) == texts[1:3]


def test_a_full_temporary_folder_is_named(monkeypatch):
    def full(**options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(StorageError, match=r"No space left.*TMPDIR"):
        packed(Spool(), [["a" * 1_000_000]])
