"""A trace with telegraph noise: its start as it was decoded, its levels and its dwells."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fetnoise.data import TelegraphFit, TelegraphView, flag_code
from . import _style as style
from ._dwells import plot_dwells

# The excerpt ends once every trap has made the first number of transitions, or any the second.
_AMPLE_TRANSITIONS, _MOST_TRANSITIONS = 30, 100
# The height of a trap's lane, as a share of the samples' range.
_LANE = 0.17
_NO_VIEW = "The trace could not be decoded"
_ROW_INCHES = 2.3


def telegraph_views(fit: TelegraphFit) -> dict[str, Callable[[Axes], Axes]]:
    """By name, the default first. A decoding whose traps were withheld is not drawn."""
    views = {"trace": _plot_trace, "histogram": _plot_histogram, "time_lag": _plot_time_lag}
    return {name: partial(draw, fit=fit) for name, draw in views.items()} | {
        f"dwells_{place + 1}": partial(plot_dwells, fit=fit, place=place)
        for place in range(len(fit.traps) if fit.view else 0)
    }


def telegraph_figure(fit: TelegraphFit) -> Figure:
    """All the views, two columns wide, with the trace across the top."""
    trace, *rest = telegraph_views(fit).values()
    rows = [[trace], rest] if len(rest) <= 3 else [[trace], rest[:2], rest[2:]]
    figure = style.new_figure(_ROW_INCHES * len(rows), columns=2)
    for strip, row in zip(figure.subfigures(len(rows), squeeze=False).flat, rows, strict=True):
        for axes, draw in zip(strip.subplots(1, len(row), squeeze=False)[0], row, strict=True):
            draw(axes)
    return figure


def _name(fit: TelegraphFit) -> str:
    return "Current" if fit.unit == "A" else "Voltage"


def _plot_trace(axes: Axes, fit: TelegraphFit) -> Axes:
    if view := fit.view:
        shown = slice(_excerpt_length(view))
        time, samples = view.time_s[shown], view.samples[shown]
        many = len(time) > style.MOST_VECTOR_MARKS
        axes.plot(time, samples, color=style.SKY, lw=0.4, rasterized=many, label="samples")
        if fit.traps:
            decoded = view.decoded[shown]
            axes.plot(time, decoded, "k", lw=0.7, drawstyle="steps-mid", label="decoded")
        axes.margins(x=0)
    style.linear_axis(axes, "x", "Time", "s")
    style.linear_axis(axes, "y", _name(fit), fit.unit)
    if not view:
        return style.finish(axes, fit.origin, [_NO_VIEW])
    if len(fit.traps) > 1:
        _draw_lanes(axes, view, shown)
    return style.finish(axes, fit.origin, [] if fit.traps else [_why_no_traps(fit)])


def _why_no_traps(fit: TelegraphFit) -> str:
    codes = (flag_code(each).replace("_", " ") for each in fit.flags)
    return "No trap was fitted" + (f": {', '.join(codes)}" if fit.flags else "")


def _excerpt_length(view: TelegraphView) -> int:
    changes = [np.flatnonzero(np.diff(trap.states)) for trap in view.traps]
    whole = len(view.time_s)

    def reached(count: int) -> list[int]:
        return [int(each[count]) if len(each) > count else whole for each in changes] or [whole]

    return min(max(reached(_AMPLE_TRANSITIONS)), *reached(_MOST_TRANSITIONS))


def _draw_lanes(axes: Axes, view: TelegraphView, shown: slice) -> None:
    """Each trap's state, shaded where it is high, under the samples and off their scale."""
    bottom, top = axes.get_ylim()
    axes.set_yticks([tick for tick in axes.get_yticks() if bottom <= tick <= top])
    lane = _LANE * (top - bottom)
    for place, trap in enumerate(view.traps):
        low, label = bottom - (place + 1) * lane, f"trap {place + 1}"
        states = low + 0.65 * lane * trap.states[shown]
        axes.fill_between(view.time_s[shown], low, states, step="mid", color="0.85", lw=0)
        axes.step(view.time_s[shown], states, where="mid", color="0.3", lw=0.7, gid=label)
        axes.annotate(
            label,
            (1, low + lane / 3),
            (3, 0),
            xycoords=axes.get_yaxis_transform(),
            textcoords="offset points",
            va="center",
            fontsize=style.SMALL_POINTS,
        )
    axes.set_ylim(bottom - (len(view.traps) + 0.3) * lane, top)


def _plot_histogram(axes: Axes, fit: TelegraphFit) -> Axes:
    if view := fit.view:
        counts = view.histogram_counts
        share = 100 * counts / counts.sum()
        axes.fill_between(view.histogram_values, share, step="mid", color=style.SKY, lw=0)
        axes.set_ylim(bottom=0)
        for level in view.levels if fit.traps else ():
            axes.axvline(level, color="k", ls="--", lw=0.7, label="fitted levels")
    # Drift is known only where levels were fitted.
    steady = " without drift" if view and view.levels.size else ""
    style.linear_axis(axes, "x", _name(fit) + steady, fit.unit)
    axes.locator_params(axis="x", nbins=3)
    style.linear_axis(axes, "y", "Samples (%)")
    return style.finish(axes, notes=[] if view else [_NO_VIEW])


def _plot_time_lag(axes: Axes, fit: TelegraphFit) -> Axes:
    if view := fit.view:
        axes.scatter(view.lag_from, view.lag_to, 2.5, style.SKY, lw=0, alpha=0.5, rasterized=True)
        if fit.traps:
            axes.plot(view.levels, view.levels, "k+", ms=5, mew=0.8, label="fitted levels")
        axes.set_box_aspect(1)
    style.linear_axis(axes, "x", "Sample i", fit.unit)
    style.linear_axis(axes, "y", "Sample i + 1", fit.unit)
    axes.locator_params(nbins=3)
    return style.finish(axes, notes=[] if view else [_NO_VIEW])
