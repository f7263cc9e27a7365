import os
import subprocess
import sys

import pytest

from fetnoise.data import InputError, refuse_existing, replacing, write_text

WRITER = """
import pathlib, sys
from fetnoise.data import replacing
with replacing(pathlib.Path(sys.argv[1])) as temporary:
    temporary.write_text("half")
    print(temporary, flush=True)
    sys.stdin.read()
"""


def test_a_partial_file_stays_while_its_writer_lives_and_goes_once_it_is_killed(tmp_path):
    path, users = tmp_path / "a[1].csv", tmp_path / ".a[1].csv.mine.partial"
    users.touch()
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        partial = tmp_path / writer.stdout.readline().decode().strip()
        write_text(path, "first")
        assert partial.read_text() == "half"
        writer.kill()
    write_text(path, "second")
    assert set(tmp_path.iterdir()) == {path, users}


def test_a_writer_in_the_same_process_is_alive_too(tmp_path):
    with replacing(path := tmp_path / "a.csv") as temporary:
        temporary.write_text("outer")
        write_text(path, "inner")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("outer", [path])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="device or a pipe"):
        refuse_existing(tmp_path / "pipe", overwrite=True)
