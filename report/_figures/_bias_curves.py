"""One device's flicker noise against its bias, beside the model of its condition."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes

from fetnoise.data import (
    CampaignView,
    DeviceResult,
    Estimate,
    PointResult,
    TrendResult,
    has_flag,
    number_text,
)
from . import _style as style
from ._bias_models import id_over_gm, modelled_nf
from ._conditions import Condition, device_heading, fullest_device
from ._groups import crowd_note, draw_marks

Abscissa = Callable[[PointResult], float | None]
_SCALED, _ROOT = "$S_{Vfb}(g_m/I_D)^2$", r"$\sqrt{S_{Vfb}}$"
_LINE = _ROOT + "(1+Ω$I_D/g_m$)"


def current(point: PointResult) -> float | None:
    """Only with a g_m, which refers the noise to the drain."""
    return abs(point.drain_current_a) if point.drain_current_a and id_over_gm(point) else None


def overdrive(point: PointResult) -> float | None:
    return point.overdrive_v


def stepped(campaign: CampaignView, abscissa: Abscissa) -> Condition | None:
    usable = [
        bool(each.nf_v2um2 or each.nf_total_v2um2) and abscissa(each) is not None
        for each in campaign.analysis.points
    ]
    return fullest_device(campaign, usable)


@dataclass(frozen=True)
class _Steps:
    """A device's points in the order of `x`. Levels are S_Vg at `hertz`, in V²/Hz."""

    condition: Condition
    points: list[PointResult]
    trusted: np.ndarray
    x: np.ndarray
    level: np.ndarray
    error: np.ndarray
    # NaN where the model gives none.
    model: np.ndarray
    flat_band: Estimate | None
    hertz: float
    totals: bool
    device: DeviceResult
    notes: list[str]


def _steps(campaign: CampaignView, abscissa: Abscissa) -> _Steps:
    condition, every = stepped(campaign, abscissa), campaign.analysis.points
    assert condition
    trend, first = condition.group.trend, every[condition.places[0]]
    device = campaign.analysis.devices[first.device_row]
    # The models of devices with few traps were fitted to the totals, so those are drawn.
    totals = bool(trend and has_flag(trend.flags, "few_traps"))
    totals = totals or not any(every[at].nf_v2um2 for at in condition.places)
    levels = {
        at: nf
        for at in sorted(condition.places, key=lambda at: abscissa(every[at]) or 0)
        if (nf := every[at].nf_total_v2um2 if totals else every[at].nf_v2um2)
    }
    points = [every[at] for at in levels]
    per_nf = 1 / ((device.width_um or np.nan) * (device.length_um or np.nan) * first.reference_hz)
    notes = device_heading(campaign, condition) + crowd_note(len(points), "points")
    if totals:
        notes.append("1/f level of the total, with the bumps")
    model = [modelled_nf(trend, point, device) if trend else None for point in points]
    flat = trend.flat_band_v2um2 if trend and trend.verdict != "hooge" else None
    return _Steps(
        condition,
        points,
        np.array([campaign.trusted[at] for at in levels], bool),
        np.array([abscissa(point) for point in points], float),
        per_nf * np.array([nf.value for nf in levels.values()]),
        per_nf * np.array([nf.sigma for nf in levels.values()]),
        per_nf * np.array(model, float),
        flat and Estimate(per_nf * flat.value, per_nf * flat.sigma),
        first.reference_hz,
        totals,
        device,
        notes,
    )


def _model_name(trend: TrendResult) -> str:
    if trend.verdict == "hooge":
        return "Hooge's model"
    undecided = " (undecided)" if trend.verdict == "undecided" else ""
    return ("ΔN–Δµ with access" if trend.access_ohm2 else "ΔN–Δµ model") + undecided


