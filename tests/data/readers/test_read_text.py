import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetnoise.data import InputError
from fetnoise.data._readers import read_gain, read_manifest, read_spectrum, read_sweep, read_text
from fetnoise.data._readers._text import MAX_FILE_BYTES

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252", "cp437", "mac_roman"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(write, encoding, newline):
    text = "T = 27 °C\nVg (V),Id (µA)\n0,1\n"
    assert read_text(write(text.replace("\n", newline).encode(encoding))) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Id (μA)\n", "cp932"),
        ("Id (μA)\n", "gb18030"),
        ("Größe,Müller,µm\n", "cp1252"),
        ("Измерение шума транзистора при комнатной температуре\n", "cp1251"),
    ],
)
def test_code_pages(write, text, encoding):
    assert read_text(write(text.encode(encoding))) == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"\xef\xbb\xbf\r\n", "empty"), (b"\x89HDF\r\n\x1a\n\0\0\x08", "binary")],
)
def test_files_that_are_not_text(write, content, cause):
    with pytest.raises(InputError, match=f"sample.csv: .*{cause}"):
        read_text(write(content))


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match="is a directory"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "large")
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="64 MB"):
        read_text(tmp_path / "large")


SAMPLES = [
    (read_sweep, "# Vb = 0 V\nVg;Id (mA);Vd\n0;1,5e-3;1\n0,5;2e-2;1\n1;3e-1;1\n1,5;4;1\n"),
    (read_spectrum, 'f "Sid (A^2/Hz)"\n1 1e-20\n2 2e-20\n3 3e-20\n'),
    (read_gain, "f,Gain\nHz,dB\n1,20\n2,20\n3,19\n"),
    (read_manifest, "file,device,width_um\na.csv,a,1\nb.csv,b,2.5\n"),
    (
        read_sweep,
        "BEGIN_HEADER\nICCAP_INPUTS\nvd V D GROUND SMU1 1 LIST 2 1 1\nICCAP_VALUES\n"
        'MAIN.W "1u"\nEND_HEADER\nBEGIN_DB\nICCAP_VAR vd 1\n#vg id\n0 1\n1 2\n2 3\nEND_DB\n',
    ),
]
SCRAPS = [*'\n\t ,;"#-.e0(=µ', "", "nan", "1e999", "9" * 400, " mV"]


@pytest.mark.parametrize(("reader", "text"), SAMPLES)
@given(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 6), st.sampled_from(SCRAPS))))
def test_damage_gives_a_record_or_a_one_line_cause(write, reader, text, edits):
    for start, length, scrap in edits:
        start %= len(text) + 1
        text = text[:start] + scrap + text[start + length :]
    try:
        assert reader(write(text))
    except InputError as error:
        assert "sample.csv" in str(error)
        assert "\n" not in str(error)
