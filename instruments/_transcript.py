"""A record of every line to and from the instruments, as one JSON object to a line."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TextIO

_log = logging.getLogger("fetnoise")


class _Transcript:
    def __init__(self, file: TextIO) -> None:
        self._file, self._start = file, time.monotonic()

    def write(self, entry: dict[str, str]) -> None:
        if self._file.closed:
            return
        seconds = round(time.monotonic() - self._start, 4)
        try:
            self._file.write(json.dumps({"seconds": seconds, **entry}) + "\n")
        except OSError as error:
            # A full disk must not keep a command from an instrument.
            _log.warning("The transcript ends here, as it cannot be written: %s", error)
            self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


_open_transcripts: list[_Transcript] = []


@contextmanager
def transcribing(path: Path, append: bool = False) -> Iterator[None]:
    """Each line goes to the system at once, so that a crash of the program keeps it."""
    transcript = _Transcript(path.open("a" if append else "w", encoding="ascii", buffering=1))
    _open_transcripts.append(transcript)
    try:
        yield
    finally:
        _open_transcripts.remove(transcript)
        transcript.close()


def transcribe(address: str, event: Literal["sent", "received", "failed"], text: str) -> None:
    for transcript in _open_transcripts:
        transcript.write({"address": address, "event": event, "text": text})
