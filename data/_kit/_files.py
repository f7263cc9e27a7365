"""Following includes and `.lib` sections to the statements that ngspice would load."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from .._records._values import InputError
from ._guard import is_kept, refuse_commands
from ._statements import Statement, arguments, library_text, references, split_statements

_Trail = tuple[tuple[Path, str], ...]
_DEEPEST = 50


class Files:
    """The files of one library, each read and guarded once."""

    def __init__(self, top: Path) -> None:
        self.top = top
        self.read: dict[Path, list[Statement]] = {}

    def load(self, section: str | None) -> list[Statement]:
        """All that a netlist gets from the library, with no include or section left in it."""
        body = self.sections(self.top)[section] if section else self._statements(self.top)
        return list(self._expanded(body, ((self.top.resolve(), section or ""),)))

    def sections(self, path: Path, trail: _Trail = ()) -> dict[str, list[Statement]]:
        """Each section by its name in lower case; an included file may define some of them."""
        found: dict[str, list[Statement]] = {}
        opening: Statement | None = None
        body: list[Statement] = []
        for statement in self._statements(path):
            if _opens_section(statement):
                if opening:
                    break
                opening, body = statement, []
                found.setdefault(arguments(statement.code)[0].lower(), body)
            elif statement.keyword.startswith(".endl"):
                opening = None
            elif opening:
                body.append(statement)
            elif statement.keyword.startswith(".inc"):
                included = self._named_file(statement)
                found = self.sections(included, _extended(trail, statement, included, "")) | found
        if opening:
            raise opening.error("this section has no .endl; add one, or name a file and a section")
        return found

    def headers(self) -> Iterator[Iterable[Statement]]:
        """The comments that open each file with sections, which hold its licence."""
        for path, statements in self.read.items():
            if path == self.top.resolve() or any(map(_opens_section, statements)):
                yield takewhile(lambda statement: not statement.parts, statements)

    def all_named(self) -> set[Path]:
        """Every file of the library, those of the sections that were not loaded too."""
        seen: set[Path] = set()
        waiting = [self.top]
        while waiting:
            path = waiting.pop()
            if path.resolve() not in seen:
                seen.add(path.resolve())
                with suppress(InputError):
                    names = set(references(library_text(path)))
                    waiting += filter(None, (self._find(name, path) for name in names))
        return seen

    def _statements(self, path: Path) -> list[Statement]:
        key = path.resolve()
        if key not in self.read:
            statements = split_statements(path, library_text(path))
            for statement in statements:
                refuse_commands(statement)
            self.read[key] = statements
        return self.read[key]

    def _expanded(self, body: Iterable[Statement], trail: _Trail) -> Iterator[Statement]:
        for statement in body:
            if _opens_section(statement):
                raise statement.error(
                    "a file with sections is included whole; load it with .lib FILE SECTION"
                )
            if statement.keyword.startswith((".inc", ".lib")):
                path = self._named_file(statement)
                is_call = statement.keyword.startswith(".lib")
                section = arguments(statement.code)[1].lower() if is_call else ""
                inner = (
                    self._called(statement, path, section) if is_call else self._statements(path)
                )
                yield from self._expanded(inner, _extended(trail, statement, path, section))
            elif is_kept(statement):
                yield statement

    def _called(self, call: Statement, path: Path, section: str) -> list[Statement]:
        sections = self.sections(path)
        if section not in sections:
            choices = ", ".join(sections) or "none"
            raise call.error(f"{path} has no section {section!r}; its sections are: {choices}")
        return sections[section]

    def _named_file(self, statement: Statement) -> Path:
        name = next(iter(arguments(statement.code)), "")
        if found := self._find(name, statement.path):
            return found
        raise statement.error(
            f"the file {name!r} is not found; put it there, or correct its name "
            "(in quotes, if it has spaces)"
        )

    def _find(self, name: str, includer: Path) -> Path | None:
        folders = (includer.parent, includer.resolve().parent, self.top.parent, Path.cwd())
        spelt = os.path.expandvars(name)
        for folder in folders:
            for spelling in (spelt, spelt.replace("\\", "/")):
                with suppress(OSError, RuntimeError):
                    if (path := folder / Path(spelling).expanduser()).is_file():
                        return path
        return None


def _opens_section(statement: Statement) -> bool:
    return statement.keyword.startswith(".lib") and len(arguments(statement.code)) == 1


def _extended(trail: _Trail, statement: Statement, path: Path, section: str) -> _Trail:
    step = (path.resolve(), section)
    if step in trail or len(trail) > _DEEPEST:
        raise statement.error(f"{path} is loaded in a circle, without end; remove this line")
    return (*trail, step)
