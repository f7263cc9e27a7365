"""Results go to standard output; progress and warnings go to standard error."""

import codecs
import io
import json
import re
import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

import fetnoise

Record = Mapping[str, Any]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NO_WRAPPING = 10_000
_IN_ASCII = {"µ": "u", "μ": "u", "Ω": "ohm", "±": "+/-", "²": "^2", "³": "^3", "√": "rt", "·": "*"}


def set_encodings() -> None:
    """Piped results are UTF-8 in any locale, and a console spells out the signs that it lacks."""
    codecs.register_error("fetnoise.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_piped = stream is sys.stdout and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if is_piped else None, errors="fetnoise.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(letter, "?") for letter in lacking), error.end


def plain(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return _CONTROL.sub("?", text)


def say(text: str) -> None:
    print(plain(text))


def warn(text: str) -> None:
    print(plain(text), file=sys.stderr)


def print_json(result: Record) -> None:
    """A value that is an iterator becomes a list, which is never in memory whole."""
    sys.stdout.writelines(_json_pieces(result))
    print()


def _json_pieces(value: Any) -> Iterator[str]:
    if isinstance(value, Iterator):
        brackets, members = "[]", (("", item) for item in value)
    elif isinstance(value, Mapping) and any(isinstance(v, Iterator) for v in value.values()):
        brackets, members = "{}", ((f"{json.dumps(key)}: ", item) for key, item in value.items())
    else:
        yield json.dumps(value, allow_nan=False)
        return
    yield brackets[0]
    for place, (label, item) in enumerate(members):
        yield f", {label}" if place else label
        yield from _json_pieces(item)
    yield brackets[1]


def emit(result: Record, as_json: bool, render: Callable[[Record], None]) -> None:
    if as_json:
        print_json(result)
    else:
        render(result)


class Bar:
    """A line of progress. It is any long call's `progress`, and has a `status` for a run."""

    def __init__(self, drawn: Progress) -> None:
        self._drawn, self._task = drawn, drawn.add_task("", total=None, count="")

    def __call__(self, done: int, total: int, label: str) -> None:
        self._show(done / max(total, 1), f"{done}/{total}", label)

    def status(self, now: "fetnoise.RunStatus") -> None:
        left = timedelta(seconds=round(now.seconds_left))
        self._show(now.fraction, f"{now.done}/{now.total}, about {left} left,", now.label)
        # A prompt needs the cursor, and the last line to itself.
        if not self._drawn.disable:
            (self._drawn.stop if now.waiting else self._drawn.start)()

    def _show(self, share: float, count: str, label: str) -> None:
        self._drawn.update(
            self._task,
            completed=share,
            total=1,
            description=plain(label),
            count=count,
            refresh=True,
        )


@contextmanager
def progress_bar() -> Iterator[Bar]:
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (TimeElapsedColumn(), BarColumn(20), TextColumn("{task.fields[count]}"), label)
    # No refreshing thread: it would draw over a prompt, and run beside forked workers.
    hidden = not console.is_terminal
    with Progress(
        *columns, console=console, transient=True, auto_refresh=False, disable=hidden
    ) as drawn:
        yield Bar(drawn)


def cell(value: Any) -> str:
    value, sigma = (value["value"], value["sigma"]) if isinstance(value, Mapping) else (value, None)
    if value is None:
        return "-"
    return fetnoise.number_text(value, sigma) if isinstance(value, float) else plain(str(value))


def say_wrapped(text: str, indent: str = "") -> None:
    say(textwrap.fill(text, 80, subsequent_indent=indent, break_on_hyphens=False))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(Text(heading), no_wrap=True)
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    if table.row_count:
        # A table cut to the terminal's width would lose digits.
        console = Console(width=_NO_WRAPPING)
        console.print(Text(title, style="bold"))
        console.print(table)
        console.print()


def print_flags(flags: Iterable[tuple[str, str]]) -> None:
    """Each kind of flag once, with where it was raised."""
    first: dict[str, tuple[str, str]] = {}
    counts = Counter[str]()
    for place, flag in flags:
        code = flag.partition(":")[0]
        first.setdefault(code, (place, flag))
        counts[code] += 1
    for code, (place, flag) in first.items():
        more = f" and {counts[code] - 1} more" if counts[code] > 1 else ""
        say(f"! {flag}" + (f" [{place}{more}]" if place else ""))
