"""The bench: its gain, its baselines and the resistor check."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from fetnoise.data import Array, Calibration, CampaignView, SpectrumView
from . import _style as style
from ._spectrum import FREQUENCY, thinned

_MOST_CURVES = 4
_BANDS = 16


def _chosen(
    found: list[tuple[Calibration, str]],
) -> tuple[list[tuple[Calibration, str]], list[str]]:
    """Of calibrations with their units, a few that share a unit, each with a name; and notes."""
    same = [(place, each) for place, (each, unit) in enumerate(found, 1) if unit == found[0][1]]
    named = []
    for chosen in style.spread_evenly(len(same), _MOST_CURVES):
        place, each = same[chosen]
        name = f"{each.amperes_per_volt:g} A/V" if each.amperes_per_volt else f"no. {place}"
        named.append((each, name if len(found) > 1 else ""))
    return named, [f"{len(named)} of {len(found):,} calibrations"] * (len(named) < len(found))


def plot_gain(axes: Axes, campaign: CampaignView) -> Axes:
    found = [
        (each, each.gain.unit)
        for each in campaign.calibrations
        if each.gain and not each.gain.is_flat
    ]
    named, notes = _chosen(found)
    for (each, name), colour, dashes in zip(named, style.COLOURS, style.DASHES, strict=False):
        assert each.gain
        axes.plot(each.gain.frequency, each.gain.gain, dashes, color=colour, lw=1, label=name)
    style.log_axis(axes, "x", FREQUENCY)
    style.log_axis(axes, "y", f"Gain ({style.unit_text(found[0][1])})")
    return style.finish(axes, notes=notes)


def plot_baselines(axes: Axes, campaign: CampaignView) -> Axes:
    found = [(c, first.unit) for c in campaign.calibrations if (first := c.floor or c.shorted)]
    named, notes = _chosen(found)
    looks = zip(cycle(style.COLOURS), cycle(style.MARKERS))
    for each, name in named:
        for kind, spectrum in (("no device", each.floor), ("input shorted", each.shorted)):
            if spectrum:
                colour, marker = next(looks)
                shown = (spectrum.frequency > 0) & (spectrum.density > 0)
                if spectrum.rate:
                    shown &= spectrum.frequency < 0.499 * spectrum.rate
                x, y = thinned(spectrum.frequency[shown], spectrum.density[shown])
                (line,) = axes.plot(x, y, color=colour, lw=0.6, label=name or kind)
                line.set(marker=marker, markevery=style.log_spaced(x, 6), ms=3.5, mfc="w", mew=0.7)
                if name and each.shorted:
                    line.set_label(f"{name}, {kind}")
    style.log_axis(axes, "x", FREQUENCY)
    style.log_axis(axes, "y", f"Noise as measured ({style.unit_text(found[0][1])})")
    return style.finish(axes, notes=notes)


def _band_means(view: SpectrumView) -> Array:
    """Rows of frequency, weighted mean and its error, for bands of 20 fitted bins or more."""
    if view.density_sigma is None:
        return np.empty((3, 0))
    fitted = np.flatnonzero(view.fitted)
    starts = [0]
    for start in style.log_spaced(view.frequency[fitted], _BANDS):
        if starts[-1] + 20 <= start <= len(fitted) - 20:
            starts.append(start)
    rows = []
    for band in np.split(fitted, starts[1:]):
        weights = view.density_sigma[band] ** -2
        mean = np.average(view.density[band], weights=weights)
        error = np.sqrt(view.inflation / weights.sum())
        rows.append((np.median(view.frequency[band]), mean, error))
    return np.array(rows).T


def plot_resistor_check(axes: Axes, campaign: CampaignView) -> Axes:
    pairs = zip(campaign.analysis.checks, campaign.checks, strict=True)
    found = [(check, view) for check, view in pairs if view]
    places, reach = style.spread_evenly(len(found), _MOST_CURVES), 0.2
    for place, colour, marker in zip(places, style.COLOURS, style.MARKERS, strict=False):
        check, view = found[place]
        bins = thinned(view.frequency[view.fitted], view.density[view.fitted] / check.expected)
        axes.plot(*bins, ".", color=colour, ms=2, alpha=0.4, mew=0, rasterized=True)
        x, mean, error = _band_means(view) / np.array([[1], [check.expected], [check.expected]])
        read = f"{check.ratio.value:.4f} ± {check.ratio.sigma:.4f}" if check.ratio else "not seen"
        verdict = check.verdict
        label = f"{style.quantity_text(check.resistor_ohm, 'Ω')}: {read}, {verdict}"
        axes.vlines(x, mean - error, mean + error, "k", lw=0.7)
        axes.plot(x, mean, marker, color=colour, ms=4, mec="k", mew=0.5, zorder=3, label=label)
        reach = max(reach, 1.5 * abs(mean - 1).max(initial=0))
    axes.axhline(1, color="k", lw=0.8, label="4kT/R")
    axes.set_ylim(1 - reach, 1 + reach)
    style.log_axis(axes, "x", FREQUENCY)
    style.linear_axis(axes, "y", "Noise over 4kT/R (dimensionless)")
    notes = [f"{len(places)} of {len(found)} resistors"] if len(places) < len(found) else []
    return style.finish(axes, "Means of bands, over single bins", notes)
