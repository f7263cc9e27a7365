"""White and flicker noise across a campaign."""

import numpy as np
from matplotlib.axes import Axes

from fetnoise.data import CampaignView, DeviceResult, Estimate, PointResult, is_linear
from fetnoise.physics import BOLTZMANN
from . import _style as style
from ._conditions import Condition, conditions, draw_points
from ._groups import Group, Mark

_CURRENT = "$|I_D|$ (A)"
_INVERSION = "Inversion coefficient $I_D/I_S$ (A/A)"
VERDICTS = {"number": "number fluctuation", "hooge": "Hooge's model", "undecided": "undecided"}


def _mark(x: float | None, y: Estimate | None, factor: float = 1.0) -> Mark | None:
    return (abs(x), y.value * factor, y.sigma * factor) if x and y and y.value > 0 else None


def white_mark(point: PointResult, device: DeviceResult) -> Mark | None:
    """Through the thermal factor, which has referred a gate's noise to the drain."""
    gm = point.transconductance_s
    if not (gm and point.white and point.thermal_factor and device.temperature_k):
        return None
    if point.unit == "A^2/Hz":
        return _mark(gm.value, point.white)
    return _mark(gm.value, point.thermal_factor, 4 * BOLTZMANN * device.temperature_k * gm.value)


def thermal_mark(point: PointResult, _: DeviceResult) -> Mark | None:
    level = point.inversion_coefficient
    return _mark(level.value if level else None, point.thermal_factor)


def gate_mark(point: PointResult, _: DeviceResult) -> Mark | None:
    return _mark(point.drain_current_a, point.nf_v2um2)


def drain_mark(point: PointResult, _: DeviceResult) -> Mark | None:
    """W·L·f·S_Id/I_D², which is Nf·(g_m/I_D)²."""
    nf, gm, current = point.nf_v2um2, point.transconductance_s, point.drain_current_a
    if not (nf and gm and current):
        return None
    if point.flicker and point.unit == "A^2/Hz":
        # The error of g_m is in Nf, and cancels here.
        nf = Estimate(nf.value, nf.value * point.flicker.relative_sigma)
    return _mark(current, nf, (gm.value / current) ** 2)


def model_mark(point: PointResult, device: DeviceResult) -> Mark | None:
    mark, gm = drain_mark(point, device), point.transconductance_s
    return (gm.value / mark[0], mark[1], mark[2]) if mark and gm else None


def _of(name: str, group: Group) -> str:
    """A curve's label. Among several conditions, its colour says whose it is."""
    return name if group.named_in_full else f"{name} ({group.label.removesuffix('-channel')})"


def _reference(campaign: CampaignView) -> str:
    return style.quantity_text(campaign.analysis.settings.reference_hz, "Hz")


def _relative_noise(campaign: CampaignView) -> str:
    return f"$WLf\\,S_{{Id}}/I_D^2$ at {_reference(campaign)} (µm²)"


def _saturated(campaign: CampaignView, condition: Condition) -> list[PointResult]:
    """The points that saturation's limits may apply to. One of unknown region goes by its sweep."""
    points, devices = campaign.analysis.points, campaign.analysis.devices
    return [
        point
        for point in (points[at] for at in condition.places)
        if point.region == "saturation"
        or not (point.region or is_linear(devices[point.device_row]))
    ]


def _linear_note(campaign: CampaignView, shown: list[Condition], lines: str) -> list[str]:
    saturated = sum(len(_saturated(campaign, each)) for each in shown)
    if saturated == sum(len(each.places) for each in shown):
        return []
    return [f"{lines} in saturation only"] if saturated else ["linear region"]


