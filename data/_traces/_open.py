"""Tells a trace's format by its content, and opens it."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path

import h5py

from ._channel import Request, TraceChannel
from ._hdf5 import hdf5_channel
from ._mat import mat_channel
from ._no_trace import refuse_other_formats
from ._npy import npy_channel
from ._source import TraceSource
from ._tdms import tdms_channel
from ._text import text_channel
from ._wav import wav_channel


@contextmanager
def open_trace(
    path: str | PathLike[str],
    *,
    rate: float | None = None,
    channel: str | int | None = None,
    units: str | None = None,
) -> Iterator[TraceSource]:
    """One channel of a recorded trace, to be read in constant memory.

    `channel` is a name, or a number counted from 0. `units` is a unit ("mV"), the size of a count
    or of a WAV file's full scale ("305uV"), and may add the unit of the times ("ms,mV").
    """
    request = Request(Path(path), rate, None if channel is None else str(channel), units)
    if rate is not None and not 0 < rate < math.inf:
        raise request.refusal(f"--rate must be above 0 Hz, not {rate}")
    if not request.path.is_file():
        cause = "this is not a plain file" if request.path.exists() else "no such file"
        raise request.refusal(f"{cause}; check the name and the folder")
    with ExitStack() as stack:
        try:
            source = TraceSource(request, _open_channel(request, stack))
        except OSError as error:
            raise request.refusal(f"cannot be read ({error.strerror or error})") from None
        yield source


def _open_channel(request: Request, stack: ExitStack) -> TraceChannel:
    file = stack.enter_context(request.path.open("rb"))
    refuse_other_formats(request, file)
    mark = file.read(12)
    file.seek(0)
    if mark.startswith(b"\x93NUMPY"):
        return npy_channel(request, file)
    if mark[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and mark[8:] == b"WAVE":
        return wav_channel(request, file)
    if mark.startswith(b"TDSm"):
        return tdms_channel(request, file)
    if h5py.is_hdf5(request.path):
        return stack.enter_context(hdf5_channel(request))
    if mark.startswith(b"MATLAB 5.0"):
        return mat_channel(request, file)
    return stack.enter_context(text_channel(request, file))
