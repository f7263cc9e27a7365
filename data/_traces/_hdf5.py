"""Plain HDF5 files, MATLAB's of version 7.3, and the traces that a store has kept."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from .._readers import plain_name
from .._store import DamagedError, Store, child, open_hdf5, row_count, with_small_index
from ._channel import MAX_CHANNELS, RawSamples, Request, TraceChannel, choose, named
from ._labels import is_time, rate_settings, stated_rate, stated_unit

MAX_MEMBERS = 10_000
# HDF5 unpacks a whole compressed chunk to give any part of it, and needs several copies.
MAX_CHUNK_BYTES = 1 << 25
# Shorter datasets are settings, not traces.
_FEWEST_SAMPLES = 8
_SETTING_BYTES = 256

_UNIT = ("units", "unit", "unitstring", "yunits", "yunit")
_SCALE = ("scalefactor", "scale", "conversion", "lsb", "yinc", "yincrement")
_OFFSET = ("addoffset", "offset", "yorg", "yorigin")


@dataclass(frozen=True)
class _Slice:
    """Reads along `axis`, from `first` on, at fixed places on the other axes."""

    request: Request
    dataset: h5py.Dataset
    places: tuple[int, ...] = (0,)
    axis: int = 0
    field: str = ""
    first: int = 0

    def __call__(self, start: int, stop: int) -> RawSamples:
        index: list[int | slice] = [*self.places]
        index[self.axis] = slice(self.first + start, self.first + stop)
        with self.request.reading():
            if start == 0:
                _check_storage(self.request, self.dataset)
            return (self.dataset.fields(self.field) if self.field else self.dataset)[tuple(index)]


@contextmanager
def hdf5_channel(request: Request) -> Iterator[TraceChannel]:
    with request.reading():
        file = open_hdf5(request.path)
    with file:
        with request.reading():
            # The index of many small chunks takes several times its stated size in memory.
            with_small_index(file)
            ours = str(file.attrs.get("format")) == "fetnoise"
            chosen = _kept_trace(request, file) if ours else _plain_trace(request, file)
        yield chosen


def _kept_trace(request: Request, file: h5py.File) -> TraceChannel:
    with Store(request.path):
        points = child(file, "points")
    kept = child(points, "trace") if row_count(points) else {}
    if "samples" not in kept:
        raise request.refusal("this store has no traces; measure with spectrum.keep_traces = true")
    starts, stops = (child(kept, f"samples_{end}")[: row_count(kept)] for end in ("start", "stop"))
    rows = [str(row) for row in np.flatnonzero(stops > starts)]
    wanted = request.channel or (rows[0] if len(rows) == 1 else "")
    if wanted not in rows:
        listed = ", ".join(rows[:20]) + (", ..." if len(rows) > 20 else "")
        raise request.refusal(f"choose a point that has a trace with --channel: {listed}")
    row, samples = int(wanted), child(kept, "samples")
    start, stop = int(starts[row]), int(stops[row])
    rate = float(child(kept, "rate")[row])
    if not (0 <= start < stop <= len(samples) and 0 < rate < math.inf):
        raise DamagedError(f"the trace of point {row} is not all there")
    # A clipped record is known from its spectrum, as the kept samples are no longer integers.
    flags = child(child(points, "spectrum"), "flags").asstr()[row].splitlines()
    read = _Slice(request, samples, first=start)
    unit = child(kept, "unit").asstr()[row] if "unit" in kept else "V"
    channel = TraceChannel(f"point {row}", stop - start, read, unit, rate, flags=tuple(flags))
    return _with_conditions(channel, kept, row) if "pauses" in kept else channel


def _with_conditions(channel: TraceChannel, kept: h5py.Group, row: int) -> TraceChannel:
    start, stop, corner, sign = (
        child(kept, name)[row]
        for name in ("pauses_start", "pauses_stop", "high_pass_hz", "current_sign")
    )
    pauses = child(kept, "pauses")[start:stop]
    if not (np.diff(pauses, prepend=0, append=channel.length) > 0).all():
        raise DamagedError(f"the pauses of {channel.name} do not lie in its trace")
    return replace(
        channel,
        pauses=tuple(map(int, pauses)),
        high_pass_hz=None if math.isnan(corner) else float(corner),
        current_sign=int(sign) if sign in (-1, 1) else None,
    )


def _plain_trace(request: Request, file: h5py.File) -> TraceChannel:
    channels: list[TraceChannel] = []
    seen, members = {file["/"].id}, 0
    waiting = deque([(file, list[dict[str, Any]]())])
    while waiting:
        group, above = waiting.popleft()
        members += len(group)
        if max(members, len(channels)) > MAX_MEMBERS:
            raise request.refusal(f"it has over {MAX_MEMBERS:,} members; copy the trace out of it")
        above = [_small_datasets(group) | _attributes(group), *above]
        # MATLAB keeps the insides of its cells and objects apart, under these names.
        for name in (name for name in group if name not in ("#refs#", "#subsystem#")):
            with suppress(DamagedError):
                member = child(group, name)
                if isinstance(member, h5py.Dataset):
                    channels += _dataset_channels(request, member, above)
                elif isinstance(member, h5py.Group) and member.id not in seen:
                    seen.add(member.id)
                    waiting.append((member, above))
    if not channels:
        raise request.refusal(
            "it holds no row of real numbers; links and data in other files are not followed"
        )
    # One table with no headings may hold times beside its values, as a .npy file may.
    if len({each.name.rpartition(":")[0] or each.name for each in channels}) == 1 < len(channels):
        names = [each.name for each in channels]
        wanted = f"/{(request.channel or '').strip('/')}"
        if all(name.rpartition(":")[2].isdigit() for name in names):
            number = str(names.index(wanted)) if wanted in names else request.channel
            request = replace(request, channel=None if f"{wanted}:0" == names[0] else number)
            channels = [replace(each, name="") for each in channels]
    return choose(request, channels)


def _dataset_channels(
    request: Request, dataset: h5py.Dataset, above: list[dict[str, Any]]
) -> list[TraceChannel]:
    shape, dtype = dataset.shape or (1,), dataset.dtype
    length, axis = max(shape), int(np.argmax(shape))
    width = math.prod(shape) // max(1, length)
    if length < _FEWEST_SAMPLES or len(shape) > 2 or width > MAX_CHANNELS or _is_text(dataset):
        return []
    fields = [
        name for name in dtype.names or [""] if (dtype[name] if name else dtype).kind in "iuf"
    ]
    levels = [_attributes(dataset), *above]
    rate = next(filter(None, map(stated_rate, levels)), None)
    stated: dict[str, Any] = {
        "rate": rate,
        "doubtful_rate": "" if rate else next(filter(None, map(rate_settings, levels)), ""),
        # Beside floats, "scale" is more likely a record of a setting than a factor still to apply.
        "scale": _number(levels[:1], _SCALE if dtype.kind in "iu" else _SCALE[:1]) or None,
        "offset": _number(levels[:1], _OFFSET if dtype.kind in "iu" else _OFFSET[:1]),
    }
    channels = []
    for column in range(width):
        for field in fields:
            name = dataset.name + (f"/{field}" if field else "")
            read = _Slice(request, dataset, (column,) * len(shape), axis, field)
            found = named(name, length, read, "" if field else _first(levels[:1], _UNIT))
            leaf = name.rpartition("/")[2]
            found = replace(found, unit=found.unit or stated_unit(levels, leaf, is_time(leaf)))
            channels.append(replace(found, name=name + (f":{column}" * (width > 1)), **stated))
    return channels


def _is_text(dataset: h5py.Dataset) -> bool:
    """MATLAB stores letters as integers."""
    return _attributes(dataset).get("MATLAB_class") == "char"


def _small_datasets(group: h5py.Group) -> dict[str, Any]:
    """Those that hold one number or one text, which are settings as attributes are."""
    found: dict[str, Any] = {}
    for name in group:
        with suppress(DamagedError, OSError, TypeError, ValueError):
            member = child(group, name)
            if (
                not isinstance(member, h5py.Dataset)
                or not 0 < (member.nbytes or 0) <= _SETTING_BYTES
            ):
                continue
            if _is_text(member):
                found[name] = "".join(map(chr, member[()].ravel()))
            elif member.size == 1:
                value = np.asarray(member[()]).item()
                found[name] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return found


def _attributes(member: Any) -> dict[str, Any]:
    """Those that hold one number or one text."""
    found = {}
    for name in member.attrs:
        with suppress(OSError, TypeError, ValueError):
            if math.prod(member.attrs.get_id(name).shape) == 1:
                value = np.asarray(member.attrs[name]).item()
                found[name] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return found


def _first(levels: list[dict[str, Any]], names: tuple[str, ...]) -> str:
    plain = [{plain_name(name): value for name, value in level.items()} for level in levels]
    return next((str(level[name]) for level in plain for name in names if name in level), "")


def _number(levels: list[dict[str, Any]], names: tuple[str, ...]) -> Any:
    with suppress(ValueError):
        if math.isfinite(number := float(_first(levels, names))):
            return number
    return 0.0


def _check_storage(request: Request, dataset: h5py.Dataset) -> None:
    if dataset.chunks:
        packed = dataset.id.get_create_plist().get_nfilters()
        if packed and math.prod(dataset.chunks) * dataset.dtype.itemsize > MAX_CHUNK_BYTES:
            raise request.refusal(
                f"{dataset.name} has compressed chunks above {MAX_CHUNK_BYTES >> 20} MB; "
                "copy it with h5repack -f NONE, or with smaller chunks"
            )
        sides = zip(dataset.shape, dataset.chunks, strict=True)
        whole = dataset.id.get_num_chunks() >= math.prod(-(-n // size) for n, size in sides)
    else:
        whole = dataset.id.get_storage_size() > 0
    # HDF5 would make up zeros for the rest.
    if not whole:
        raise request.refusal(f"part of {dataset.name} was never written; resize it to the rest")
