"""What an import would take, as a table and as a manifest."""

import csv
import io
import os
import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from .._readers._manifest_row import COLUMNS, NAMES, ManifestRow
from .._records._values import InputError
from .._writers._atomic import refuse_existing, write_text
from ._kind import Kind


@dataclass(frozen=True, kw_only=True)
class FileListing:
    """The files of a folder or a manifest, and what is known of each before it is read.

    `rows` describe the files of `source`, and `kinds` says what each holds. `unmatched` names fit
    no pattern, and `ambiguous` ones fit in two ways. `proposed_patterns` and `proposed_common`
    would take the unmatched files, and `remarks` says what deserves a second look.
    """

    source: Path
    rows: list[ManifestRow]
    # What each row's file holds; empty for a manifest.
    kinds: list[Kind] = field(default_factory=list)
    # Names, relative to the folder, that no pattern matched.
    unmatched: list[str] = field(default_factory=list)
    # One line for each name that can be read in two ways, and is left out.
    ambiguous: list[str] = field(default_factory=list)
    # Patterns, each with the unmatched measurements that it would take; and values to go with them.
    proposed_patterns: dict[str, list[str]] = field(default_factory=dict)
    proposed_common: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """`files` has each file's known columns, and for a folder the `kind` of what it holds."""
        folder = self.source if self.source.is_dir() else self.source.parent
        files = [_cells(row, folder) for row in self.rows]
        for cells, kind in zip(files, self.kinds, strict=False):
            cells["kind"] = kind
        return {
            "files": files,
            "unmatched": self.unmatched,
            "ambiguous": self.ambiguous,
            "proposed_patterns": self.proposed_patterns,
            "proposed_common": self.proposed_common,
            "remarks": self.remarks,
        }

    def write_manifest(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the CSV that imports to the same store, with the files' paths relative to it."""
        path = Path(path)
        if path.resolve() == self.source.resolve():
            raise InputError(
                f"{path} would lose its notes and its own columns; choose another name"
            )
        refuse_existing(path, overwrite)
        rows = [_cells(row, path.parent) for row in self.rows]
        used = {name for row in rows for name in row}
        names = dict.fromkeys(["file", "device", *filter(used.__contains__, COLUMNS.values())])
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(names)
        for row, cells in zip(self.rows, rows, strict=True):
            writer.writerow(_as_text(name, cells.get(name, ""), row) for name in names)
        write_text(path, text.getvalue())


def _cells(row: ManifestRow, folder: Path) -> dict[str, Any]:
    values = {name: getattr(row, name) for name in ("file", "device", *COLUMNS.values())}
    return {
        name: _relative(value, folder) if isinstance(value, Path) else value
        for name, value in values.items()
        if value is not None
    }


def _relative(path: Path, folder: Path) -> str:
    whole = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:
        # Windows has no relative path to another drive.
        return whole.as_posix()


def _as_text(name: str, value: Any, row: ManifestRow) -> str:
    """No name may start like a formula or a comment."""
    if isinstance(getattr(row, name), Path) and re.match(r"[-=+@#\s]", value):
        return f"./{value}"
    return f"'{value}" if name in NAMES and re.match("'*[-=+@#]", value) else str(value)
