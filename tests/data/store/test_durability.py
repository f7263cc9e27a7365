"""What a power cut or a second writer could take from a store."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from fetnoise.data import Analysis, Device, Journal, Provenance, Store, add_analysis, write_store


def new_store(folder):
    path = folder / "a.h5"
    return path, lambda: write_store(path, Provenance(), [Device(name="d")])


def new_analysis(folder):
    path = folder / "a.h5"
    write_store(path, Provenance(), [])
    return path, lambda: add_analysis(path, Analysis())


def journal_step(folder):
    journal = Journal(folder / "a.h5")
    journal.start(Provenance())
    return journal.folder / "000001.h5", lambda: journal.append([Device(name="d")])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
@pytest.mark.parametrize("prepare", [new_store, new_analysis, journal_step])
def test_a_file_is_synced_whole_before_it_gets_its_name_and_its_folder_after(
    tmp_path, monkeypatch, prepare
):
    path, write = prepare(tmp_path)
    before_naming, after_naming = {}, set()
    old = path.stat().st_ino if path.exists() else None

    def note(descriptor):
        synced = os.fstat(descriptor)
        if path.exists() and path.stat().st_ino != old:
            after_naming.add(synced.st_ino)
        else:
            before_naming[synced.st_ino] = synced.st_size

    monkeypatch.setattr(os, "fsync", note)
    write()
    assert before_naming.get(path.stat().st_ino) == path.stat().st_size
    assert path.parent.stat().st_ino in after_naming


def test_analyses_added_at_the_same_moment_are_all_kept(tmp_path):
    path, names = tmp_path / "a.h5", list("abcd")
    write_store(path, Provenance(), [])
    together = Barrier(len(names))

    def add(name):
        together.wait()
        return add_analysis(path, Analysis(name=name)).name

    with ThreadPoolExecutor(len(names)) as writers:
        assert list(writers.map(add, names)) == names
    with Store(path) as store:
        assert sorted(store.analysis_names()) == names


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
def test_a_new_journals_folder_is_synced_into_its_parent(tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    Journal(tmp_path / "new" / "a.h5").start(Provenance())
    assert {tmp_path.stat().st_ino, (tmp_path / "new").stat().st_ino} <= synced
