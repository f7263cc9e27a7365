"""Consoles that lack signs, folders that cannot be written, and too little memory."""

import errno
import io
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import fetnoise
from fetnoise.cli import main

SPECTRUM = "f,Sid (A^2/Hz)\n" + "".join(
    f"{f},{1e-22 + 1e-20 / f}\n" for f in np.geomspace(1, 1e4, 60)
)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noise.csv").write_text(SPECTRUM)
    Path("list.csv").write_text("file,device,averages\nnoise.csv,10µm Ω,100\n", encoding="utf-8")
    np.save("trace.npy", np.random.default_rng(0).normal(size=4096))
    fetnoise.import_files("list.csv", "a.h5", workers=1)


@pytest.mark.parametrize(("is_console", "name"), [(False, "10µm Ω"), (True, "10um ohm")])
def test_an_ascii_locale(store, monkeypatch, is_console, name):
    class Stream(io.TextIOWrapper):
        def isatty(self):
            return is_console

    monkeypatch.setattr(sys, "stdout", out := Stream(io.BytesIO(), "ascii", write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(["export", "a.h5"])
    assert name.encode() in out.buffer.getvalue()


@pytest.fixture
def read_only(store, plan_file, monkeypatch, tmp_path):
    """Root may write anywhere, so the calls that make a file or a folder are made to refuse."""
    plan_file()
    real_open, real_mkdir = os.open, os.mkdir

    def refuse(path):
        if Path(path).resolve().is_relative_to(tmp_path):
            raise OSError(errno.EACCES, "Permission denied", str(path))

    def open_file(path, flags, *rest, **options):
        if flags & os.O_CREAT:
            refuse(path)
        return real_open(path, flags, *rest, **options)

    def make_folder(path, *rest, **options):
        refuse(path)
        real_mkdir(path, *rest, **options)

    monkeypatch.setattr(os, "open", open_file)
    monkeypatch.setattr(os, "mkdir", make_folder)


@pytest.mark.parametrize(
    "command",
    [
        "init new.toml",
        "run plan.toml --out new.h5",
        "import list.csv --out new.h5 --workers 1",
        "extract a.h5 --workers 1",
        "export a.h5 --out new.csv",
        "export a.h5 --out folder/new.xlsx",
        "fit noise.csv --plot new.png",
        "psd trace.npy --rate 1000 --out new.csv",
    ],
)
def test_a_read_only_folder_gives_one_line(read_only, cli, command):
    done = cli(*command.split())
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "could not be written: Permission denied; use a folder" in done.err


def test_a_store_in_a_read_only_folder_is_read(read_only, cli):
    done = cli("show", "a.h5")
    assert (done.status, "10µm" in done.out) == (0, True)


@pytest.mark.parametrize(
    "error", [MemoryError(), ImportError("a.so: failed to map segment from shared object")]
)
def test_too_little_memory_gives_one_line(store, cli, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(fetnoise, "fit_file", fail)
    done = cli("fit", "noise.csv")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "too little memory" in done.err
