"""What an import understood of its files."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from .._output import Record, print_table, say

_MOST_LISTED = 6


def print_listing(listing: Record, *, table: bool) -> None:
    if table and listing["files"]:
        _print_files(listing["files"])
    proposed = {name for names in listing["proposed_patterns"].values() for name in names}
    proposed |= set(listing["proposed_common"].values())
    for pattern, names in listing["proposed_patterns"].items():
        say(f"! No pattern matches {_some(names, 1)}; this one would: {pattern}")
    for column, name in listing["proposed_common"].items():
        if name in listing["unmatched"]:
            say(f"! {name} is not used, and looks like the {column}: --set {column}={name}")
    if others := [name for name in listing["unmatched"] if name not in proposed]:
        say(f"Left out: {_some(others, _MOST_LISTED)}")
    for remark in listing["remarks"]:
        say(f"! {remark}")


def _print_files(files: Sequence[Record]) -> None:
    """A row for each device and kind of file; what all rows share stands below them."""
    groups = defaultdict(list)
    for each in files:
        groups[each["device"], each.get("kind")].append(each)
    names = dict.fromkeys(name for each in files for name in each if name != "file")
    shared = {
        name: files[0][name]
        for name in names
        if name not in ("device", "kind")
        and {each.get(name) for each in files} == {files[0].get(name)}
    }
    own = sorted(
        (name for name in names if name not in shared), key=lambda n: n not in ("device", "kind")
    )
    rows = [
        [
            *(_span([each.get(name) for each in group]) for name in own),
            _some([each["file"] for each in group], 1),
        ]
        for group in groups.values()
    ]
    print_table(f"Files: {len(files)}", [*own, "files"], rows)
    if shared:
        say("All have " + ", ".join(f"{name} = {_span([value])}" for name, value in shared.items()))


def _span(values: Sequence[Any]) -> str | None:
    known = sorted({value for value in values if value is not None})
    texts = [f"{value:g}" if isinstance(value, float) else str(value) for value in known]
    if len(texts) > 3:
        return f"{texts[0]} to {texts[-1]} ({len(texts)} values)"
    return ", ".join(texts) or None


def _some(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
