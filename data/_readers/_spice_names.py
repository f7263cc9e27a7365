"""What the names of ngspice's vectors mean, in raw files and above wrdata's columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .._records._flags import flag
from ._headings import Heading, parse_heading, plain_name
from ._table import Table
from ._units import parse_unit

_SCALES = ("v-sweep", "v(v-sweep)")
_TERMINALS = ("vg", "vd", "vb", "vs")
_DRAIN_CURRENT = re.compile(r"(?:i\()?@[^\[]+\[ids?\]\)?|id\(m\d+\)")
_VECTOR = re.compile(r"(?P<minus>-?)(?:(?P<kind>[vi])\((?P<inner>.+)\)|(?P<branch>.+)#branch)")


def has_spice_names(table: Table) -> bool:
    """Whether it is ngspice's wrdata, or the text that LTspice exports."""
    texts = [heading.text.lower() for heading in table.headings]
    # In "I(mA)" and "V(V)" the brackets hold a unit.
    vectors = filter(None, map(_VECTOR.fullmatch, texts))
    named = any(_read(each[0]).role and not parse_unit(each["inner"] or "") for each in vectors)
    named = named or any(map(_DRAIN_CURRENT.fullmatch, texts))
    return named or texts[0] in _SCALES or (texts[0] == "frequency" and texts[2:3] == texts[:1])


def with_spice_names(table: Table, units: Sequence[str] = ()) -> Table:
    """`units` are those that a raw file states. The columns keep their positions."""
    texts = [heading.text for heading in table.headings]
    # wrdata repeats the scale before every vector.
    headings = [
        parse_heading("") if index and text == texts[0] and _is_scale(table, index) else _read(text)
        for index, text in enumerate(texts)
    ]
    for index, unit in enumerate(units):
        headings[index] = replace(headings[index], unit_text=unit)
    roles = [heading.role for heading in headings]
    drain_swept = "vd" in roles and _is_scale(table, roles.index("vd"))
    flags = table.flags
    if texts[0].lower() in _SCALES and "vg" not in roles and not drain_swept:
        headings[0] = Heading(texts[0], "vg", "V")
        flags += (flag("assumed_column"),)
    return replace(table, headings=tuple(headings), flags=flags)


def _is_scale(table: Table, index: int) -> bool:
    return all(row.cells[index] == row.cells[0] for row in table.rows)


def _read(text: str) -> Heading:
    name = re.sub(r"^abs\((.+)\)$", r"\1", text.lower())
    if _DRAIN_CURRENT.fullmatch(name):
        return Heading(text, "id", "A")
    vector = _VECTOR.fullmatch(name)
    if not vector or re.search(r"[()]", inner := vector["inner"] or vector["branch"]):
        return parse_heading(text)
    if inner in ("inoise", "onoise"):
        return Heading(text, inner)
    if vector["kind"] == "v":
        # v(g), v(gate), v(vg) and v(g,s)
        node = plain_name(inner)
        known = [each for each in (node, f"v{node}") if parse_heading(each).role in _TERMINALS]
        return Heading(text, known[0] if known and not vector["minus"] else f"node{node}", "V")
    role = "vd" if inner == "vdd" else parse_heading(inner).role
    if role == "vd":
        # A source's current is counted into its positive end, away from the drain.
        return Heading(text, "id" if vector["minus"] or name != text.lower() else "isd", "A")
    return Heading(text, "id" if role == "id" else f"branch{plain_name(inner)}", "A")
