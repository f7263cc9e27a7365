"""The window of the running spectrum, as its owner sees it.

It has a process of its own. Toolkits swallow Ctrl-C, and Xlib ends the whole process when it loses
its window or its display: neither may happen to the process that holds the outputs.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from threading import Thread

from fetnoise.data import InputError
from ._figure import Frame

_NO_WINDOW = (
    "no window can be opened: use a display and a Python with Tk or Qt, or give --save FIGURE "
    "with --seconds S"
)


class LiveWindow:
    def __init__(self) -> None:
        self.closed = self.held = self.restart_wanted = False
        environment = dict(os.environ)
        # A notebook sets this to its own backend, which has no windows.
        if "inline" in environment.get("MPLBACKEND", ""):
            del environment["MPLBACKEND"]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}._process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )
        assert self._process.stdin and self._process.stdout
        self._frames, self._events = self._process.stdin, self._process.stdout
        if not any(line.strip() == b"ready" for line in self._events):
            self.close()
            raise InputError(_NO_WINDOW)
        Thread(target=self._listen, daemon=True).start()

    def show(self, status: str, frame: Frame | None = None) -> None:
        """Does not wait for the redraw. Without a frame, the last one stays."""
        with suppress(OSError):
            pickle.dump((status, frame), self._frames)
            self._frames.flush()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._frames, self._events):
            with suppress(OSError):
                pipe.close()

    def _listen(self) -> None:
        with suppress(OSError, ValueError):
            for event in map(bytes.strip, self._events):
                if event == b"hold":
                    self.held = not self.held
                elif event == b"restart":
                    self.held, self.restart_wanted = False, True
        self.closed = True
