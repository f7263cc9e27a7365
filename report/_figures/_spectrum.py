"""One spectrum with its fit, and the residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fetnoise.data import Array, SpectrumView
from . import _style as style

SYMBOLS = {"sid": "$S_{Id}$", "svg": "$S_{Vg}$", "sv": "$S_V$"}
FREQUENCY = "Frequency (Hz)"
_MOST_BINS = 4000
_COMPONENTS = {
    "white": (style.GREEN, "--"),
    "flicker": (style.VERMILION, "-."),
    "Lorentzian": (style.PURPLE, (0, (4, 1, 1, 1, 1, 1))),
    "your model": (style.BLUE, (0, (1, 1))),
}
_EXCLUDED = {
    "spur": ("x", style.VERMILION),
    "outside the band": ("+", style.ORANGE),
    "mains": ("2", style.PURPLE),
}


def thinned(frequency: Array, values: Array) -> tuple[Array, Array]:
    """Of many bins, the lowest and the highest in each narrow band: the outline and spurs stay."""
    finite = np.isfinite(values)
    frequency, values = frequency[finite], values[finite]
    if len(values) <= _MOST_BINS:
        return frequency, values
    edges = np.geomspace(frequency[0], frequency[-1], _MOST_BINS // 2)
    bands = np.split(np.arange(len(values)), np.unique(np.searchsorted(frequency, edges[1:-1])))
    kept = np.unique(
        [band[pick(values[band])] for band in bands if band.size for pick in (np.argmin, np.argmax)]
    )
    return frequency[kept], values[kept]


def plot_spectrum(axes: Axes, view: SpectrumView) -> Axes:
    frequency, fitted, positive = view.frequency, view.fitted, view.density > 0
    x, y = thinned(frequency[fitted & positive], view.density[fitted & positive])
    many = len(x) > style.MOST_VECTOR_MARKS
    axes.plot(
        x, y, ".", color=style.SKY, ms=1.5 if many else 2.5, rasterized=many, label="measured"
    )
    for why, mask in view.excluded.items():
        marker, colour = _EXCLUDED.get(why, ("1", "0.65"))
        left_out = thinned(frequency[mask & positive], view.density[mask & positive])
        axes.plot(*left_out, marker, color=colour, ms=3.5, mew=0.6, zorder=1.9, label=why)
    curve = style.log_spaced(frequency, 400)
    if view.floor is not None:
        axes.plot(frequency[curve], view.floor[curve], ":", color="0.3", lw=1.2, label="floor")
    if view.model is not None:
        at, model = frequency[curve], view.model[curve]
        axes.plot(at, model, color="k", lw=0.9, zorder=3, label="fit")
        if view.model_sigma is not None:
            band = (model - 2 * view.model_sigma[curve], model + 2 * view.model_sigma[curve])
            axes.fill_between(at, *band, color="k", alpha=0.25, lw=0, zorder=2.5, label="fit ± 2σ")
        for name, values in view.components.items():
            colour, dashes = _COMPONENTS[name]
            axes.plot(at, values[curve], color=colour, ls=dashes, lw=1, zorder=2.6, label=name)
    notes = []
    if hidden := np.count_nonzero(~positive):
        notes.append(f"Bins not above zero, and not shown: {hidden:,}")
    if np.count_nonzero(fitted & positive) > _MOST_BINS:
        notes.append(f"The outline of {len(frequency):,} bins")
    label = f"{SYMBOLS[view.quantity]} ({style.unit_text(view.unit)})"
    style.log_axis(axes, "y", label, *_limits(view, y))
    style.log_axis(axes, "x", FREQUENCY)
    return style.finish(axes, view.title, notes)


def _limits(view: SpectrumView, fitted: Array) -> tuple[float, ...]:
    """Set by the fitted bins, the spurs and the floor; not by a component that falls away."""
    if not fitted.size:
        return ()
    low, high = float(np.quantile(fitted, 0.002)), float(fitted.max())
    if "spur" in view.excluded:
        high = max(high, view.density[view.excluded["spur"]].max())
    if view.floor is not None:
        floor = float(np.median(view.floor))
        low, high = min(low, max(floor, low / 100)), max(high, floor)
    return low / 2, high * 2


def plot_residuals(axes: Axes, view: SpectrumView) -> Axes:
    if view.residuals is not None:
        x, y = thinned(view.frequency, view.residuals)
        many = len(x) > style.MOST_VECTOR_MARKS
        axes.plot(x, y, ".", color=style.SKY, ms=1.5 if many else 2.5, rasterized=many)
    for level, dashes in ((-2, ":"), (0, "-"), (2, ":")):
        axes.axhline(level, color="k", ls=dashes, lw=0.7)
    reach = max(4, *np.abs(axes.get_ylim()))
    axes.set_ylim(-reach, reach)
    style.linear_axis(axes, "y", "Residual (σ)")
    style.log_axis(axes, "x", FREQUENCY)
    return axes


def spectrum_figure(view: SpectrumView) -> Figure:
    if view.residuals is None:
        figure = style.new_figure()
        plot_spectrum(figure.subplots(), view)
        return figure
    figure = style.new_figure(4.0)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    plot_spectrum(upper, view)
    plot_residuals(lower, view)
    upper.label_outer()
    figure.align_ylabels()
    return figure
