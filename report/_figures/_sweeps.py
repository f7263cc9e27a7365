"""Gate sweeps, alone or a campaign's, and the threshold current against W/L."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from fetnoise.data import Array, CampaignView, DeviceResult, SweepView, is_linear
from . import _style as style
from ._groups import Group, Mark, crowd_note, draw_marks, groups

Curves = Sequence[tuple[SweepView, Group]]
DrawSweeps = Callable[[Axes, Curves], None]
_MOST_SWEEPS = 24
_STEPS_IN_A_SLOPE = 100


def _within(view: SweepView, start: float | None, end: float | None) -> NDArray[np.bool_]:
    if start is None or end is None:
        return np.zeros(len(view.current), bool)
    return (view.gate_voltage >= min(start, end)) & (view.gate_voltage <= max(start, end))


def _weak(view: SweepView) -> NDArray[np.bool_]:
    return _within(view, view.fit.weak_from_v, view.fit.weak_to_v)


def _strong(view: SweepView) -> NDArray[np.bool_]:
    return _within(view, view.fit.strong_from_v, view.fit.strong_to_v)


def _curve(axes: Axes, x: Array, y: Array, view: SweepView, group: Group) -> None:
    if view.cleaned:
        axes.plot(x, y, color=group.colour, ls=group.dashes, lw=0.8, label=group.label)
    else:
        axes.plot(x, y, ".", color=style.GREY, ms=1.5, label="unusable, as read")


def _stretch(axes: Axes, x: Array, y: Array, fitted: NDArray[np.bool_], label: str) -> None:
    if fitted.any():
        look = {"color": "0.7", "lw": 4.5, "solid_capstyle": "round", "zorder": 1.9}
        axes.plot(x[fitted], y[fitted], label=label)[0].set(**look)


def draw_linear(axes: Axes, curves: Curves) -> None:
    for view, group in curves:
        _curve(axes, view.gate_voltage, view.current, view, group)
        _stretch(axes, view.gate_voltage, view.current, _strong(view), "fitted for β, $V_T$")
    style.linear_axis(axes, "x", "$V_{GS}$", "V")
    style.linear_axis(axes, "y", "$|I_D|$", "A")


def draw_log(axes: Axes, curves: Curves) -> None:
    for view, group in curves:
        current = np.where(view.current > 0, view.current, np.nan)
        _curve(axes, view.gate_voltage, current, view, group)
        _stretch(axes, view.gate_voltage, current, _weak(view), "fitted for n")
    style.linear_axis(axes, "x", "$V_{GS}$", "V")
    style.log_axis(axes, "y", "$|I_D|$ (A)")


def draw_root(axes: Axes, curves: Curves) -> None:
    for view, group in curves:
        gate, root, fitted = view.gate_voltage, np.sqrt(view.current), _strong(view)
        _curve(axes, gate, root, view, group)
        if not is_linear(view.fit) and fitted.any() and (threshold := view.fit.threshold_voltage_v):
            _stretch(axes, gate, root, fitted, "fitted for β, $V_T$")
            ends = [threshold.value, gate[fitted].mean()], [0, root[fitted].mean()]
            axes.plot(*ends, "k:", lw=0.7, label="tangent to $V_T$")
    style.linear_axis(axes, "x", "$V_{GS}$", "V")
    style.linear_axis(axes, "y", r"$\sqrt{|I_D|}$", "√A")


def draw_efficiency(axes: Axes, curves: Curves) -> None:
    for view, group in curves:
        if view.cleaned:
            # Between close readings, a slope is mostly noise.
            reach = max(1, len(view.current) // _STEPS_IN_A_SLOPE)
            log, gate = np.log(view.current), view.gate_voltage
            slope = (log[2 * reach :] - log[: -2 * reach]) / abs(
                gate[2 * reach :] - gate[: -2 * reach]
            )
            current = view.current[reach:-reach]
            _curve(axes, current, slope, view, group)
            _stretch(axes, current, slope, _weak(view)[reach:-reach], "fitted for n")
    axes.set_ylim(bottom=0)
    style.log_axis(axes, "x", "$|I_D|$ (A)")
    style.linear_axis(axes, "y", "$g_m/I_D$", "1/V")


SWEEP_VIEWS = {
    "sweeps_log": draw_log,
    "sweeps_linear": draw_linear,
    "sweeps_root": draw_root,
    "gm_over_id": draw_efficiency,
}


def plot_sweeps(axes: Axes, campaign: CampaignView, draw: DrawSweeps) -> Axes:
    curves, count, found = [], 0, groups(campaign)
    for group in found:
        rows = [row for row in group.rows if campaign.devices[row].sweep]
        count += len(rows)
        places = style.spread_evenly(len(rows), max(2, _MOST_SWEEPS // len(found)))
        curves += [(view, group) for place in places if (view := campaign.sweep(rows[place]))]
    draw(axes, curves)
    notes = [f"{len(curves)} of {count:,} sweeps"] if len(curves) < count else []
    return style.finish(axes, notes=notes, first=[group.label for group in found])


def plot_sweep(axes: Axes, view: SweepView, name: str = "sweeps_log") -> Axes:
    SWEEP_VIEWS[name](axes, [(view, Group("measured", style.BLUE, "o", "-", ()))])
    return style.finish(axes, view.title)


def sweep_figure(view: SweepView) -> Figure:
    names = ["sweeps_log", "sweeps_linear" if is_linear(view.fit) else "sweeps_root", "gm_over_id"]
    names = names if view.cleaned else ["sweeps_log", "sweeps_linear"]
    figure = style.new_figure(2.2 * len(names))
    for axes, name in zip(figure.subplots(len(names)), names, strict=True):
        plot_sweep(axes, view, name)
        view = replace(view, title="")
    figure.align_ylabels()
    return figure


def threshold_mark(device: DeviceResult) -> Mark | None:
    if (current := device.threshold_current_a) and device.width_um and device.length_um:
        return device.width_um / device.length_um, current.value, current.sigma
    return None


def plot_threshold_current(axes: Axes, campaign: CampaignView) -> Axes:
    marks = [threshold_mark(device) for device in campaign.analysis.devices]
    count = sum(mark is not None for mark in marks)
    for group in groups(campaign):
        own = [mark for row in group.rows if (mark := marks[row])]
        draw_marks(axes, own, group, count)
        if own and group.process and (slope := group.process.threshold_current_per_square_a):
            ends = np.array([min(own)[0] / 1.3, max(own)[0] * 1.3])
            label = style.quantity_text(slope.value, "A") + "·W/L"
            axes.plot(ends, slope.value * ends, group.dashes, c=group.colour, lw=0.8, label=label)
    style.log_axis(axes, "x", "$W/L$ (µm/µm)")
    style.log_axis(axes, "y", "Threshold current $I_T$ (A)")
    return style.finish(axes, notes=crowd_note(count, "devices"))
