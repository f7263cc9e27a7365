"""NumPy's .npy files."""

import io
import math
import warnings
from dataclasses import replace
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ._channel import Request, TraceChannel, check_width, choose, cut_off, named
from ._frames import Lane

_HEADER_BYTES = 1 << 14


def npy_channel(request: Request, file: IO[bytes]) -> TraceChannel:
    shape, fortran, dtype, origin = _header(request, file)
    fields = [(name, *dtype.fields[name][:2]) for name in dtype.names or () if dtype.fields]
    numeric = [field for field in fields or [("", dtype, 0)] if field[1].kind in "iuf"]
    if dtype.hasobject or not numeric:
        raise request.refusal(f"it holds {str(dtype)[:40]} values; save an array of real numbers")
    if not math.prod(shape):
        raise request.refusal("it holds no samples")
    sides = [side for side in (shape[::-1] if fortran else shape) if side != 1] or [1]
    if len(sides) > (1 if fields else 2) or min(sides) < 0:
        raise request.refusal(f"its shape is {shape}; save one row, or one for each channel")
    length, size = max(sides), dtype.itemsize
    width = math.prod(sides) // length
    check_width(request, max(width, len(fields)))
    held = file.seek(0, io.SEEK_END) - origin
    if sides[0] == length:
        lanes = [
            (name, Lane(file, origin, width * size, kind, place + column * size))
            for column in range(width)
            for name, kind, place in numeric
        ]
        count = min(length, held // (width * size))
    else:
        lanes = [("", Lane(file, origin + n * length * size, size, dtype)) for n in range(width)]
        count = min(length, max(0, held // size - (width - 1) * length))
    if not count:
        raise request.refusal("it is cut off before its samples; copy it again from its source")
    chosen = choose(request, [named(name, count, lane) for name, lane in lanes])
    return replace(chosen, flags=(cut_off(count, length),) if count < length else ())


def _header(request: Request, file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    head = io.BytesIO(file.read(_HEADER_BYTES))
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = npy.read_magic(head)
            read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
            shape, fortran, dtype = read(head)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise request.refusal("its .npy header is cut off or damaged; save it again") from None
    if major > 2 and dtype.names:
        # Version 3 differs from 2 only in that its names are UTF-8.
        dtype.names = tuple(name.encode("latin-1").decode(errors="replace") for name in dtype.names)
    return shape, fortran, dtype, head.tell()
