"""Nf across dies and wafers. Each value is over the median of the same device on all dies."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from fetnoise.data import CampaignView, DeviceResult, is_on_a_die
from . import _style as style

_MOST_BOXES = 12
_RATIO = "Nf over its device's median (ratio)"
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * 0.47
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Site:
    """One device on one die. Its ratio is NaN where it has no Nf."""

    device: DeviceResult
    ratio: float


def _by(found: Iterable[Site], key: Callable[[DeviceResult], Key]) -> dict[Key, list[Site]]:
    grouped = defaultdict(list)
    for site in found:
        grouped[key(site.device)].append(site)
    return grouped


def _ratios(found: Iterable[Site]) -> list[float]:
    return [site.ratio for site in found if np.isfinite(site.ratio)]


def _design(device: DeviceResult) -> tuple[str, float | None]:
    return device.device, device.temperature_k


def _wafer(device: DeviceResult) -> str:
    return " / ".join(filter(None, (device.lot, device.wafer))) or "unnamed"


def sites(campaign: CampaignView) -> list[Site]:
    """Devices with an Nf on one die alone are left out: they would be their own median."""
    on_dies = (
        Site(each, each.nf_v2um2.value if each.nf_v2um2 else np.nan)
        for each in campaign.analysis.devices
        if is_on_a_die(each)
    )
    found = []
    for own in _by(on_dies, _design).values():
        if len(values := _ratios(own)) > 1:
            median = float(np.exp(np.median(np.log(values))))
            found += [Site(site.device, site.ratio / median) for site in own]
    return found


def mapped_wafers(campaign: CampaignView) -> dict[str, list[Site]]:
    placed = (s for s in sites(campaign) if None not in (s.device.die_x, s.device.die_y))
    return {name: own for name, own in _by(placed, _wafer).items() if _ratios(own)}


def plot_wafer_map(axes: Axes, campaign: CampaignView) -> Axes:
    wafers = mapped_wafers(campaign)
    title = f"Median of {len(wafers)} wafers" if len(wafers) > 1 else f"Wafer {next(iter(wafers))}"
    return _map(axes, [site for own in wafers.values() for site in own], title)


def plot_widest_wafer(axes: Axes, campaign: CampaignView) -> Axes:
    wafers = mapped_wafers(campaign)
    name = max(wafers, key=lambda name: np.std(np.log(_ratios(wafers[name]))))
    return _map(axes, wafers[name], f"Wafer {name}")


def _map(axes: Axes, found: list[Site], title: str) -> Axes:
    dies = _by(found, lambda device: (device.die_x, device.die_y))
    places = np.array(list(dies), float)
    values = np.array([np.median(_ratios(own) or np.nan) for own in dies.values()])
    known = np.isfinite(values)
    reach = max(1.1, np.exp(abs(np.log(values[known])).max()))
    pitch = [min(np.diff(np.unique(column)), default=1) for column in places.T]
    squares = PolyCollection(
        list(places[known, None] + _SQUARE * pitch),
        array=values[known],
        cmap="cividis",
        norm=LogNorm(1 / reach, reach),
    )
    axes.add_collection(squares)
    if not known.all():
        axes.plot(*places[~known].T, "kx", ms=3, mew=0.6, label="no Nf")
    axes.autoscale_view()
    style.linear_axis(axes, "x", "Column (die)")
    style.linear_axis(axes, "y", "Row (die)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    bar = axes.figure.colorbar(squares, cax=axes.inset_axes((1.04, 0, 0.05, 1)))
    decades = LogLocator(subs=(1, 2, 5) if reach < 20 else (1,), numticks=20)
    bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10]) if reach < 2 else decades
    bar.formatter = FuncFormatter(style.number_text)
    bar.ax.tick_params(labelsize=style.LABEL_POINTS)
    bar.minorticks_off()
    bar.set_label(_RATIO, fontsize=style.LABEL_POINTS)
    return style.finish(axes, title)


def plot_spread_by_wafer(axes: Axes, campaign: CampaignView) -> Axes:
    wafers = _by(sites(campaign), _wafer)
    _boxes(axes, [(name, _ratios(own)) for name, own in wafers.items()], "wafers")
    style.log_axis(axes, "x", _RATIO)
    return axes


def plot_spread_by_device(axes: Axes, campaign: CampaignView) -> Axes:
    designs = _by(sites(campaign), _design)
    several = len(designs) > len({name for name, _ in designs})
    rows = [
        (
            f"{name}, {kelvin:.3g} K" if several and kelvin else name,
            [site.device.nf_v2um2.value for site in own if site.device.nf_v2um2],
        )
        for (name, kelvin), own in designs.items()
    ]
    _boxes(axes, rows, "devices")
    style.log_axis(axes, "x", "Nf (V²·µm²)")
    return axes


def _boxes(axes: Axes, rows: list[tuple[str, list[float]]], what: str) -> None:
    rows, notes = [row for row in rows if row[1]], []
    if len(rows) > _MOST_BOXES:
        notes = [f"The {_MOST_BOXES} widest of {len(rows):,} {what}"]
        rows = sorted(rows, key=lambda row: -np.std(np.log(row[1])))[:_MOST_BOXES]
    for place, (_, values) in enumerate(rows):
        low, lower, median, upper, high = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
        axes.plot([low, high], [place] * 2, "|-", color=style.BLUE, lw=0.7, ms=4, label="all dies")
        (box,) = axes.plot([lower, upper], [place] * 2, color=style.SKY, label="middle half")
        box.set(linewidth=7, solid_capstyle="butt")
        axes.plot(median, place, "k|", ms=7, label="median")
    names = [style.plain(name, longest=14) for name, _ in rows]
    axes.set_yticks(range(len(rows)), names, fontsize=style.SMALL_POINTS)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    style.finish(axes, notes=notes)
