"""Devices and points in the groups that are pooled: one polarity at one temperature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from fetnoise.data import (
    CampaignView,
    DeviceResult,
    PointResult,
    ProcessResult,
    TrendResult,
    process_rows,
)
from . import _style as style

# x, y and the error of y.
Mark = tuple[float, float, float]
Locate = Callable[[PointResult, DeviceResult], Mark | None]
_MOST_BARS = 300


@dataclass(frozen=True)
class Group:
    label: str
    colour: str
    marker: str
    dashes: str
    rows: Sequence[int]
    process: ProcessResult | None = None
    trend: TrendResult | None = None
    # Whether the label holds the condition, and so is too long to repeat for each curve.
    named_in_full: bool = False


def groups(campaign: CampaignView) -> list[Group]:
    analysis = campaign.analysis
    process = analysis.process
    rows: dict[int | None, list[int]] = {}
    for row, pooled_in in enumerate(process_rows(analysis)):
        rows.setdefault(pooled_in, []).append(row)
    several = len(process) > len({each.polarity for each in process})
    trends = dict(enumerate(analysis.trends))
    found = []
    for place, each in enumerate(process):
        label = f"{each.polarity}-channel"
        if several and each.temperature_k:
            label = f"{each.polarity}, {each.temperature_k:.3g} K"
        look = place if several else "np".index(each.polarity)
        colour, marker, dashes = (
            choices[look % len(choices)] for choices in (style.COLOURS, style.MARKERS, style.DASHES)
        )
        own = rows.get(place, [])
        found.append(Group(label, colour, marker, dashes, own, each, trends.get(place)))
    if None in rows:
        found.append(Group("no polarity", style.GREY, "P", ":", rows[None]))
    return found


def draw_marks(
    axes: Axes, marks: Sequence[Mark], group: Group, among: int, trusted: bool = True
) -> None:
    """`among` counts all the marks on the axes: a crowd is drawn small, without error bars."""
    if not marks:
        return
    x, y, sigma = np.array(marks).T
    label = group.label if trusted else f"{group.label}, not pooled"
    if group.named_in_full and not trusted and group.label in axes.get_legend_handles_labels()[1]:
        label = "open marks are not pooled"
    look: dict[str, Any] = {"color": group.colour, "marker": group.marker, "ls": "none", "mew": 0.6}
    look["mfc"] = group.colour if trusted else "none"
    if among > _MOST_BARS:
        axes.plot([], [], ms=3.5, label=label, **look)
        axes.plot(x, y, ms=1.5, alpha=0.4, rasterized=among > style.MOST_VECTOR_MARKS, **look)
    else:
        axes.plot(x, y, ms=3.5, label=label, **look)
        # Kept out of the limits, which one long bar would otherwise set.
        bars = np.stack([np.column_stack([x, y - sigma]), np.column_stack([x, y + sigma])], 1)
        axes.add_collection(LineCollection(list(bars), colors=group.colour, lw=0.7), autolim=False)


def crowd_note(count: int, what: str) -> list[str]:
    return [f"{count:,} {what}, without error bars"] if count > _MOST_BARS else []
