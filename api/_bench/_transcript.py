"""Saving the conversation with the instruments, in a file that replaces nothing by mistake."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from fetnoise.data import InputError, refuse_existing
from fetnoise.instruments import transcribing
from .._common import FilePath


def saved_conversation(
    transcript: FilePath | None, *others: FilePath, overwrite: bool, append: bool = False
) -> AbstractContextManager[None]:
    """`others` are the files that the same command reads or writes."""
    if transcript is None:
        return nullcontext()
    path = Path(transcript)
    if any(path.resolve() == Path(other).resolve() for other in others):
        raise InputError(f"{path} is the plan or the store: give the transcript another name")
    refuse_existing(path, overwrite or (append and _is_transcript(path)))
    return transcribing(path, append and _is_transcript(path))


def _is_transcript(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(11) in (b"", b'{"seconds":')