def plot_white_against_gm(axes: Axes, campaign: CampaignView) -> Axes:
    shown, notes = draw_points(axes, campaign, white_mark)
    for each in shown:
        group, process = each.group, each.group.process
        own = [gm.value for p in _saturated(campaign, each) if (gm := p.transconductance_s)]
        if own and process and process.temperature_k:
            gm_ends = np.array([min(own) / 1.3, max(own) * 1.3])
            whole = 4 * BOLTZMANN * process.temperature_k * gm_ends
            if process.n:
                weak, label = whole * process.n.value / 2, _of("2nkT·$g_m$", group)
                axes.plot(gm_ends, weak, color=group.colour, ls=group.dashes, lw=0.8, label=label)
            else:
                axes.plot(gm_ends, whole / 2, "k-.", lw=0.8, label="2kT·$g_m$ (n = 1)")
            axes.plot(gm_ends, whole * 2 / 3, "k:", lw=1, label="(8/3)kT·$g_m$")
    style.log_axis(axes, "x", "$g_m$ (S)")
    style.log_axis(axes, "y", "White $S_{Id}$ (A²/Hz)")
    return style.finish(axes, notes=notes + _linear_note(campaign, shown, "the lines hold"))


def plot_thermal_factor(axes: Axes, campaign: CampaignView) -> Axes:
    shown, notes = draw_points(axes, campaign, thermal_mark)
    for group in (each.group for each in shown):
        trend = group.trend
        if trend and trend.thermal_curve is not None and trend.thermal_curve_inversion is not None:
            curve, label = trend.thermal_curve, _of("theory", group)
            at = trend.thermal_curve_inversion
            axes.plot(at, curve, color=group.colour, ls=group.dashes, lw=0.9, label=label)
    if any(_saturated(campaign, each) for each in shown):
        axes.axhline(2 / 3, color="k", ls=":", lw=1, label="2/3")
    notes += _linear_note(campaign, shown, "2/3 holds")
    style.log_axis(axes, "x", _INVERSION)
    label, top = "$S_{Id}/4kTg_m$ (dimensionless)", axes.dataLim.ymax
    if top > 10:
        style.log_axis(axes, "y", label)
    else:
        axes.set_ylim(0, 1.2 * top)
        style.linear_axis(axes, "y", label)
    return style.finish(axes, notes=notes)


def plot_flicker_at_drain(axes: Axes, campaign: CampaignView) -> Axes:
    _, notes = draw_points(axes, campaign, drain_mark)
    style.log_axis(axes, "x", _CURRENT)
    style.log_axis(axes, "y", _relative_noise(campaign))
    return style.finish(axes, notes=notes)


def plot_flicker_at_gate(axes: Axes, campaign: CampaignView) -> Axes:
    shown, notes = draw_points(axes, campaign, gate_mark)
    for each in shown:
        if nf := each.nf:
            group = each.group
            label = _of("pooled", group)
            axes.axhline(nf.value, color=group.colour, ls=group.dashes, lw=0.8, label=label)
    style.log_axis(axes, "x", _CURRENT)
    style.log_axis(axes, "y", f"Nf = $WLf\\,S_{{Vg}}$ at {_reference(campaign)} (V²·µm²)")
    return style.finish(axes, notes=notes)


def has_flicker_model(campaign: CampaignView) -> bool:
    trends = (each.group.trend for each in conditions(campaign))
    return any(each and (each.flat_band_v2um2 or each.hooge_level_v_um2) for each in trends)


def plot_number_against_hooge(axes: Axes, campaign: CampaignView) -> Axes:
    shown, notes = draw_points(axes, campaign, model_mark)
    verdicts: dict[str, list[str]] = {}
    for group in (each.group for each in shown):
        if trend := group.trend:
            for name, x, y, dashes in (
                ("number", trend.number_curve_gm_over_id, trend.number_curve, "-"),
                ("Hooge", trend.hooge_curve_gm_over_id, trend.hooge_curve, "--"),
            ):
                if x is not None and y is not None:
                    look = {"marker": group.marker, "markevery": [0, -1], "mfc": "w", "ms": 2.5}
                    label = _of(name, group)
                    axes.plot(x, y, dashes, color=group.colour, lw=0.9, label=label)[0].set(**look)
            verdicts.setdefault(VERDICTS[trend.verdict], []).append(group.label)
    if len(verdicts) == 1:
        notes.append(f"the verdict: {next(iter(verdicts))}")
    else:
        notes += [f"{label}: {name}" for name, labels in verdicts.items() for label in labels]
    style.log_axis(axes, "x", "$g_m/I_D$ (1/V)")
    style.log_axis(axes, "y", _relative_noise(campaign))
    return style.finish(axes, notes=notes)
