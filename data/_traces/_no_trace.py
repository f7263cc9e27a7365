"""Files that `fit` or `iv` read, and that may look as if they held a usable trace."""

from typing import IO

from .._readers._ltspice import is_ltspice_raw
from .._readers._sdf import is_sdf
from ._channel import Request


def refuse_other_formats(request: Request, file: IO[bytes]) -> None:
    start = file.read(8192)
    file.seek(0)
    if is_ltspice_raw(start):
        # A transient's steps follow the signal, and its raw file is compressed with loss.
        raise request.refusal(
            "this is an LTspice raw file; write a transient in even steps with .wave, "
            "and give a noise analysis to fit"
        )
    if is_sdf(start):
        raise request.refusal(
            "this is an analyser's SDF file; give a spectrum to fit, and save a time record as text"
        )
