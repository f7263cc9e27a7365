"""A trace with telegraph noise: its start as it was decoded, and its histogram."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fetnoise.data import TelegraphFit
from . import _style as style

_MOST_TRANSITIONS = 30
_NO_VIEW = "The trace could not be decoded"


def _name(fit: TelegraphFit) -> str:
    return "Current" if fit.unit == "A" else "Voltage"


def plot_telegraph_trace(axes: Axes, fit: TelegraphFit) -> Axes:
    if view := fit.view:
        changes = np.flatnonzero(np.diff(view.states))
        end = changes[_MOST_TRANSITIONS] if len(changes) > _MOST_TRANSITIONS else None
        time, samples = view.time_s[:end], view.samples[:end]
        many = len(time) > style.MOST_VECTOR_MARKS
        axes.plot(time, samples, color=style.SKY, lw=0.4, rasterized=many, label="samples")
        if fit.step:
            decoded = view.decoded[:end]
            axes.plot(time, decoded, "k", lw=0.8, drawstyle="steps-mid", label="decoded")
        axes.margins(x=0)
    style.linear_axis(axes, "x", "Time", "s")
    style.linear_axis(axes, "y", _name(fit), fit.unit)
    return style.finish(axes, fit.origin, [] if view else [_NO_VIEW])


def plot_telegraph_histogram(axes: Axes, fit: TelegraphFit) -> Axes:
    if view := fit.view:
        counts = view.histogram_counts
        share = 100 * counts / counts.sum()
        axes.fill_between(view.histogram_values, share, step="mid", color=style.SKY, lw=0)
        axes.set_ylim(bottom=0)
    levels = (("low", fit.low, fit.low_time_s, "--"), ("high", fit.high, fit.high_time_s, "-"))
    for name, level, time, dashes in levels:
        if level:
            stay = f": mean time {time.value:.3g} ± {time.sigma:.2g} s" if time else ""
            axes.axvline(level.value, color="k", ls=dashes, lw=0.8, label=name + stay)
    style.linear_axis(axes, "x", f"{_name(fit)} without drift", fit.unit)
    axes.locator_params(axis="x", nbins=4)
    style.linear_axis(axes, "y", "Samples (%)")
    return style.finish(axes, notes=[] if view else [_NO_VIEW])


def telegraph_figure(fit: TelegraphFit) -> Figure:
    figure = style.new_figure(4.4)
    upper, lower = figure.subplots(2)
    plot_telegraph_trace(upper, fit)
    plot_telegraph_histogram(lower, fit)
    figure.align_ylabels()
    return figure
