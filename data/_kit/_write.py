"""The library that is loaded in place of the user's."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .._records._values import InputError
from .._writers._atomic import refuse_existing, write_text
from .._writers._spice_comment import comment
from ._kit import Kit
from ._rewrite import (
    SCALE_LINE,
    Corner,
    Noise,
    as_lines,
    changed_cards,
    corner_line,
    corner_name,
    factor_name,
    number,
)
from ._statements import Statement
from ._transistor import Transistor

# ngspice 39 cuts a path on a .lib line at a space, in quotes too, and reads comments into others.
_PLAIN_PATH = re.compile(r"[\w/:.+@~-]+", re.ASCII)


def write_library(
    kit: Kit,
    transistor: Transistor,
    noise: Noise,
    out: Path,
    *,
    corners: Sequence[Corner] = (),
    comments: Sequence[str] = (),
    overwrite: bool = False,
) -> None:
    """Write the kit with that noise. The changed section is whole, and needs no other file."""
    refuse_own_file(kit, out)
    refuse_existing(out, overwrite)
    factor = factor_name(transistor)
    changed = changed_cards(transistor, noise, factor if corners else "")
    # The corners of an earlier fit do not hold for this one.
    earlier = re.compile(rf"\*.*\b{factor}\b|\.param {factor}_p[\dp]+_w[\dp]+_l[\dp]+=")

    def lines(statements: Iterable[Statement]) -> Iterator[str]:
        kept = (one for one in statements if not earlier.match(one.comment or one.code))
        return as_lines(kept, changed)

    body = [*lines(kit.statements), *_corner_parameters(transistor, corners)]
    if kit.section:
        licences = dict.fromkeys("\n".join(lines(header)) for header in kit.source.headers())
        body = [*licences, f".lib {kit.section}", *body, f".endl {kit.section}", *_others(kit)]
    header = "".join(map(comment, [*_what_changed(kit, transistor), *comments]))
    write_text(out, header + "\n".join([*_corner_help(transistor, corners), "", *body, ""]))


def refuse_own_file(kit: Kit, out: Path) -> None:
    if out.exists() and any(map(out.samefile, kit.source.all_named())):
        raise InputError(
            f"{out} is a file of the model library, which is never changed: choose another --out"
        )


def include_line(kit: Kit, path: Path) -> str:
    """The line that loads the written library in a netlist."""
    name = path.as_posix()
    return f'.lib "{name}" {kit.section}' if kit.section else f'.include "{name}"'


def _what_changed(kit: Kit, transistor: Transistor) -> Iterator[str]:
    yield f"Written by fetnoise from {kit.path.name}. Load it in place of that file."
    yield (
        f"Changed: the flicker noise of {transistor.name}, in its {len(transistor.bins)} card(s)"
        + (f", in section {kit.section} only." if kit.section else ".")
    )
    if not transistor.unified:
        yield "The kit selected KF and AF; the unified model is now selected in their place."
    if transistor.shared_with:
        yield f"These use the same cards, and change with it: {', '.join(transistor.shared_with)}."
    if transistor.needs_scale:
        yield f"As with the kit, sizes in micrometres need this line in the netlist: {SCALE_LINE}"


def _corner_help(transistor: Transistor, corners: Sequence[Corner]) -> Iterator[str]:
    """Each line names the factor, by which a later fit finds and drops it."""
    factor = factor_name(transistor)
    if corners:
        yield f"* {factor} scales this transistor's flicker noise at every size; 1 is the mean."
        yield f"* To set {factor} to a corner, put its line after the line that loads this file:"
    for corner in corners:
        yield (
            f"*   {corner_line(transistor, corner)} ; percentile {corner.percentile:g} of W/L "
            f"{corner.width_um:g}/{corner.length_um:g} um, factor {corner.factor:.3g}"
        )


def _corner_parameters(transistor: Transistor, corners: Sequence[Corner]) -> Iterator[str]:
    if corners:
        yield f".param {factor_name(transistor)}=1"
    for corner in corners:
        yield f".param {corner_name(transistor, corner)}={number(corner.factor)}"


def _others(kit: Kit) -> Iterator[str]:
    """The other sections load the user's own file, or are copied if ngspice cannot name it."""
    original = kit.source.top.resolve().as_posix()
    for section in kit.source.sections(kit.source.top):
        if section == kit.section:
            continue
        yield f"\n.lib {section}"
        if _PLAIN_PATH.fullmatch(original):
            yield f'.lib "{original}" {section}'
        else:
            yield from as_lines(kit.source.load(section), {})
        yield f".endl {section}"
