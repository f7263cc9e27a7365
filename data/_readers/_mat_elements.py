"""Checks how a MATLAB 5 file is built, since scipy crashes the interpreter on some damage."""

import struct
import zlib
from collections.abc import Iterator

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHAR, _SPARSE, _LAST_NUMERIC = 4, 5, 15
_COMPLEX = 0x800
# A complex double, and as much again for tags and names.
_BYTES_PER_VALUE = 32


def check_elements(raw: bytes, most_values: int) -> None:
    """Raises an error if an array does not hold the parts that its flags announce."""
    order = "<" if raw[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    for kind, content in _elements(memoryview(raw)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, _BYTES_PER_VALUE * most_values)
            kind, content = next(_elements(memoryview(unpacked), order))
        if kind == _MATRIX:
            _check_array(content, order)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        tag = 8
        if kind >> 16:
            # Up to four bytes are packed into the tag itself.
            tag, kind, size = 4, kind & 0xFFFF, kind >> 16
        if start + tag + size > len(content):
            raise ValueError("an element is cut off")
        yield kind, content[start + tag : start + tag + size]
        start += tag + size + (0 if kind == _COMPRESSED else -(tag + size) % 8)


def _check_array(content: memoryview, order: str) -> None:
    if not (parts := list(_elements(content, order))):
        return
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    if _CHAR <= (matlab_class := flags & 0xFF) <= _LAST_NUMERIC:
        # The flags, the shape and the name come before the values.
        count = 4 + 2 * (matlab_class == _SPARSE) + bool(flags & _COMPLEX)
        if len(parts) != count or not parts[1][1] or {kind for kind, _ in parts} - _NUMBER_TYPES:
            raise ValueError("an array lacks its values")
    for kind, member in parts:
        if kind == _MATRIX:
            _check_array(member, order)
