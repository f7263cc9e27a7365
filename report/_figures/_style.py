"""What all figures share: colours, labels, ticks, legends and files."""

import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from fetnoise.data import Array, Estimate, InputError, replacing
from fetnoise.data import number_text as pair_text

# Okabe and Ito, "Color Universal Design".
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#777777"
MARKERS = "os^Dv"
DASHES = ("-", "--", "-.", ":")
COLUMN_INCHES = 3.4
LABEL_POINTS, SMALL_POINTS = 8, 7
# Beyond this many marks, a vector file holds them as one picture.
MOST_VECTOR_MARKS = 1500
_FORMATS = (".pdf", ".svg", ".png")
_PREFIXES = dict(zip(range(-15, 7, 3), [*"fpnµm", "", *"kM"], strict=True))
_LINE_CHARACTERS = 40
_PLOT_INCHES = 2.45
# Of a letter, in font sizes.
_USUAL_WIDTH = 0.6
# The symbols that notes and labels spell plainly, and that are printed with a subscript.
_SYMBOL = re.compile(r"(?<![^\s√])([VS])(GS|DS|BS|Vfb)(?=\s(?:=|unknown))")
# What a label's mathematics spells out, and does not print.
_MARKUP = re.compile(r"\\[a-z]+|[${}_^]")


def new_figure(height_inches: float = 3.0, columns: int = 1) -> Figure:
    return Figure(figsize=(columns * COLUMN_INCHES, height_inches), layout="constrained")


def make_room(figure: Figure) -> None:
    """Heighten a figure of one view by a long legend, which would otherwise squash its axes."""
    if legend := figure.axes[0].get_legend():
        inches = legend.get_window_extent().height / figure.dpi
        figure.set_figheight(max(figure.get_figheight(), _PLOT_INCHES + inches))


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in .pdf, .svg or .png")


def save_figure(figure: Figure, path: Path) -> None:
    check_format(path)
    # Journals refuse Type 3 fonts, and matplotlib takes this choice from its settings alone.
    with replacing(path) as temporary, rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=300)


def plain(text: str, longest: int = 2 * _LINE_CHARACTERS) -> str:
    """A user's text, as matplotlib must be given it. Glyphs that the font lacks become escapes."""
    properties = font_manager.FontProperties(size=1)
    font = font_manager.get_font(font_manager.findfont(properties))
    text = "".join(
        each if each.isprintable() and font.get_char_index(ord(each)) else ascii(each)[1:-1]
        for each in text
    )
    # Fewer wide letters fit on a line.
    width = text_to_path.get_text_width_height_descent(text[:longest], properties, False)[0]
    crowding = max(1, width / (len(text[:longest]) or 1) / _USUAL_WIDTH)
    longest, line = int(longest / crowding), int(_LINE_CHARACTERS / crowding)
    if len(text) > longest:
        text = f"{text[: longest // 2 - 1]}…{text[-longest // 2 :]}"
    return textwrap.fill(text, line).replace("$", r"\$")


def unit_text(unit: str) -> str:
    return plain(unit.replace("^2", "²"))


def number_text(value: float, _place: int | None = None) -> str:
    if value <= 0 or 0.01 <= value < 1e4:
        return f"{value:.3g}" if value < 1e3 else f"{value:.0f}"
    mantissa, power = f"{value:.2e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}{{\times}}"
    return f"${factor}10^{{{int(power)}}}$"


def quantity_text(value: float, unit: str) -> str:
    return EngFormatter(unit)(float(f"{value:.3g}"))


def estimate_text(estimate: Estimate, unit: str) -> str:
    """The value and its error under one prefix, as in 2.013 ± 0.031 ms."""
    power = 3 * math.floor(math.log10(abs(estimate.value) or 1) / 3)
    power = min(max(power, min(_PREFIXES)), 0)
    pair = pair_text(estimate.value / 10.0**power, estimate.sigma / 10.0**power)
    return f"{pair} {_PREFIXES[power]}{unit}".replace("-", "−")


