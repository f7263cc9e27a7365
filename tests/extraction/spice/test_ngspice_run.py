import os
import sys

import pytest
from compare import approx

from fetnoise.extraction import Ngspice, NgspiceError

DIVIDER = "divider\nv1 a 0 3 ac 1\nr1 a b 2k\n.include r2.lib\n.control\n{}\nquit\n.endc\n.end\n"
OP = DIVIDER.format("op\nwrite op.raw")
R2 = {"r2.lib": "r2 b 0 1k\n"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")


@pytest.fixture
def runner(program):
    return Ngspice(program("ngspice"))


def script(folder, text):
    path = folder / "my ngspice"
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def test_vectors_come_back_by_file_and_name_and_nothing_is_left(runner, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runner.run(DIVIDER.format("op\nwrite op.raw\nac lin 2 1 2\nwrite ac.raw"), R2)
    assert found["op"]["v(b)"] == approx([1.0])
    assert found["ac"]["v(b)"][0] == approx(1 / 3 + 0j)
    assert not list(tmp_path.iterdir())


def test_the_users_settings_are_not_read(runner, tmp_path, monkeypatch):
    (tmp_path / ".spiceinit").write_text(f"echo read > {tmp_path / 'seen'}\n")
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "SPICE_USERINIT_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    assert runner.run(OP, R2)["op"]["v(b)"] == approx([1.0])
    assert not (tmp_path / "seen").exists()


@pytest.mark.parametrize(
    ("library", "words"),
    [
        ("r2 b 0 {unheard_of}", "unheard_of"),
        ("x2 b 0 absent", "absent"),
        ("v2 a 0 1", "(?i)singular|timestep"),
    ],
)
def test_an_error_of_ngspice_is_quoted(runner, library, words):
    with pytest.raises(NgspiceError, match=words):
        runner.run(OP, {"r2.lib": library + "\n"})


def test_without_ngspice_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(NgspiceError, match=r"not on the path.*apt install ngspice.*--ngspice"):
        Ngspice()
    with pytest.raises(NgspiceError, match=r"not found at .*elsewhere"):
        Ngspice(tmp_path / "elsewhere")


@posix
def test_another_program_is_not_taken_for_a_result(tmp_path):
    with pytest.raises(NgspiceError, match=r"gave no result.*hello"):
        Ngspice(script(tmp_path, "echo hello >&2")).run(OP)


@posix
def test_the_time_limit_ends_the_children_too(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    pipe = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    launcher = script(tmp_path, f"(echo up; sleep 30; echo late) > '{tmp_path / 'pipe'}' &\nwait")
    with pytest.raises(NgspiceError, match="time limit of 1 s"):
        Ngspice(launcher, time_limit_s=1).run(OP)
    # The pipe ends only when the last child that holds it has gone.
    os.set_blocking(pipe, True)
    with os.fdopen(pipe) as written:
        assert written.read() == "up\n"
