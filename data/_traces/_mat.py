"""MATLAB's .mat files up to version 7, which scipy reads whole. Version 7.3 is HDF5."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np
import scipy

from .._readers._mat_elements import check_elements
from ._channel import MAX_CHANNELS, Held, Request, TraceChannel, choose, named
from ._labels import is_time, rate_settings, stated_rate, stated_unit

MAX_VALUES = 1 << 27
# Shorter arrays are settings, not traces.
_FEWEST_SAMPLES = 8


def mat_channel(request: Request, file: IO[bytes]) -> TraceChannel:
    with request.reading(), warnings.catch_warnings(action="ignore"):
        if sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(file)) > MAX_VALUES:
            raise request.refusal(
                f"it holds over {MAX_VALUES:,} values; save it with -v7.3, which is read in pieces"
            )
        file.seek(0)
        check_elements(file.read(), MAX_VALUES)
        file.seek(0)
        channels = list(_channels(scipy.io.loadmat(file, simplify_cells=True), "", []))
    if not channels:
        raise request.refusal(
            "it holds no row of real numbers; save a table or a timeseries as plain arrays"
        )
    # One matrix may hold times beside its values, as a .npy file may.
    if len({each.name.partition(":")[0] for each in channels}) == 1 < len(channels):
        request = replace(request, channel=request.channel and request.channel.rpartition(":")[2])
        channels = [replace(each, name="") for each in channels]
    return choose(request, channels)


def _channels(
    struct: dict[str, Any], folder: str, above: list[dict[str, Any]]
) -> Iterator[TraceChannel]:
    settings = {name: value for name, value in struct.items() if np.isscalar(value)}
    levels = [settings, *above]
    rate = next(filter(None, map(stated_rate, levels)), None)
    doubtful = "" if rate else next(filter(None, map(rate_settings, levels)), "")
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _channels(value, f"{folder}/{name}", levels)
        elif _holds_samples(value) and not name.startswith("__"):
            rows = np.atleast_2d(value if value.shape[-1] == max(value.shape) else value.T)
            for number, row in enumerate(rows):
                found = named(f"{folder}/{name}", len(row), Held(row))
                yield replace(
                    found,
                    name=found.name + f":{number}" * (len(rows) > 1),
                    unit=found.unit or stated_unit(levels, name, is_time(name)),
                    rate=rate,
                    doubtful_rate=doubtful,
                )


def _holds_samples(value: Any) -> bool:
    if not (isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and 0 < value.ndim < 3):
        return False
    length = max(value.shape)
    return length >= _FEWEST_SAMPLES and value.size <= length * MAX_CHANNELS
