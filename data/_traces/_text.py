"""Delimited text, parsed once into a temporary binary file and streamed from there."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from .._readers import CONTROL, FULL_WIDTH, decode_bytes, wide_encoding
from .._records._flags import flag
from ._channel import Held, Request, TraceChannel, choose
from ._frames import Lane
from ._layout import Layout, find_layout
from ._lines import LineParser
from ._lvm import lvm_channel
from ._lvm_segments import MARK as LVM_MARK
from ._scopes import lift_settings
from ._stamps import STAMP, Clock

MAX_LINE_LETTERS = 1 << 16
MAX_HEAD_LINES = 2000
_BLOCK_LETTERS = 1 << 21
# Full-width letters and digits become ASCII, and byte-order marks go.
_PLAIN = {0xFEFF: None} | FULL_WIDTH


@contextmanager
def text_channel(request: Request, file: IO[bytes]) -> Iterator[TraceChannel]:
    blocks = _blocks(request, file)
    head = next(blocks, "")
    if not head.strip():
        raise request.refusal("the file is empty")
    if CONTROL.search(head):
        raise request.refusal("it is neither text nor a .npy, WAV, TDMS, MATLAB or HDF5 file")
    opened = lvm_channel if head.lstrip('" \n').startswith(LVM_MARK) else _delimited_channel
    with opened(request, chain([head], blocks)) as channel:
        yield channel


@contextmanager
def _delimited_channel(request: Request, blocks: Iterator[str]) -> Iterator[TraceChannel]:
    head, settings = lift_settings(next(blocks))
    blocks = chain([head], blocks)
    lines = head.split("\n", MAX_HEAD_LINES)[:-1] or [head]
    dated = sum(STAMP.search(line) is not None for line in lines) > len(lines) / 4
    if dated:
        lines = Clock().convert("\n".join(lines)).split("\n")
        blocks = map(Clock().convert, blocks)
    layout = find_layout(request, lines, settings, dated)
    with TemporaryFile() as spool:
        # The first lines settle the channel, so that only it and its times need be kept.
        opening = "\n".join([*lines, ""])
        rows = LineParser(request, layout, layout.columns, strict=False).parse(opening)
        if not len(rows):
            rows = LineParser(request, layout, layout.columns).parse(opening)
        offered = [
            TraceChannel(column.heading, len(rows), Held(rows[:, place], place), column.unit)
            for place, column in enumerate(layout.columns)
        ]
        chosen = choose(request, offered)
        wanted = [chosen, chosen.time] if chosen.time else [chosen]
        places = [each.read.place for each in wanted if isinstance(each.read, Held)]
        parser = LineParser(request, layout, [layout.columns[place] for place in places])
        length, whole = 0, True
        for block in blocks:
            rows = parser.parse(block)
            spool.write(rows.tobytes())
            length += len(rows)
            whole = whole and np.array_equal(rows[:, 0], np.round(rows[:, 0]))
        if not length:
            raise request.refusal("it holds no samples")
        values, *times = (
            replace(each, length=length, read=Lane(spool, 0, 8 * len(wanted), rows.dtype, 8 * n))
            for n, each in enumerate(wanted)
        )
        yield replace(
            values,
            time=times[0] if times else None,
            rate=layout.header.rate,
            doubtful_rate=layout.header.doubtful_rate,
            whole=whole,
            flags=(*parser.flags(), *(() if times else _unread_time(layout))),
        )


def _unread_time(layout: Layout) -> list[str]:
    if not layout.unread_time:
        return []
    return [flag("unread_time", repr(layout.unread_time[:40]))]


def _blocks(request: Request, file: IO[bytes]) -> Iterator[str]:
    """Whole lines, a few megabytes at a time."""
    wide = wide_encoding(file.read(4096))
    file.seek(0)
    # Latin-1 keeps the bytes of narrow text, for the table reader to decode where it matters.
    with io.TextIOWrapper(file, wide or "latin-1", errors="replace") as text:
        while block := text.read(_BLOCK_LETTERS):
            block += (rest := text.readline(MAX_LINE_LETTERS))
            if not (wide or block.isascii()):
                block = decode_bytes(block.encode("latin-1")) or block
            block = (block if block.isascii() else block.translate(_PLAIN)).rstrip("\x00\x1a")
            lengths = map(len, block.split("\n", MAX_HEAD_LINES)[: MAX_HEAD_LINES - 1])
            if max(len(rest), *lengths) >= MAX_LINE_LETTERS and not CONTROL.search(block):
                raise request.refusal(
                    f"a line has over {MAX_LINE_LETTERS:,} characters; give each sample a line"
                )
            yield block