def _draw(axes: Axes, steps: _Steps, y: np.ndarray, error: np.ndarray, model: np.ndarray) -> None:
    group = replace(steps.condition.group, label="measured", colour=style.BLUE, marker="o")
    marks = np.column_stack([steps.x, y, error])
    for wanted in (True, False):
        own = marks[(steps.trusted == wanted) & (y > 0)]
        draw_marks(axes, own.tolist(), group, len(marks), wanted)
    if group.trend and (known := np.isfinite(model)).any():
        label = _model_name(group.trend)
        axes.plot(steps.x[known], model[known], color=style.VERMILION, lw=1, label=label, zorder=1)


def plot_normalised_noise(axes: Axes, campaign: CampaignView) -> Axes:
    steps = _steps(campaign, current)
    squared = np.array([id_over_gm(point) for point in steps.points], float) ** -2
    error = steps.error.copy()
    for place, point in enumerate(steps.points):
        # The error of g_m is in Nf, and cancels here.
        own = point.total_flicker if steps.totals else point.flicker
        if own and point.unit == "A^2/Hz":
            error[place] = steps.level[place] * own.relative_sigma
    _draw(axes, steps, steps.level * squared, error * squared, steps.model * squared)
    if steps.flat_band:
        axes.plot(steps.x, steps.flat_band.value * squared, "k--", lw=0.8, label=_SCALED)
    elif len(squared):
        # With no S_Vfb, the curve is laid through the point that has the highest g_m/I_D.
        scaled = steps.level[squared.argmax()] * squared
        axes.plot(steps.x, scaled, "k--", lw=0.8, label="∝ $(g_m/I_D)^2$")
    style.log_axis(axes, "x", "$|I_D|$ (A)")
    style.log_axis(axes, "y", f"Flicker $S_{{Id}}/I_D^2$ at {_hertz(steps)} (1/Hz)")
    return style.finish(axes, notes=steps.notes)


def plot_gate_noise_against_overdrive(axes: Axes, campaign: CampaignView) -> Axes:
    steps = _steps(campaign, overdrive)
    _draw_roots(axes, steps)
    if steps.flat_band:
        axes.axhline(np.sqrt(steps.flat_band.value), color="k", ls="--", lw=0.8, label=_ROOT)
    name = "$V_T - V_{GS}$" if steps.device.polarity == "p" else "$V_{GS} - V_T$"
    style.linear_axis(axes, "x", f"Overdrive {name}", "V")
    return _finish_roots(axes, steps, [])


def plot_gate_noise_against_id_over_gm(axes: Axes, campaign: CampaignView) -> Axes:
    steps, notes = _steps(campaign, id_over_gm), []
    _draw_roots(axes, steps)
    trend = steps.condition.group.trend
    if trend and (omega := trend.omega_per_v) and (flat := steps.flat_band):
        ends, root = np.array([0, steps.x.max(initial=0)]), np.sqrt(flat.value)
        axes.plot(ends, root * (1 + omega.value * ends), "k--", lw=0.8, label=_LINE)
        scale, unit = (1e9, "nV") if root < 1e-6 else (1e6, "µV")
        intercept = number_text(scale * root, scale * flat.sigma / (2 * root))
        notes = [
            f"√SVfb = {intercept} {unit}/√Hz",
            f"Ω = {number_text(omega.value, omega.sigma)} /V",
        ]
    axes.set_xlim(left=0)
    style.linear_axis(axes, "x", "$I_D/g_m$", "V")
    return _finish_roots(axes, steps, notes)


def _draw_roots(axes: Axes, steps: _Steps) -> None:
    root = np.sqrt(np.where(steps.level > 0, steps.level, np.nan))
    _draw(axes, steps, root, steps.error / (2 * root), np.sqrt(steps.model))


def _finish_roots(axes: Axes, steps: _Steps, notes: list[str]) -> Axes:
    if axes.dataLim.ymax > 0:
        axes.set_ylim(0, 1.12 * axes.dataLim.ymax)
    name = rf"Flicker $\sqrt{{S_{{Vg}}}}$ at {_hertz(steps)}"
    style.linear_axis(axes, "y", name, "V", per="/√Hz")
    return style.finish(axes, notes=[*steps.notes, *notes])


def _hertz(steps: _Steps) -> str:
    return style.quantity_text(steps.hertz, "Hz")