def _axis(axes: Axes, which: Literal["x", "y"], label: str) -> Axis:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(label, fontsize=LABEL_POINTS)
    axes.tick_params(axis=which, which="both", labelsize=LABEL_POINTS)
    return axis


def log_axis(axes: Axes, which: Literal["x", "y"], label: str, *limits: float) -> None:
    """Call it after drawing. The axis spans a decade at least."""
    axis = _axis(axes, which, label)
    least, most = axis.get_data_interval()
    if not limits and not 0 < most < np.inf:
        limits = (1, 10)
    elif not limits and math.isclose(least, most):
        # matplotlib would take the decade around a lone value, which may lie at its very end.
        limits = (most / 2, most * 2)
    if limits:
        axes.set(**{f"{which}lim": limits})
    axes.set(**{f"{which}scale": "log"})
    low, high = np.log10(axis.get_view_interval())
    span = high - low
    if span < 1:
        axes.set(**{f"{which}lim": 10 ** ((low + high) / 2 + np.array([-0.52, 0.52]))})
    if span < 2.3:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1.3 else (1, 3), numticks=20))
        axis.set_major_formatter(FuncFormatter(number_text))
    else:
        axis.set_major_locator(LogLocator(numticks=8))
    axis.set_minor_formatter(NullFormatter())
    axis.grid(True, color="0.9", linewidth=0.5)
    axes.set_axisbelow(True)


def linear_axis(
    axes: Axes, which: Literal["x", "y"], name: str, unit: str = "", per: str = ""
) -> None:
    """Call it after drawing. Ticks take an SI prefix where they need one; the data keep none.

    `per` ends the unit, and takes no prefix.
    """
    axis = _axis(axes, which, "")
    largest = float(np.abs(axis.get_view_interval()).max())
    power = 3 * math.floor(math.log10(largest) / 3) if unit.isalpha() and largest < 0.1 else 0
    power = max(power, min(_PREFIXES))
    axis.set_label_text(f"{name} ({_PREFIXES[power]}{unit}{per})" if unit else name)
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda x, _: f"{round(x / 10.0**power, 9) + 0:.9g}".replace("-", "−"))


def finish(
    axes: Axes,
    title: str = "",
    notes: Sequence[str] = (),
    first: Sequence[str] = (),
    most_columns: int = 3,
) -> Axes:
    """The legend goes above the axes, under the title and the notes, which are plain text.

    Its entries come as they were drawn, but those labelled as in `first` lead.
    """
    lines = [plain(title), *(_SYMBOL.sub(r"$\1_{\2}$", plain(note)) for note in notes)]
    heading = "\n".join(filter(None, lines))
    handles, labels = axes.get_legend_handles_labels()
    entries: dict[str, Any] = {}
    for handle, label in sorted(zip(handles, labels, strict=True), key=lambda e: e[1] not in first):
        entries.setdefault(label, handle)
    if not entries:
        axes.set_title(heading, fontsize=SMALL_POINTS)
        return axes
    longest = max(len(_MARKUP.sub("", label)) for label in entries)
    axes.legend(
        entries.values(),
        [_SYMBOL.sub(r"$\1_{\2}$", label) for label in entries],
        title=heading or None,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=min(most_columns, 3 if longest <= 13 else 2 if longest <= 23 else 1),
        frameon=False,
        fontsize=SMALL_POINTS,
        title_fontsize=SMALL_POINTS,
        borderaxespad=0.2,
        columnspacing=1,
        handlelength=1.8,
        handletextpad=0.4,
        labelspacing=0.25,
    ).get_title().set_multialignment("center")
    return axes


def spread_evenly(count: int, most: int) -> list[int]:
    """At most `most` places out of `count`, with the first and the last among them."""
    return [round(place) for place in np.linspace(0, count - 1, min(count, most))]


def log_spaced(frequency: Array, most: int) -> list[int]:
    """Places in a rising array that lie evenly on a logarithmic axis."""
    if not frequency.size:
        return []
    steps = np.geomspace(frequency[0], frequency[-1], most)
    return sorted(set(np.searchsorted(frequency, steps).clip(max=len(frequency) - 1).tolist()))
