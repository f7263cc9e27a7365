"""A fitted model library's noise over the measured noise, before and after the fit."""

import math
from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fetnoise.data import MeanPoint, UnifiedCard, UnifiedPoint
from . import _style as style

_X_LABEL, _Y_LABEL = "$|I_D|$ (A)", "Model / measured"
_SINGLE_DIE: dict[str, Any] = {"color": style.GREY, "marker": ".", "ms": 3, "mew": 0, "lw": 0}
_PANEL_INCHES = 2.2, 1.7
_LEGEND_ROW_INCHES = 0.16

# The points of each curve, by its label. A label's place chooses its colour.
Curves = dict[str, list[MeanPoint]]
Size = tuple[float, float]


def plot_model_over_data(axes: Axes, card: UnifiedCard) -> Axes:
    """All sizes on one pair of axes."""
    for size in _sizes(card):
        _draw_size(axes, card, size)
    _label(axes, _X_LABEL, _Y_LABEL, _limits(card))
    for handle in _legend(card):
        axes.add_line(handle)
    return style.finish(axes, card.transistor)


def model_over_data_figure(card: UnifiedCard) -> Figure:
    """A panel for each size, with a curve for each drain voltage."""
    sizes = _sizes(card)
    columns = min(len(sizes), max(3, math.ceil(math.sqrt(len(sizes)))))
    rows = math.ceil(len(sizes) / columns)
    handles = _legend(card)
    legend_columns = 2 * columns
    legend_inches = _LEGEND_ROW_INCHES * (2 + math.ceil(len(handles) / legend_columns))
    figure = style.new_figure(_PANEL_INCHES[1] * rows + 0.4 + legend_inches)
    figure.set_figwidth(max(style.COLUMN_INCHES, _PANEL_INCHES[0] * columns + 0.4))
    limits = _limits(card)
    for place, size in enumerate(sizes):
        axes = figure.add_subplot(rows, columns, place + 1)
        _draw_size(axes, card, size)
        is_lowest, is_left = place + columns >= len(sizes), place % columns == 0
        _label(axes, _X_LABEL if is_lowest else "", _Y_LABEL if is_left else "", limits)
        axes.set_title(f"W/L = {size[0]:g}/{size[1]:g} µm", fontsize=style.SMALL_POINTS)
    figure.legend(
        handles=handles,
        title=style.plain(card.transistor),
        loc="outside upper center",
        ncols=legend_columns,
        frameon=False,
        fontsize=style.SMALL_POINTS,
        title_fontsize=style.SMALL_POINTS,
    )
    return figure


def _sizes(card: UnifiedCard) -> list[Size]:
    return sorted(set(map(_size, card.means)))


def _size(point: MeanPoint | UnifiedPoint) -> Size:
    return point.width_um, point.length_um


def _curves(card: UnifiedCard) -> Curves:
    curves: Curves = defaultdict(list)
    for mean in card.means:
        body = f", $V_{{BS}}$ = {mean.body_voltage_v:g} V" if mean.body_voltage_v else ""
        curves[f"$V_{{DS}}$ = {mean.drain_voltage_v:.3g} V{body}".replace("-", "−")].append(mean)
    return curves


def _look(place: int) -> dict[str, Any]:
    colour = style.COLOURS[place % len(style.COLOURS)]
    marker = style.MARKERS[place % len(style.MARKERS)]
    return {"color": colour, "marker": marker, "ms": 3, "mew": 0.6, "lw": 0.8}


def _draw_size(axes: Axes, card: UnifiedCard, size: Size) -> None:
    axes.axhline(1, color="k", lw=0.6)
    if any(mean.dies > 1 for mean in card.means if _size(mean) == size):
        dies = [(p.drain_current_a, p.after) for p in card.points if p.after and _size(p) == size]
        many = len(card.points) > style.MOST_VECTOR_MARKS
        axes.plot(*zip(*dies, strict=True), rasterized=many, **_SINGLE_DIE)
    for place, curve in enumerate(_curves(card).values()):
        if means := [(m.drain_current_a, m.before, m.after) for m in curve if _size(m) == size]:
            current, before, after = zip(*means, strict=True)
            axes.plot(current, before, ls="--", mfc="w", **_look(place))
            axes.plot(current, after, ls="-", **_look(place))


def _limits(card: UnifiedCard) -> tuple[float, float]:
    """One scale for every panel, which holds all the points and at least a factor 2 each way."""
    ratios = [ratio for point in card.points for ratio in (point.before, point.after) if ratio]
    return min(0.5, min(ratios) / 1.3), max(2, max(ratios) * 1.3)


def _label(axes: Axes, x_label: str, y_label: str, limits: tuple[float, float]) -> None:
    style.log_axis(axes, "x", x_label)
    style.log_axis(axes, "y", y_label, *limits)
    low, high = axes.get_xlim()
    if high / low > 200:
        axes.locator_params(axis="x", numticks=5)


def _legend(card: UnifiedCard) -> list[Line2D]:
    grey = _look(0) | {"color": style.GREY}
    looks: dict[str, dict[str, Any]] = {
        "before the fit": grey | {"ls": "--", "mfc": "w"},
        "after the fit": grey,
    }
    if any(mean.dies > 1 for mean in card.means):
        looks["one die, after"] = _SINGLE_DIE
    looks |= {name: _look(place) | {"lw": 0} for place, name in enumerate(_curves(card))}
    return [Line2D([], [], label=name, **look) for name, look in looks.items()]
