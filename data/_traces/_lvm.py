"""LabVIEW's .lvm files, parsed into a temporary binary file and streamed from there.

The libraries for this format hold the whole file in memory.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from tempfile import TemporaryFile

import numpy as np

from .._records._flags import flag
from .._records._values import Array
from ._channel import Request, TraceChannel, check_width, choose, named
from ._frames import Lane
from ._labels import seconds
from ._lvm_segments import Rows, Segment
from ._stamps import STAMP, Clock

# In seconds: segments whose stamps are this near to following each other do follow each other.
_STAMP_DOUBT = 2e-3


class _Timeline:
    """One channel's times through all segments, whose X values may each start again."""

    def __init__(self, column: int) -> None:
        self.column = column
        self._clock = Clock()
        self._segment: Segment | None = None
        self._origin = self._shift = 0.0
        self._done, self._last = 0, -math.inf

    def times(self, segment: Segment, rows: Array) -> Array:
        step, anew = segment.step(self.column), segment is not self._segment
        self._done *= not anew
        if (x_column := segment.x_column(self.column)) is None:
            own = segment.number("X0", self.column) + step * (self._done + np.arange(len(rows)))
        else:
            own = rows[:, x_column]
        if anew:
            self._place(segment, float(own[0]), step)
        self._segment, self._done = segment, self._done + len(rows)
        self._last = float(own[-1]) + self._shift
        return own + self._shift

    def _place(self, segment: Segment, first: float, step: float) -> None:
        date, time = (segment.text(name, self.column) for name in ("Date", "Time"))
        stamp = STAMP.search(f"{date} {time.replace(',', '.')}")
        stamped = self._clock.seconds(stamp) if stamp else math.nan
        if self._segment is None:
            self._origin = stamped - first
        elif first + self._shift <= self._last:
            start, following = stamped - self._origin, self._last + step
            late = start > following + (max(step / 2, _STAMP_DOUBT) if step else 0)
            self._shift = (start if late else following) - first


@contextmanager
def lvm_channel(request: Request, blocks: Iterator[str]) -> Iterator[TraceChannel]:
    parsed = Rows(request, blocks)
    with TemporaryFile() as spool:
        first: Segment | None = None
        count = 0
        for segment, rows in parsed:
            if first is None:
                first, columns = segment, segment.signal_columns()
                check_width(request, len(columns))
                timelines = [_Timeline(column) for column in columns]
                lengths = np.zeros(len(columns), int)
            values = rows[:, columns]
            times = [timeline.times(segment, rows) for timeline in timelines]
            spool.write(np.column_stack([values, *times]).tobytes())
            # A channel with fewer samples than the others ends in blank cells.
            filled = ~np.isnan(values)
            ends = count + len(rows) - filled[::-1].argmax(axis=0)
            lengths, count = np.where(filled.any(axis=0), ends, lengths), count + len(rows)
        if first is None:
            raise request.refusal("it holds no samples")
        lanes = [
            Lane(spool, 0, 16 * len(columns), np.dtype(float), 8 * n)
            for n in range(2 * len(columns))
        ]
        offered = [
            named(first.headings[column], int(length), lane, first.text("Y_Unit_Label", column))
            for column, length, lane in zip(columns, lengths, lanes, strict=False)
        ]
        chosen = choose(request, offered)
        place = [each.read for each in offered].index(chosen.read)
        column, times_lane = columns[place], lanes[len(columns) + place]
        if change := parsed.changes.get(column):
            raise request.refusal(f"{change}; give each part a file of its own")
        if parsed.cut_line:
            chosen = replace(
                chosen, flags=(flag("cut_off", f"line {parsed.cut_line} was left out"),)
            )
        stamped = parsed.segments == count > 1
        yield _timed(request, chosen, first, column, times_lane, stamped)


def _timed(
    request: Request, chosen: TraceChannel, first: Segment, column: int, lane: Lane, stamped: bool
) -> TraceChannel:
    """`stamped` says that each sample has a header, and so a time, of its own."""
    dimension = first.text("X_Dimension", column) or "Time"
    if dimension.lower() == "frequency":
        raise request.refusal("its X_Dimension is Frequency, so it is no trace; use fit")
    unit = first.text("X_Unit_Label", column) or ("s" if dimension == "Time" else dimension)
    step, size = first.step(column), seconds(unit)
    has_x = first.x_column(column) is not None
    if chosen.time:
        return chosen
    if not (has_x or step or stamped):
        return replace(chosen, doubtful_rate=f"Delta_X of {first.text('Delta_X', column) or 0}")
    time = TraceChannel("X_Value", chosen.length, lane, unit)
    if not (has_x and step and size):
        return replace(chosen, time=time)
    # Delta_X often has few digits, so it counts only where the X values are beyond its rounding.
    digit = Decimal(first.text("Delta_X", column).replace(",", ".")).as_tuple().exponent
    span = lane(chosen.length - 1, chosen.length)[0] - lane(0, 1)[0]
    agree = abs(span / max(1, chosen.length - 1) - step) <= 10.0 ** int(digit) / 2
    return replace(chosen, time=time, rate=None if agree else 1 / (step * size))
