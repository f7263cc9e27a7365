"""One trap's dwell times, against the exponential laws of its fitted means."""

import numpy as np
from matplotlib.axes import Axes

from fetnoise.data import TelegraphFit
from . import _style as style


def plot_dwells(axes: Axes, fit: TelegraphFit, place: int) -> Axes:
    """`place` is among the fit's traps.

    Counts are for each decade of time, so that an exponential law peaks at its mean. See Sigworth
    and Sine, "Data transformations for improved display and fitting of single-channel dwell time
    histograms".
    """
    assert fit.view is not None
    trap, seen = fit.traps[place], fit.view.traps[place]
    edges = seen.dwell_edges_s
    centres, decades = np.sqrt(edges[1:] * edges[:-1]), np.diff(np.log10(edges))
    time = np.geomspace(edges[0], edges[-1], 200)
    levels = (
        ("high", seen.high_counts, trap.high_time_s, style.BLUE, "o", "-"),
        ("low", seen.low_counts, trap.low_time_s, style.VERMILION, "s", "--"),
    )
    for name, counts, mean, colour, marker, dashes in levels:
        label = f"{name}: {style.estimate_text(mean, 's') if mean else 'mean withheld'}"
        # Empty bins between the shortest dwell and the longest are data too.
        inside = (counts.cumsum() > 0) & (counts[::-1].cumsum()[::-1] > 0)
        at, height, bar = (x[inside] for x in (centres, counts / decades, counts**0.5 / decades))
        axes.plot(at, height, marker, color=colour, ms=2.5, label=label)
        axes.vlines(at, height - bar, height + bar, color=colour, lw=0.6)
        if mean and trap.transitions:
            # The fit's count includes the dwells too short to decode, so their loss shows.
            law = np.log(10) * time / mean.value * np.exp(-time / mean.value)
            count = trap.transitions.value / 2
            axes.plot(time, count * law, color=colour, ls=dashes, lw=0.9, gid=name)
    style.log_axis(axes, "x", "Dwell time (s)")
    axes.set_ylim(bottom=0)
    style.linear_axis(axes, "y", "Dwells per decade")
    step = style.estimate_text(trap.step, fit.unit)
    notes = [] if seen.high_counts.any() or seen.low_counts.any() else ["No whole dwell was seen"]
    return style.finish(axes, f"Trap {place + 1}: step {step}", notes, most_columns=1)
