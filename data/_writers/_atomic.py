"""Writing a file so that a crash leaves either the old one or the new one, never half of each."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._records._values import InputError

_RENAME_TRIES = 20
TEMPORARY_SUFFIX = ".partial"


class StorageError(OSError):
    """A file could not be written: a full disk, say. What was there before is untouched."""


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or replace it with --overwrite")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`; once it is written and on disk, it becomes `path`."""
    path = path.resolve()
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}{TEMPORARY_SUFFIX}")
    try:
        new_folders = [folder for folder in path.parents if not folder.exists()]
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        _rename(temporary, path)
        for named in (path, *new_folders):
            _sync_folder(named.parent)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error).splitlines()[0]
        raise StorageError(f"{path} could not be written: {reason}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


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
