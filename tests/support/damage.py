"""Damage for property tests of parsers, and the one way in which a reader may answer it."""

from hypothesis import strategies as st

from fetnoise import InputError

SCRAPS = [b"", b"\n", b"\t", b",", b'"', b"0", b"-", b"e999", b"nan", b"\xff", b"\0", b"9" * 12]
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 6), st.sampled_from(SCRAPS)),
    min_size=1,
    max_size=4,
)
# These keep the length, so that a binary file's offsets still hold.
FLIPS = st.lists(
    st.tuples(st.integers(0, 9999), st.just(1), st.binary(min_size=1, max_size=1)),
    min_size=1,
    max_size=4,
)


def damaged(content, edits):
    for start, length, scrap in edits:
        start %= len(content) or 1
        content = content[:start] + scrap + content[start + length :]
    return content


def read_or_refused(reader, path):
    """What the reader gives, or None after a refusal of one line that names the file."""
    try:
        return reader(path)
    except InputError as error:
        assert path.name in str(error)
        assert "\n" not in str(error)
        return None
