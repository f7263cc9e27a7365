"""A fitted model library's noise over the measured noise, before and after the fit."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fetnoise.data import UnifiedCard, UnifiedPoint
from . import _style as style

_X_LABEL, _Y_LABEL = "$|I_D|$ (A)", "Model / measured"
# A bench's series resistance lowers the drain voltage as the current rises.
_SAME_DRAIN = 1.25
_PANEL_INCHES = 2.2, 1.7
_LEGEND_ROW_INCHES = 0.16

# The points of each curve, by its label. A label's place chooses its colour.
Curves = dict[str, list[UnifiedPoint]]


def plot_model_over_data(axes: Axes, card: UnifiedCard) -> Axes:
    """All sizes on one pair of axes."""
    curves = _curves(card)
    for size in _sizes(card):
        _draw_size(axes, curves, size)
    _label(axes, _X_LABEL, _Y_LABEL, _limits(card))
    for handle in _legend(curves):
        axes.add_line(handle)
    return style.finish(axes, card.transistor)


def model_over_data_figure(card: UnifiedCard) -> Figure:
    """A panel for each size, with a curve for each drain voltage."""
    curves, sizes = _curves(card), _sizes(card)
    columns = min(len(sizes), max(3, math.ceil(math.sqrt(len(sizes)))))
    rows = math.ceil(len(sizes) / columns)
    handles = _legend(curves)
    legend_columns = 2 * columns
    legend_inches = _LEGEND_ROW_INCHES * (2 + math.ceil(len(handles) / legend_columns))
    figure = style.new_figure(_PANEL_INCHES[1] * rows + 0.4 + legend_inches)
    figure.set_figwidth(max(style.COLUMN_INCHES, _PANEL_INCHES[0] * columns + 0.4))
    limits = _limits(card)
    for place, size in enumerate(sizes):
        axes = figure.add_subplot(rows, columns, place + 1)
        _draw_size(axes, curves, size)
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


def _sizes(card: UnifiedCard) -> list[tuple[float, float]]:
    return sorted({(point.width_um, point.length_um) for point in card.points if point.after})


def _curves(card: UnifiedCard) -> Curves:
    shown = (point for point in card.points if point.after)
    levels: list[list[UnifiedPoint]] = []
    for point in sorted(shown, key=lambda each: abs(each.drain_voltage_v)):
        if not levels or abs(point.drain_voltage_v) > _SAME_DRAIN * abs(
            levels[-1][0].drain_voltage_v
        ):
            levels.append([])
        levels[-1].append(point)
    curves: Curves = defaultdict(list)
    for level in levels:
        drain = f"{np.median([point.drain_voltage_v for point in level]):.3g}"
        for point in sorted(level, key=lambda each: abs(each.body_voltage_v)):
            body = round(point.body_voltage_v, 2)
            label = f"$V_{{DS}}$ = {drain} V" + (f", $V_{{BS}}$ = {body:g} V" if body else "")
            curves[label.replace("-", "−")].append(point)
    return curves


def _look(place: int) -> dict[str, str]:
    colour, marker = place % len(style.COLOURS), place % len(style.MARKERS)
    return {"color": style.COLOURS[colour], "marker": style.MARKERS[marker]}


def _draw_size(axes: Axes, curves: Curves, size: tuple[float, float]) -> None:
    axes.axhline(1, color="k", lw=0.6)
    for place, every in enumerate(curves.values()):
        points = [point for point in every if (point.width_um, point.length_um) == size]
        if points:
            _draw_curve(axes, sorted(points, key=lambda each: each.drain_current_a), _look(place))


def _draw_curve(axes: Axes, points: Sequence[UnifiedPoint], look: dict[str, str]) -> None:
    """Several dies are faint dots, and the curve is the model over their mean noise."""
    current, before, after = np.array(
        [(each.drain_current_a, each.before, each.after) for each in points], float
    ).T
    dies = len({point.device for point in points})
    if dies > 1:
        many = len(points) > style.MOST_VECTOR_MARKS
        axes.plot(current, after, ".", color=look["color"], ms=2, mew=0, alpha=0.4, rasterized=many)
    steps = np.array_split(np.arange(len(points)), round(len(points) / dies))
    middles = [np.median(current[step]) for step in steps]
    for ratio, line in ((before, {"ls": "--", "mfc": "w"}), (after, {"ls": "-"})):
        with np.errstate(divide="ignore"):
            means = [1 / np.mean(1 / ratio[step]) for step in steps]
        axes.plot(middles, means, ms=3, mew=0.6, lw=0.8, **look, **line)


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


def _legend(curves: Curves) -> list[Line2D]:
    kinds = (("before: the kit", "--", "w"), ("after: fitted", "-", style.GREY))
    return [
        *(
            Line2D([], [], color=style.GREY, marker="o", ms=3, lw=0.8, ls=ls, mfc=face, label=name)
            for name, ls, face in kinds
        ),
        *(Line2D([], [], ms=3, lw=0, label=name, **_look(n)) for n, name in enumerate(curves)),
    ]
