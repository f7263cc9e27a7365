"""One row of samples as its file describes it, and the choice among several."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._readers import parse_heading, plain_name
from .._records._flags import flag
from .._records._values import Flags, InputError
from ._labels import is_time, seconds, signal_unit, sized_unit, time_unit

RawSamples = NDArray[Any]
# The first of some samples, and the one after their last.
Span = tuple[int, int]

CHUNK_SAMPLES = 1 << 20
MAX_CHANNELS = 1024
_LISTED = 8
_GLANCE = 1000
_LONG_RISE = 100


@dataclass(frozen=True)
class Request:
    """The file, and what the user said of it."""

    path: Path
    rate: float | None
    channel: str | None
    units: str | None

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Around HDF5, MATLAB and TDMS files, where a damaged file gives errors of every type."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:120]
            raise self.refusal(f"it is cut off or damaged; copy it again ({cause})") from error


@dataclass(frozen=True, eq=False)
class TraceChannel:
    name: str
    length: int
    # The samples from `start` up to `stop`.
    read: Callable[[int, int], RawSamples]
    unit: str = ""
    rate: float | None = None
    # What the file states of its rate, where that gives no single one.
    doubtful_rate: str = ""
    time: "TraceChannel | None" = None
    # From stored values to `unit`, or to fractions of full scale; None where the file has none.
    scale: float | None = None
    offset: float = 0.0
    full_scale: bool = False
    # Integers that a text file made floats of.
    whole: bool = False
    # Where the converter clips, if not at the ends of the integer type.
    limits: tuple[float, float] | None = None
    # The converter's own integers, where `read` gives scaled values.
    read_counts: Callable[[int, int], RawSamples] | None = None
    flags: Flags = ()
    # What a store knows of its trace, as in `Trace`.
    pauses: tuple[int, ...] = ()
    high_pass_hz: float | None = None
    current_sign: int | None = None

    def spans(self, within: Span | None = None) -> Iterator[Span]:
        first, end = within or (0, self.length)
        for start in range(first, end, CHUNK_SAMPLES):
            yield start, min(start + CHUNK_SAMPLES, end)


@dataclass(frozen=True, eq=False)
class Held:
    """Reads samples that are in memory. `place` tells the columns of one table apart."""

    values: RawSamples
    place: int = 0

    def __call__(self, start: int, stop: int) -> RawSamples:
        return self.values[start:stop]


def cut_off(held: int, promised: int | None = None) -> str:
    of = f" of {promised:,}" if promised else ""
    return flag("cut_off", f"{held:,}{of} samples")


def check_width(request: Request, width: int) -> None:
    if width > MAX_CHANNELS:
        raise request.refusal(f"it has {width:,} channels, and the limit is {MAX_CHANNELS:,}")


def named(
    name: str, length: int, read: Callable[[int, int], RawSamples], unit: str = ""
) -> TraceChannel:
    """A channel whose name may hold its unit."""
    heading = name.rpartition("/")[2] if name.startswith("/") else name
    unit = unit or (time_unit(heading) if is_time(heading) else signal_unit(heading))
    return TraceChannel(name, length, read, unit)


def choose(request: Request, channels: Sequence[TraceChannel]) -> TraceChannel:
    """The channel asked for, or the only one; with the times that go with it."""
    if not any(channel.length for channel in channels):
        raise request.refusal("it holds no samples")
    clocks = [channel for channel in channels if is_time(_leaf(channel)) or seconds(channel.unit)]
    unnamed = _leaf(channels[0]).lower() in ("", "x")
    if not clocks and len(channels) > 1 and unnamed and _rises(channels[0]):
        # ngspice repeats the time before each vector.
        first = _glance(channels[0])
        clocks = [each for each in channels if np.array_equal(_glance(each), first)]
    signals = {
        number: channel
        for number, channel in enumerate(channels)
        if channel not in clocks and channel.length and not _counts_rows(channel)
    }
    found = _matching(request.channel, signals) if request.channel else list(signals.values())
    if len(found) != 1:
        raise _unsettled(request, signals)
    chosen = found[0]
    if not (request.channel or sized_unit(chosen.unit)) and _only_rises(chosen):
        raise request.refusal(
            "its only numbers rise steadily, as times do; if they are the signal, "
            f"choose them with --channel {channels.index(chosen)}"
        )
    beside = [each for each in clocks if _folder(each) == _folder(chosen)] or [
        each for each in clocks if _folder(chosen).startswith(_folder(each))
    ]
    fitting = [each for each in beside if each.length == chosen.length]
    # Of several clocks, each serves the columns that follow it.
    before = [each for each in fitting if channels.index(each) < channels.index(chosen)]
    name = chosen.name or (str(channels.index(chosen)) if len(signals) > 1 else "")
    return replace(chosen, name=name, time=next(iter(before[::-1] or fitting), None))


def _unsettled(request: Request, signals: dict[int, TraceChannel]) -> InputError:
    if not signals:
        return request.refusal("it holds times, but no samples beside them")
    names = [f"{n} {each.name[:40]!r}" if each.name else str(n) for n, each in signals.items()]
    listed = ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
    cause = f"{request.channel!r} names no single channel" if request.channel else ""
    return request.refusal(
        f"{cause or 'it holds several channels'}; choose one with --channel: {listed}"
    )


def _matching(wanted: str, signals: dict[int, TraceChannel]) -> list[TraceChannel]:
    channels, plain = signals.values(), plain_name(wanted)
    return (
        [each for each in channels if wanted.strip("/") == each.name.strip("/")]
        or [each for each in channels if f"/{each.name}".endswith(f"/{wanted}")]
        or [each for number, each in signals.items() if wanted == str(number)]
        or [
            each
            for each in channels
            if plain and plain in (plain_name(_leaf(each)), parse_heading(_leaf(each)).name)
        ]
    )


def _leaf(channel: TraceChannel) -> str:
    return channel.name.removeprefix(_folder(channel))


def _folder(channel: TraceChannel) -> str:
    return channel.name[: channel.name.rfind("/") + 1] if channel.name.startswith("/") else ""


def _glance(channel: TraceChannel) -> RawSamples:
    return channel.read(0, min(_GLANCE, channel.length)).astype(float)


def _rises(channel: TraceChannel) -> bool:
    values = _glance(channel)
    return bool(
        len(values) and values[-1] > values[0] and np.mean(values[1:] >= values[:-1]) > 0.98
    )


def _only_rises(channel: TraceChannel) -> bool:
    values = _glance(channel)
    return len(values) >= _LONG_RISE and bool((values[1:] > values[:-1]).all())


def _counts_rows(channel: TraceChannel) -> bool:
    heading = parse_heading(_leaf(channel))
    if heading.role != "index" and heading.name not in ("", "n", "sample", "samples"):
        return False
    values = _glance(channel)
    return len(values) > 1 and np.array_equal(values, values[0] + np.arange(len(values)))
