"""Writing a file so that a crash leaves either the old one or the new one, never half of each."""

import errno
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock

from .._records._values import InputError

_RENAME_TRIES = 20
TEMPORARY_SUFFIX = ".partial"


class StorageError(OSError):
    """A file could not be written: a full disk, say. What was there before is untouched."""


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of a file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a device or a pipe: give the name of a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or replace it with --overwrite")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`; once it is written and on disk, it becomes `path`."""
    path = path.resolve()
    try:
        new_folders = [folder for folder in path.parents if not folder.exists()]
        path.parent.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(path)
        with _claimed(path) as temporary:
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
            _rename(temporary, path)
        for named in (path, *new_folders):
            _sync_folder(named.parent)
    except OSError as error:
        raise not_written(path, error) from error


def not_written(path: Path, error: OSError) -> StorageError:
    reason = os.strerror(error.errno) if error.errno else str(error).partition("\n")[0]
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        reason += "; use a folder that you may write to"
    return StorageError(f"{path} could not be written: {reason}")


@contextmanager
def _claimed(path: Path) -> Iterator[Path]:
    """A temporary name, whose file exists only while its lock is held or its writer is dead."""
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}{TEMPORARY_SUFFIX}")
    lock = _lock_of(temporary)
    # Where a file system has no locks, no other writer can take this one either.
    with suppress(OSError, NotImplementedError):
        lock.acquire()
    try:
        temporary.touch()
        yield temporary
    finally:
        _remove(temporary, lock)


def _clear_abandoned(path: Path) -> None:
    """The system frees a killed writer's lock, so a lock that can be taken guards nothing."""
    ours = re.compile(re.escape(f".{path.name}.") + "[0-9a-f]{8}" + re.escape(TEMPORARY_SUFFIX))
    names: list[str] = []
    with suppress(OSError):
        names = [entry.name for entry in os.scandir(path.parent) if ours.fullmatch(entry.name)]
    for temporary in map(path.with_name, names):
        lock = _lock_of(temporary)
        with suppress(OSError, NotImplementedError):
            lock.acquire()
            _remove(temporary, lock)


def _lock_of(temporary: Path) -> BaseFileLock:
    return FileLock(temporary.with_suffix(f".lock{TEMPORARY_SUFFIX}"), timeout=0)


def _remove(temporary: Path, lock: BaseFileLock) -> None:
    with suppress(OSError):
        temporary.unlink()
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def _rename(temporary: Path, path: Path) -> None:
    # Windows refuses while a reader or a virus scanner has the old file open.
    for _ in range(_RENAME_TRIES):
        with suppress(PermissionError):
            temporary.replace(path)
            return
        time.sleep(0.1)
    temporary.replace(path)


def _sync_folder(path: Path) -> None:
    # A new name survives a power cut once its folder is synced, which Windows does not offer.
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
