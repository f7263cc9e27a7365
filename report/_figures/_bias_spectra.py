"""One device's spectra, overlaid by bias."""

from collections import Counter

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize

from fetnoise.data import Array, CampaignView, PointResult, SpectrumView
from . import _style as style
from ._conditions import Condition, device_heading, fullest_device

_MOST_SPECTRA, _BANDS_PER_DECADE = 16, 10
_SYMBOLS = {"sid": "$S_{Id}$", "svg": "$S_{Vg}$", "sv": "$S_V$"}
# The scale's yellow end is too pale for a line.
_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.88, 128)))


def overlaid(campaign: CampaignView) -> Condition | None:
    """Spectra of different quantities cannot share an axis, so a device's commonest is taken."""
    points = campaign.analysis.points
    counts = Counter((each.device_row, each.unit) for each in points if each.unit)
    units = {row: unit for (row, unit), _ in reversed(counts.most_common())}
    usable = [
        each.unit == units.get(each.device_row)
        and (each.gate_voltage_v is not None or bool(each.drain_current_a))
        for each in points
    ]
    return fullest_device(campaign, usable)


def plot_spectra_by_bias(axes: Axes, campaign: CampaignView) -> Axes:
    condition = overlaid(campaign)
    assert condition
    every = {at: campaign.analysis.points[at] for at in condition.places}
    bias, scale, name = _colour_scale(every)
    ordered = sorted(bias, key=bias.__getitem__)
    chosen = (ordered[at] for at in style.spread_evenly(len(ordered), _MOST_SPECTRA))
    views = {at: view for at in chosen if (view := campaign.spectrum(at))}
    for at, view in views.items():
        frequency, level, error = _in_bands(view)
        colour, trusted = _COLOURS(scale(bias[at])), campaign.trusted[at]
        level = np.where(level > 0, level, np.nan)
        axes.plot(frequency, level, color=colour, lw=0.9, ls="-" if trusted else ":")
        low = np.maximum(level - error, level / 3)
        axes.fill_between(frequency, low, level + error, color=colour, alpha=0.3, lw=0)
        if not trusted:
            axes.plot([], [], ":", color=style.GREY, lw=0.9, label="not pooled")
    draw_guide(axes)
    labels = {
        f"{_SYMBOLS[each.quantity]} ({style.unit_text(each.unit)})" for each in views.values()
    }
    style.log_axis(axes, "x", "Frequency (Hz)")
    style.log_axis(axes, "y", " or ".join(sorted(labels)))
    place = axes.inset_axes((1.03, 0, 0.045, 1))
    bar = axes.figure.colorbar(ScalarMappable(scale, _COLOURS), cax=place)
    bar.ax.tick_params(which="both", labelsize=style.LABEL_POINTS)
    bar.set_label(name, fontsize=style.LABEL_POINTS)
    sample = [f"{len(views)} of {len(every)} spectra"] if len(views) < len(every) else []
    return style.finish(axes, notes=[*device_heading(campaign, condition), *sample])


def draw_guide(axes: Axes) -> None:
    """A slope of 1/f, over three decades at most, that starts a little above all that is drawn."""
    drawn = np.concatenate([np.empty((0, 2)), *(line.get_xydata() for line in axes.lines)])
    frequency, level = drawn[(drawn > 0).all(axis=1)].T
    if len(frequency):
        start = frequency.min()
        ends = np.array([start, min(frequency.max(), 1e3 * start)])
        top = (frequency * level)[frequency <= 3 * start].max()
        axes.plot(ends, 2 * top / ends, "k--", lw=0.8, label="1/f")


def _colour_scale(points: dict[int, PointResult]) -> tuple[dict[int, float], Normalize, str]:
    """By gate voltage, unless more of the points have a current."""
    gates = {at: p.gate_voltage_v for at, p in points.items() if p.gate_voltage_v is not None}
    amperes = {at: abs(p.drain_current_a) for at, p in points.items() if p.drain_current_a}
    if len(gates) >= len(amperes):
        low, high = min(gates.values()), max(gates.values())
        return gates, Normalize(low - 1e-3, high + 1e-3), "$V_{GS}$ (V)"
    low, high = min(amperes.values()), max(amperes.values())
    return amperes, LogNorm(low / 1.01, high * 1.01), "$|I_D|$ (A)"


def _in_bands(view: SpectrumView) -> tuple[Array, Array, Array]:
    """The fitted bins' mean frequency, level and error. Weights of f keep a 1/f law exact."""
    kept = view.fitted & (view.frequency > 0)
    frequency = view.frequency[kept]
    band = np.unique(np.floor(_BANDS_PER_DECADE * np.log10(frequency)), return_inverse=True)[1]
    count, weight = np.bincount(band), np.bincount(band, frequency)
    level = np.bincount(band, frequency * view.density[kept]) / weight
    sigma = 0.0 if view.density_sigma is None else view.density_sigma[kept]
    variance = np.bincount(band, (frequency * sigma) ** 2) * np.minimum(view.inflation, count)
    return weight / count, level, np.sqrt(variance) / weight
