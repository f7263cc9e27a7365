"""A store that has no file."""

from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock

# Keeps two threads from each adding an analysis to the same earlier image.
MEMORY_LOCK = Lock()


@dataclass(eq=False)
class MemoryFile:
    """The bytes that a store's file would hold. A writer replaces them whole, as it does a file."""

    name: str
    image: bytes = field(default=b"", repr=False)

    def __str__(self) -> str:
        return self.name


# Where a store is.
Location = Path | MemoryFile
