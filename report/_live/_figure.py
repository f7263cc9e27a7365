"""The running spectrum over its floor, with its spurs listed beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import Protocol

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

from fetnoise.data import Array, Estimate, Flags, Spectrum, has_flag
from .._figures._style import BLUE, GREEN, GREY, VERMILION, plain, save_figure

SIZE_IN = (11.0, 6.0)
_MOST_LISTED = 22
# Removing each block's mean disturbs the first bins.
_SHOWN = slice(2, None)
_MARK_ABOVE = 1.6


class Line(Protocol):
    @property
    def frequency(self) -> Estimate: ...
    @property
    def rms(self) -> Estimate: ...
    @property
    def mains(self) -> str | None: ...


@dataclass(frozen=True)
class Frame:
    title: str
    spectrum: Spectrum
    floor: Spectrum | None
    spurs: Sequence[Line]
    flags: Flags


class LiveFigure:
    """Laid out by hand and updated in place, so that it redraws quickly and stands still."""

    def __init__(self, figure: Figure) -> None:
        self._axes = axes = figure.add_axes((0.085, 0.2, 0.61, 0.66), xscale="log", yscale="log")
        axes.set(xlabel="Frequency (Hz)", ylabel="Noise at the amplifier's output (V²/Hz)")
        axes.set(xlim=(10, 1e5), ylim=(1e-12, 1e-6))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.grid(alpha=0.3)
        (self._floor,) = axes.plot([], [], color=GREY, lw=0.8, label="floor (open input)")
        (self._spectrum,) = axes.plot([], [], color=BLUE, lw=0.9, label="now")
        (self._mains,) = axes.plot([], [], "v", color=VERMILION, label="mains harmonic")
        (self._others,) = axes.plot([], [], "D", ms=5, color=GREEN, label="other spur")
        figure.legend(loc="center", bbox_to_anchor=(0.39, 0.08), ncols=4, frameon=False)
        self._title = figure.text(0.085, 0.95, "", size=12)
        self._warning = figure.text(0.085, 0.9, "", va="center", color=VERMILION, weight="bold")
        self._list = figure.text(0.705, 0.86, "", va="top", family="monospace", size=8.5)
        self._status = figure.text(0.085, 0.02, "")
        self._scaled = False

    def say(self, status: str) -> None:
        self._status.set_text(status)

    def rescale(self) -> None:
        """Otherwise the axis only grows, so that a change shows as one."""
        self._scaled = False

    def show(self, frame: Frame) -> None:
        frequency, density = _points(frame.spectrum)
        floor_frequency, floor = _points(frame.floor)
        self._spectrum.set_data(frequency, density)
        self._floor.set_data(floor_frequency, floor)
        for marks, mains in ((self._mains, True), (self._others, False)):
            at = [spur.frequency.value for spur in frame.spurs if bool(spur.mains) == mains]
            marks.set_data(at, [_MARK_ABOVE * density[abs(frequency - f).argmin()] for f in at])
        self._scale(frequency, np.concatenate([density, floor[floor_frequency >= frequency[0]]]))
        self._axes.set_facecolor("#FBDDD0" if has_flag(frame.flags, "clipped") else "white")
        self._title.set_text(plain(frame.title).replace("\n", " "))
        self._warning.set_text(fill(frame.flags[0], 100) if frame.flags else "")
        self._list.set_text(_listing(frame.spurs))

    def _scale(self, frequency: Array, levels: Array) -> None:
        self._axes.set_xlim(frequency[0], frequency[-1])
        if len(decades := np.log10(levels[levels > 0])):
            low, high = 10 ** np.floor(decades.min()), 10 ** np.ceil(decades.max() + 0.4)
            if self._scaled:
                low, high = min(low, self._axes.get_ylim()[0]), max(high, self._axes.get_ylim()[1])
            self._axes.set_ylim(low, high)
            self._scaled = True


def _points(spectrum: Spectrum | None) -> tuple[Array, Array]:
    if spectrum is None:
        return np.empty(0), np.empty(0)
    return spectrum.frequency[_SHOWN], spectrum.density[_SHOWN]


def _listing(spurs: Sequence[Line]) -> str:
    if not spurs:
        return "No spurs"
    strongest = sorted(spurs, key=lambda spur: -spur.rms.value)[:_MOST_LISTED]
    rows = [f"{'Spur (Hz)':>12} {'rms':>7}  mains"]
    for spur in sorted(strongest, key=lambda spur: spur.frequency.value):
        volts = EngFormatter("V")(float(f"{spur.rms.value:.2g}"))
        hz = f"{spur.frequency.value:6.0f} ± {np.ceil(spur.frequency.sigma):<3.0f}"
        rows.append(f"{hz} {volts:>7}  {spur.mains or ''}")
    if weaker := len(spurs) - len(strongest):
        rows.append(f"and {weaker} weaker")
    return "\n".join(rows)


def save_frame(path: Path, frame: Frame) -> None:
    figure = Figure(figsize=SIZE_IN)
    LiveFigure(figure).show(frame)
    save_figure(figure, path)
