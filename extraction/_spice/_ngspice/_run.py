"""Runs a netlist in ngspice, apart from the user's files and settings, and returns its vectors."""

import math
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from fetnoise.data import Array, InputError, spice_raw_vectors

_HOW_TO_GET = (
    "Install it (`apt install ngspice`, `brew install ngspice`, `conda install -c conda-forge "
    "ngspice`, or from ngspice.sourceforge.io), or name the program with --ngspice"
)
# The Windows build named plain `ngspice` opens a window.
_NAMES = ("ngspice_con", "ngspice")
_SETTINGS = "set num_threads=1\nset filetype=binary\n"
_FAILURE = re.compile(
    r"^\s*(?:fatal|error)\b|simulation\(s\) aborted|^doanalyses:|^undefined (?:number|parameter)",
    re.IGNORECASE,
)
_QUOTED_LINES = 5


class NgspiceError(InputError):
    """ngspice did not give what was asked."""


class NetlistError(NgspiceError):
    """ngspice refused a netlist, or could not solve it. `said` quotes its own words."""

    def __init__(self, said: str) -> None:
        super().__init__(f"ngspice stopped with: {said}")
        self.said = said


class Ngspice:
    """The ngspice that `program` names, or else the one on the path. The limit is for each run."""

    def __init__(
        self, program: str | os.PathLike[str] | None = None, time_limit_s: float = 300.0
    ) -> None:
        if not 0 < time_limit_s < math.inf:
            raise InputError(f"ngspice's time limit must be above zero, not {time_limit_s:g} s")
        names = _NAMES if program is None else (str(Path(program).expanduser()), os.fspath(program))
        found = next(filter(None, map(shutil.which, names)), None)
        if found is None:
            where = "is not on the path" if program is None else f"was not found at {program}"
            raise NgspiceError(f"this needs ngspice, which {where}. {_HOW_TO_GET}")
        self.program = Path(found).absolute()
        self.time_limit_s = time_limit_s

    def run(
        self, netlist: str, files: Mapping[str, str] | None = None
    ) -> dict[str, dict[str, Array]]:
        """The vectors of each file NAME.raw that the netlist's control block writes, by NAME.

        `files` holds the text of what the netlist includes, by file name.
        """
        with tempfile.TemporaryDirectory(prefix="fetnoise-") as name:
            folder = Path(name)
            # ngspice reads the first .spiceinit that it finds, and so not the user's.
            written = {**(files or {}), ".spiceinit": _SETTINGS, "circuit.cir": netlist}
            for file, text in written.items():
                (folder / file).write_text(text, encoding="utf-8")
            status = self._execute(folder)
            said = (folder / "messages.txt").read_text(encoding="utf-8", errors="replace")
            results = sorted(folder.glob("*.raw"))
            # ngspice carries on after most errors, and then ends as if all were well.
            if failure := _failure(said):
                raise NetlistError(failure)
            if status or not results:
                last = _quote(said.splitlines()[-_QUOTED_LINES:]) or "no message"
                raise NgspiceError(
                    f"{self.program} gave no result (exit status {status}): {last}. "
                    "Check that it is ngspice, and that it runs the library by itself"
                )
            return {path.stem: spice_raw_vectors(path.name, path.read_bytes()) for path in results}

    def _execute(self, folder: Path) -> int:
        environment = {"OMP_NUM_THREADS": "1", "SPICE_USERINIT_DIR": str(folder), "LC_ALL": "C"}
        with (folder / "messages.txt").open("wb") as messages:
            try:
                process = subprocess.Popen(
                    [self.program, "-b", "circuit.cir"],
                    cwd=folder,
                    env=os.environ | environment,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=messages,
                    start_new_session=True,
                )
            except OSError as error:
                raise NgspiceError(
                    f"{self.program} does not start ({error.strerror}). {_HOW_TO_GET}"
                ) from error
            try:
                return process.wait(self.time_limit_s)
            except subprocess.TimeoutExpired:
                raise NgspiceError(
                    f"ngspice was stopped at its time limit of {self.time_limit_s:g} s; "
                    "give it longer, or a library with fewer devices"
                ) from None
            finally:
                if process.poll() is None:
                    _kill(process)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """A kit's launcher script starts ngspice as its child, so the whole group must end."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _failure(said: str) -> str:
    lines = [line for line in said.splitlines() if line.strip()]
    first = next((n for n, line in enumerate(lines) if _FAILURE.search(line)), None)
    return "" if first is None else _quote(lines[first : first + _QUOTED_LINES])


def _quote(lines: list[str]) -> str:
    """The lines echo the user's library, so nothing in them may steer a terminal."""
    shown = " / ".join(" ".join(line.split())[:160] for line in lines if line.strip())
    return "".join(letter if letter.isprintable() else "?" for letter in shown)
