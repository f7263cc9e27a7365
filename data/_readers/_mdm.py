"""IC-CAP's measured-data files: a header, then one block for each step of the outer sweeps."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from .._records._flags import flag
from .._records._values import Flags, InputError
from ._headings import parse_heading
from ._metadata import COMPLIANCE
from ._table import BLANKS, Row, Table

_START = re.compile(r"^\s*BEGIN_(?:HEADER|DB)\s*$", re.IGNORECASE | re.MULTILINE)
# Where the number of steps stands among the words that follow a sweep's kind.
_STEPS_AT = {"LIN": 3, "LIST": 1}


@dataclass
class _Header:
    metadata: dict[str, str] = field(default_factory=dict)
    # Each input's two nodes.
    nodes: dict[str, tuple[str, ...]] = field(default_factory=dict)
    outer_steps: list[int] = field(default_factory=list)

    def name(self, written: str) -> str:
        """The name that the other readers know, with the unit that the format implies."""
        name = written.lower().removeprefix("main.")
        # A density may be stored as a complex number, whose real part is the density.
        if name.startswith("r:") and parse_heading(name[2:]).role == "density":
            return name[2:]
        if name in ("temp", "temperature"):
            return "temperature (C)"
        across = self.nodes.get(name)
        if name in ("vg", "vd", "vb") and across and across[1:] == self.nodes.get("vs", ())[:1]:
            return f"{name}s"
        return name


def is_mdm(text: str) -> bool:
    return _START.search(text) is not None


def mdm_tables(source: str, text: str) -> list[Table]:
    sections = list(_sections(source, text))
    header = _read_header([row for kind, rows in sections if kind == "HEADER" for row in rows])
    blocks = [rows for kind, rows in sections if kind == "DB"]
    flags: Flags = ()
    if len(blocks) < (promised := math.prod(header.outer_steps)):
        flags = (flag("cut_off", f"{len(blocks)} of {promised} blocks"),)
    tables = (_read_block(source, rows, header, flags) for rows in blocks)
    return [replace(table, part=str(n)) for n, table in enumerate(tables, 1) if table.rows]


def _sections(source: str, text: str) -> Iterator[tuple[str, list[Row]]]:
    kind, opened = "", 0
    rows: list[Row] = []
    for line, content in enumerate(text.split("\n"), 1):
        words = tuple(content.split())
        if not words or words[0].startswith("!"):
            continue
        keyword = words[0].upper()
        if keyword in ("BEGIN_HEADER", "BEGIN_DB"):
            if kind:
                break
            kind, opened, rows = keyword.removeprefix("BEGIN_"), line, []
        elif kind and keyword == f"END_{kind}":
            yield kind, rows
            kind = ""
        elif kind:
            rows.append(Row(line, words))
    if kind:
        raise InputError(
            f"{source}, line {opened}: BEGIN_{kind} has no END_{kind}, so the file is cut off; "
            "export it again"
        )


def _read_header(rows: list[Row]) -> _Header:
    header = _Header()
    part = ""
    for row in rows:
        name, *words = row.cells
        if not words:
            part = name.upper()
        elif part == "ICCAP_VALUES":
            header.metadata[name] = " ".join(words).strip('" ')
        elif part.endswith("_INPUTS"):
            _read_input(header, name.lower(), [word.upper() for word in words])
    return header


def _read_input(header: _Header, name: str, words: list[str]) -> None:
    if words[0] == "V":
        header.nodes[name] = tuple(words[1:3])
        if parse_heading(name).role == "vd":
            header.metadata[COMPLIANCE] = "".join(words[4:5])
    for index, word in enumerate(words[:-1]):
        rest = words[index + 1 :]
        if word == "CON":
            header.metadata[name] = rest[0]
        elif word in _STEPS_AT and rest[0] != "1":
            steps = "".join(rest[_STEPS_AT[word] :][:1])
            header.outer_steps.append(int(steps) if re.fullmatch(r"\d{1,9}", steps) else 1)


def _read_block(source: str, rows: list[Row], header: _Header, flags: Flags) -> Table:
    stated = dict(header.metadata)
    names: list[str] = []
    body: list[Row] = []
    for row in rows:
        first = row.cells[0]
        if first.upper() in ("ICCAP_VAR", "USER_VAR") and len(row.cells) > 2:
            stated[row.cells[1]] = row.cells[2]
        elif first.startswith("#"):
            names = names if body else " ".join(row.cells).lstrip("#").split()
        elif len(row.cells) == len(names):
            body.append(row)
        else:
            raise InputError(
                f"{source}, line {row.line}: {len(row.cells)} values stand under {len(names)} "
                "names; mend the line, or export the file again"
            )
    headings = tuple(parse_heading(header.name(name)) for name in names)
    metadata = {header.name(name): value for name, value in stated.items()}
    return Table(source, headings, body, metadata, BLANKS, si_units=True, flags=flags)
