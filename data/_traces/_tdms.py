"""NI's TDMS files. npTDMS applies their scales."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import IO

import numpy as np

from .._records._flags import flag
from .._records._values import Flags
from ._channel import CHUNK_SAMPLES, RawSamples, Request, TraceChannel, choose, cut_off, named
from ._frames import PIECE_BYTES, Lane
from ._labels import seconds
from ._tdms_segments import Run, Segments

_PATH = re.compile(r"(/'((?:[^']|'')*)')/'((?:[^']|'')*)'")


class _Reader:
    """Walks forward through the segments, and starts again to go back."""

    def __init__(self, request: Request, file: IO[bytes], path: str) -> None:
        self._request, self._file, self._path = request, file, path
        self._rewind()

    def _rewind(self) -> None:
        runs = (run for path, run in Segments(self._request, self._file) if path == self._path)
        self._pieces = (piece for run in runs for piece in _pieces(self._file, run))
        self._held: list[RawSamples] = []
        self._start = self._stop = 0

    def __call__(self, start: int, stop: int) -> RawSamples:
        if start < self._start:
            self._rewind()
        with self._request.reading():
            while self._stop < stop:
                if self._stop <= start:
                    self._held, self._start = [], self._stop
                self._held.append(next(self._pieces))
                self._stop += len(self._held[-1])
        joined = np.concatenate(self._held)[start - self._start :]
        self._held, self._start = [joined], start
        return joined[: stop - start]


def _pieces(file: IO[bytes], run: Run) -> Iterator[RawSamples]:
    dtype = np.dtype(run.dtype)
    span = (run.values - 1) * run.frame_bytes + dtype.itemsize
    at_once = max(1, PIECE_BYTES // (run.chunk_bytes or span))
    for first in range(0, run.chunks, at_once):
        origin = run.origin + first * run.chunk_bytes
        if span > PIECE_BYTES:
            lane = Lane(file, origin, run.frame_bytes, dtype)
            for start in range(0, run.values, CHUNK_SAMPLES):
                yield lane(start, min(start + CHUNK_SAMPLES, run.values))
        else:
            chunks = min(at_once, run.chunks - first)
            file.seek(origin)
            raw = file.read((chunks - 1) * run.chunk_bytes + span)
            steps = (run.chunk_bytes, run.frame_bytes)
            yield np.ndarray((chunks, run.values), dtype, raw, 0, steps).flatten()


def tdms_channel(request: Request, file: IO[bytes]) -> TraceChannel:
    try:
        import nptdms  # noqa: F401
    except ImportError:
        raise request.refusal("reading TDMS needs an extra: install fetnoise[files]") from None
    segments = Segments(request, file)
    lengths: Counter[str] = Counter()
    changes: dict[str, str] = {}
    with request.reading():
        for path, run in segments:
            # A channel ends where it, its group or the file changes what the samples mean.
            changed = [text for owner, text in segments.changes.items() if path.startswith(owner)]
            if changed:
                changes.setdefault(path, changed[0])
            else:
                lengths[path] += run.chunks * run.values
        channels = [
            replace(
                _describe(_Reader(request, file, path), request, segments, names, lengths[path]),
                flags=_ended_early(changes.get(path), lengths[path]),
            )
            for path in segments.properties
            if path in lengths and (names := _PATH.fullmatch(path))
        ]
    chosen = choose(request, channels)
    cut = (cut_off(chosen.length),) if segments.cut_off else ()
    return replace(chosen, flags=chosen.flags + cut)


def _ended_early(change: str | None, length: int) -> Flags:
    if change is None:
        return ()
    return (flag("settings_changed", f"{change[:120]} after sample {length:,}"),)


def _describe(
    raw: _Reader, request: Request, segments: Segments, names: re.Match[str], length: int
) -> TraceChannel:
    from nptdms.scaling import LinearScaling, get_scaling

    properties, group, root = (segments.properties.get(p, {}) for p in (*names.group(0, 1), "/"))
    name = f"/{names[2]}/{names[3]}".replace("''", "'")
    found = named(name, length, raw, str(properties.get("unit_string", "")))
    step = float(properties.get("wf_increment", 0))
    step_unit = str(properties.get("wf_xunit_string") or "s")
    size = seconds(step_unit)
    # LabVIEW writes a step of 1 for a waveform whose timing was never set.
    if size and 0 < step < np.inf and step != 1:
        found = replace(found, rate=float(f"{1 / (step * size):.12g}"))
    elif step and not size:
        found = replace(found, doubtful_rate=f"wf_increment of {step:g} {step_unit[:20]}")

    scaling = get_scaling(properties, group, root)
    if not scaling:
        # The unit may belong to a scale that cannot be applied.
        unscaled = properties.get("NI_Scaling_Status") == "unscaled"
        return replace(found, unit="unscaled") if unscaled else found
    first, *others = scaling.scalings
    if not others and isinstance(first, LinearScaling) and first.slope:
        return replace(found, scale=float(first.slope), offset=float(first.intercept))

    def scaled(start: int, stop: int) -> RawSamples:
        counts = raw(start, stop)
        by_scale = {segments.indices[names[0]].scale: counts}
        with request.reading():
            return np.asarray(scaling.scale(SimpleNamespace(data=counts, scaler_data=by_scale)))

    return replace(found, read=scaled, read_counts=raw)
