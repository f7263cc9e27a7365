"""The one place where a file's bytes become text."""

import codecs
import re
import stat
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from .._records._flags import flag
from .._records._values import Flags, InputError

FilePath = str | PathLike[str]

# About two million rows of a spectrum.
MAX_FILE_BYTES = 64 * 2**20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_KINDS = {
    rb"\x89HDF": "a binary HDF5 file; give a store to show or extract, and a trace to psd",
    rb"\x93NUMPY|RIFF....WAVE|TDSm": "a binary array or recording; give a trace to psd or rtn",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a": "a compressed file; unpack it",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a PDF or a picture; export the numbers as text",
}
_CODE_PAGES = ("cp1252", "cp437", "mac_roman", "cp932", "gb18030", "cp949", "cp1251", "cp1250")
_UNIT_SYMBOLS = frozenset("µμ°℃²³±√Ω·")
CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: FilePath) -> str:
    """A text file in any usual encoding, with its line ends as "\\n"."""
    return decode_text(path, read_bytes(Path(path)))


def decode_text(path: FilePath, raw: bytes) -> str:
    _refuse_other_kinds(path, raw)
    decoded = decode_bytes(raw)
    # DOS programs end a file with Ctrl-Z, and some instruments pad it with zeros.
    text = None if decoded is None else decoded.replace("\ufeff", "").rstrip("\x00\x1a")
    if text is None or CONTROL.search(text):
        raise InputError(f"{path}: this is a binary or damaged file, not text; export it as text")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    # Among ordinary lines, Unicode's own line ends came with text that was pasted into a cell.
    return text if "\n" in text.strip() else re.sub(r"[\x85\u2028]", "\n", text)


def _refuse_other_kinds(path: FilePath, raw: bytes) -> None:
    for signature, kind in _OTHER_KINDS.items():
        if re.match(signature, raw, re.DOTALL):
            raise InputError(f"{path}: this is {kind}")


def read_bytes(path: Path) -> bytes:
    too_large = f"{path}: a file may hold {MAX_FILE_BYTES // 2**20} MB at most; split it"
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a directory; name a file in it")
        with path.open("rb") as file:
            if status.st_size > MAX_FILE_BYTES:
                _refuse_other_kinds(path, file.read(16))
                raise InputError(too_large)
            # A pipe reports no size.
            raw = file.read(status.st_size or MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(too_large)
    return raw


def decode_bytes(raw: bytes) -> str | None:
    if encoding := wide_encoding(raw):
        return _decoded(raw, encoding)
    if b"\x00" in raw.rstrip(b"\x00"):
        return None
    text = _decoded(raw, "utf-8")
    return _decoded(raw.removeprefix(codecs.BOM_UTF8), _code_page(raw)) if text is None else text


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None


def wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # With no mark, the zero bytes of ASCII characters show the width and the byte order.
    lanes = (raw[start:4096:4] for start in range(4))
    zeros = "".join("0" if 2 * lane.count(0) > len(lane) else "x" for lane in lanes)
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(
        zeros
    )


def encoding_flags(raw: bytes, texts: Iterable[str]) -> Flags:
    """A flag if any of these texts from the file depends on a guess of its code page.

    Text that came out as ASCII and the symbols of units leaves no doubt.
    """
    doubtful = next((text for text in texts if not _is_plain(text)), None)
    if doubtful is None or wide_encoding(raw) or _decoded(raw, "utf-8") is not None:
        return ()
    return (flag("guessed_encoding", f"{_code_page(raw)} gives {doubtful[:40]!r}"),)


def _is_plain(text: str) -> bool:
    return all(letter.isascii() or letter in _UNIT_SYMBOLS for letter in text)


def _code_page(raw: bytes) -> str:
    # Statistics cannot place a lone µ or ° among digits, so the likely cases go first.
    lines = raw.removeprefix(codecs.BOM_UTF8).splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    for encoding in _CODE_PAGES:
        if (text := _decoded(sample, encoding)) and _is_plain(text):
            return encoding
    if not re.search(rb"[\x80-\xff]{4}", sample) and _decoded(sample, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
